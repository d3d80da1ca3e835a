"""The first half of a day: fetch the feeds, check them, and find where the units are."""

from dataclasses import dataclass, replace
from datetime import date

from daemon import books as bookkeeping
from daemon import ledger
from daemon.feeds import Fed, Feeds
from daemon.ledger import Order
from daemon.settings.policy import policy_for
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.forecast.reader import ForecastReading
from ingest.inventory import Inventory
from ingest.shipments import read_shipments
from model.briefing import Caveat
from model.errors import Failure, InputError
from model.position import Books, Position, position


@dataclass(frozen=True)
class Situation:
    books: Books
    position: Position
    changed_orders: list[Order]  # ledger entries that lapsed, or that the shipments feed set
    inventory: Fed[Inventory]
    forecast: Fed[ForecastReading]
    shipments_down: bool
    warnings: list[Caveat]


def assess(feeds: Feeds, looking_back: bool, revising: bool = False) -> Situation:
    """Nothing is written here, so a day that fails later leaves the books as they were."""
    settings, store, today = feeds.settings, feeds.store, feeds.today
    recorded = [
        order for order in store.accounts.orders() if order.date < today or not looking_back
    ]
    orders, warnings = _standing(recorded, store, today, revising)

    before = store.accounts.books(today) or bookkeeping.opening_books(settings, today)
    books = _rolled(before, orders, feeds)
    inventory = feeds.inventory(position(books, today) if books.owned else None)
    if inventory.reading is not None:
        unchanged = inventory.used.first_seen < today
        books = bookkeeping.with_inventory(books, inventory.reading, unchanged)
    if not books.owned:
        raise InputError("No region is left to plan. Check inventory.ignore.")
    regions = tuple(sorted(books.owned))

    shipments_down = False
    if settings.shipments.source:
        orders, shipments_down = _with_shipments(feeds, orders, {*before.owned, *regions})
    forecast = feeds.forecast(regions)

    books = _rolled(books, orders, feeds)
    now = position(books, today)
    warnings += bookkeeping.warnings(before, now, inventory.reading, settings)
    same = set(recorded)
    changed = [order for order in orders if order not in same]
    return Situation(books, now, changed, inventory, forecast, shipments_down, warnings)


def expected_position(feeds: Feeds) -> Position | None:
    """Today's position by the books alone, before any new file."""
    books = feeds.store.accounts.books(feeds.today)
    if books is None:
        return None
    orders, _ = _standing(feeds.store.accounts.orders(), feeds.store, feeds.today, revising=True)
    return position(_rolled(books, orders, feeds), feeds.today)


def _rolled(books: Books, orders: list[Order], feeds: Feeds) -> Books:
    books = bookkeeping.brought_up_to(books, feeds.settings, feeds.today)
    return replace(books, shipments=ledger.shipments(orders))


def _standing(
    orders: list[Order], store: Store, today: date, revising: bool
) -> tuple[list[Order], list[Caveat]]:
    """A revision, which nobody asked for, lets orders that went to the folder stand as well."""
    states = store.outbox.states()
    unmailed = {run for run, state in states.items() if state == "not sent"}
    filed = {run for run, state in states.items() if state == "no server" and not revising}
    orders, warnings = ledger.without_undelivered(orders, unmailed, filed, today)
    last = store.runs.latest("planned", until=today)
    if last and states.get(last.id) == "unconfirmed":
        # Taking them as lost could ship them twice, which is the worse mistake.
        doubtful = [o for o in orders if o.run_id == last.id and o.status == "assumed"]
        text = (
            f"The mail server never confirmed the plan of {last.date}. Its orders count as shipped "
            "({}). If you did not get that plan, cancel them with `ventplan orders`."
        )
        warnings += [ledger.caveat(text, doubtful)] if doubtful else []
    return orders, warnings


def has_news(situation: Situation, store: Store, run: Run) -> bool:
    """Whether the feeds now say anything that this plan of the same day did not know."""
    assert situation.forecast.reading is not None
    held, outlook = store.accounts.books(run.date), store.runs.briefing(run).outlook
    band = situation.forecast.reading.forecast.band().round(2).swapaxes(0, 1).tolist()
    return (
        held is None
        or set(situation.books.counts) != set(held.counts)
        or band != [list(region.forecast) for region in outlook.regions]
        or any(
            order.status == "confirmed" and _moved(order, store)
            for order in situation.changed_orders
        )
    )


def _moved(order: Order, store: Store) -> bool:
    """A shipments feed that only confirms what was assumed is no news."""
    held = {o.id: (o.units, o.arrives) for o in store.accounts.orders(order.date)}
    return held.get(order.id) != (order.units, order.arrives)


def _with_shipments(feeds: Feeds, orders: list[Order], known: set[str]) -> tuple[list[Order], bool]:
    """The ledger as the feed has it, and whether the feed failed. Plans go on without it."""
    settings = feeds.settings
    try:
        shipped = feeds.load(
            settings.shipments,
            lambda file: read_shipments(
                file, settings.shipments, settings.aliases, known, feeds.today
            ),
        ).reading
    except (Failure, InputError) as failure:
        feeds.trouble(f"Today's shipments could not be used. {failure}")
        return orders, True
    if shipped is None:
        return orders, True
    names = sorted(known)
    return ledger.with_feed(
        orders, shipped.rows, ledger.lead_days(names, policy_for(settings, names))
    ), False
