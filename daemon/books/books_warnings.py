"""Warnings about the books: orders that were voided, and counts that are missing or new."""

from collections.abc import Iterable, Iterator, Sequence

from daemon.settings.schema import Settings
from daemon.store.tables import Run
from ingest.counts.inventory_reader import Inventory
from model.ledger.books import Books
from model.ledger.orders import Order
from model.ledger.position import Position
from model.notice import Notice, Subject, drop_empty
from model.notice_kinds import Kind


def about_voided(changed: Sequence[Order]) -> list[Notice]:
    """Warn planners of the orders that this run marks as lapsed or replaced."""
    lapsed = [order for order in changed if order.status == "lapsed"]
    replaced = [order for order in changed if order.status == "replaced"]
    days = sorted({str(order.date) for order in lapsed})
    return drop_empty(
        [
            Notice.about_orders(Kind.LAPSED, lapsed, days=days),
            Notice.about_orders(Kind.REPLACED, replaced),
        ]
    )


def about_unconfirmed(orders: Iterable[Order], plan: Run) -> list[Notice]:
    """Warn that a plan's orders count as shipped, though its email may never have arrived.

    Taking the orders as lost could ship them twice, which is the worse mistake.
    """
    assumed = [o for o in orders if o.run_id == plan.id and o.awaits_go_ahead]
    return drop_empty([Notice.about_orders(Kind.MAIL_UNCONFIRMED, assumed, day=plan.date)])


def about_counts(
    before: Books, position: Position, inventory: Inventory | None, settings: Settings
) -> Iterator[Notice]:
    """Warn of missing and new counts. `before` is the books without today's files."""
    for opening in (each for each in before.openings if each.region in settings.depot_names):
        name, stated = opening.region, settings.depot(opening.region).units
        section, key = (
            (settings.depots[name], "units") if settings.depots else (settings.supply, "stockpile")
        )
        if key in section.model_fields_set and stated != opening.ventilators:
            values = {"stated": stated, "day": opening.date, "opened": opening.ventilators}
            notice = Notice.of(
                Kind.OPENING_EDITED, **values, depot=name if settings.depots else None
            )
            yield notice.for_operator(f"opening {name} {stated}").as_minor()
    opened = (depot for depot in position.depots if depot.name not in before.depots)
    yield from drop_empty(
        [
            Notice.of(
                Kind.NEW_DEPOT,
                *(Subject.place(d.name, units=d.morning) for d in opened if d.morning),
            )
        ]
    )
    if inventory is None:
        return
    newest = max(count.date for count in inventory.counts)
    recounted = {
        c.region for c in inventory.counts if c.ventilators is not None and c.date == newest
    }
    skipped = [r for r in position.regions if r.name not in recounted and r.counted_on < newest]
    if skipped:
        subjects = (Subject.place(region.name, day=region.counted_on) for region in skipped)
        yield Notice.of(Kind.NOT_RECOUNTED, *subjects).as_minor()
    known = {*before.owned, *(name for region in position.regions for name in region.replaced_by)}
    if before.owned and (new := [name for name in position.names if name not in known]):
        yield Notice.naming(Kind.NEW_REGION, new)


def out_of_service(position: Position, overdue: bool) -> list[Subject]:
    """The units that are out of service: those that are past their date, or the others."""
    return [
        Subject.place(place.name, **vars(batch))
        for place in position.places
        for batch in place.out_of_service
        if batch.is_overdue(position.date) == overdue
    ]
