"""The first half of a day: fetch the feeds, check them, and find where the units are."""

from dataclasses import dataclass, replace
from datetime import date

from daemon import books as bookkeeping
from daemon import ledger
from daemon.feeds import Fed, Feeds
from daemon.ledger import Order
from daemon.settings.policy import policy_for
from daemon.store.store import Store
from ingest.forecast.reader import ForecastReading
from ingest.inventory import Inventory
from ingest.shipments import read_shipments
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
    warnings: list[str]


def assess(feeds: Feeds, looking_back: bool) -> Situation:
    """Nothing is written here, so a day that fails later leaves the books as they were."""
    settings, store, today = feeds.settings, feeds.store, feeds.today
    recorded = [order for order in store.orders() if order.date < today or not looking_back]
    orders, warnings = _standing(recorded, store, today)

    before = store.books(today) or bookkeeping.opening_books(settings, today)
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
    return Situation(
        books, now, changed, inventory, forecast, shipments_down, [*feeds.warnings, *warnings]
    )


def expected_position(feeds: Feeds) -> Position | None:
    """Today's position by the books alone, before any new file."""
    books = feeds.store.books(feeds.today)
    if books is None:
        return None
    orders, _ = _standing(feeds.store.orders(), feeds.store, feeds.today)
    return position(_rolled(books, orders, feeds), feeds.today)


def _rolled(books: Books, orders: list[Order], feeds: Feeds) -> Books:
    books = bookkeeping.brought_up_to(books, feeds.settings, feeds.today)
    return replace(books, shipments=ledger.shipments(orders))


def _standing(orders: list[Order], store: Store, today: date) -> tuple[list[Order], list[str]]:
    unreached = {run: by_server for run, (by_server, to) in store.mail_states().items() if not to}
    unmailed = {run for run, by_server in unreached.items() if by_server}
    return ledger.without_undelivered(orders, unmailed, unreached.keys() - unmailed, today)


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
        feeds.warnings.append(f"Today's shipments could not be used. {failure}")
        return orders, True
    if shipped is None:
        return orders, True
    names = sorted(known)
    return ledger.with_feed(
        orders, shipped.rows, ledger.lead_days(names, policy_for(settings, names))
    ), False
