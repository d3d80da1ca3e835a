"""Warnings about the books: orders that were voided, and counts that are missing or new."""

from collections.abc import Iterable, Iterator, Sequence

from daemon.settings.schema import Settings
from daemon.store.tables import Run
from ingest.counts.inventory_reader import Inventory
from ingest.findings import first_few
from model.ledger.books import Books
from model.ledger.orders import Order
from model.ledger.position import Position
from model.notice import Notice, drop_empty


def about_voided(changed: Sequence[Order]) -> list[Notice]:
    """Warn planners of the orders that this run marks as lapsed or replaced."""
    warnings = []
    if lapsed := [order for order in changed if order.status == "lapsed"]:
        days = first_few(sorted({order.date for order in lapsed}))
        text = f"The orders of {days} reached no planner and have lapsed ({{}})."
        warnings.append(about_orders(f"{text} This plan takes them as not shipped.", lapsed))
    if replaced := [order for order in changed if order.status == "replaced"]:
        text = "This plan replaces today's earlier orders, which nobody had confirmed ({})."
        warnings.append(about_orders(f"{text} Do not ship those.", replaced))
    return warnings


def about_orders(text: str, orders: Iterable[Order]) -> Notice:
    """Return a notice in which `{}` lists the orders, each filed under the regions it touches."""
    return Notice(text, tuple((name, str(order)) for order in orders for name in order.regions))


def about_unconfirmed(orders: Iterable[Order], plan: Run) -> list[Notice]:
    """Warn that a plan's orders count as shipped, though its email may never have arrived.

    Taking the orders as lost could ship them twice, which is the worse mistake.
    """
    assumed = [o for o in orders if o.run_id == plan.id and o.awaits_go_ahead]
    text = (
        f"The mail server never confirmed the plan of {plan.date}. Its orders count as shipped "
        "({}). If you did not get that plan, cancel them."
    )
    return drop_empty([about_orders(text, assumed)])


def about_counts(
    before: Books, position: Position, inventory: Inventory | None, settings: Settings
) -> Iterator[Notice]:
    """Warn of missing and new counts. `before` is the books without today's files."""
    stated, opening = settings.supply.stockpile, before.opening
    if "stockpile" in settings.supply.model_fields_set and stated != opening.ventilators:
        yield Notice(
            f"supply.stockpile is now {stated:,}, but it only opens the books, which it did on "
            f"{opening.date} with {opening.ventilators:,}. The edit has no effect. To record a new "
            "count, use `ventplan counts enter stockpile`, or a row of that name in the inventory.",
            audience="operator",
            topics=(f"opening stockpile {stated}",),
        )
    if inventory is None:
        return
    newest = max(count.date for count in inventory.counts)
    recounted = {
        c.region for c in inventory.counts if c.ventilators is not None and c.date == newest
    }
    skipped = [r for r in position.regions if r.name not in recounted and r.counted_on < newest]
    if skipped:
        yield Notice(
            "The newest inventory has no count for {}. The last count is rolled forward.",
            tuple((r.name, f"{r.name} (last counted {r.counted_on})") for r in skipped),
            minor=True,
        )
    known = {*before.owned, *(name for region in position.regions for name in region.replaced_by)}
    if before.owned and (new := [name for name in position.names if name not in known]):
        yield Notice.naming(
            "New in the inventory: {}. If that is a known region renamed, its units now count "
            "twice: have the operator add an alias.",
            new,
        )
