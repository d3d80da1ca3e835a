"""The first half of a day: fetch the feeds, check them, and find where the units are."""

from dataclasses import dataclass, replace
from datetime import date

from daemon import books as bookkeeping
from daemon import ledger
from daemon.doubts import doubts
from daemon.feeds import Fed, Feeds
from daemon.ledger import Order
from daemon.settings.policy import policy_for
from daemon.shipped import with_feed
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
    held: Books  # as the store has them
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
    before, recorded = _on_record(feeds)
    recorded = [order for order in recorded if order.date < today or not looking_back]
    orders = _standing(recorded, store, today, revising)

    books = _rolled(before, orders, feeds)
    inventory = feeds.inventory(position(books, today) if books.owned else None)
    if inventory.reading is not None:
        unchanged, new = inventory.used.first_seen < today, store.accounts.first_planned(today)
        books = bookkeeping.with_inventory(books, inventory.reading, unchanged, new)
    if not books.owned:
        raise InputError("No region is left to plan. Check inventory.ignore.")
    regions = tuple(sorted(books.owned))

    shipped = None
    if settings.shipments.source:
        shipped = _with_shipments(feeds, orders, {*before.owned, *regions})
    orders, warnings = shipped or (orders, [])
    forecast = feeds.forecast(regions)

    books = _rolled(books, orders, feeds)
    now, same = position(books, today), set(recorded)
    changed = [order for order in orders if order not in same]
    warnings = [
        *ledger.voided(changed),
        *_unconfirmed(orders, store, today),
        *warnings,
        *doubts(before, books, now, inventory.reading, settings),
    ]
    down = bool(settings.shipments.source) and shipped is None
    return Situation(before, books, now, changed, inventory, forecast, down, warnings)


def expected_position(feeds: Feeds) -> Position | None:
    """Today's position by the books alone, before any new file."""
    books, orders = _on_record(feeds)
    if not books.owned:
        return None
    orders = _standing(orders, feeds.store, feeds.today, revising=True)
    return position(_rolled(books, orders, feeds), feeds.today)


def _on_record(feeds: Feeds) -> tuple[Books, list[Order]]:
    settings, accounts = feeds.settings, feeds.store.accounts
    books = accounts.books(feeds.today) or bookkeeping.opening_books(settings, feeds.today)
    return bookkeeping.under_aliases(books, accounts.orders(), settings.aliases)


def _rolled(books: Books, orders: list[Order], feeds: Feeds) -> Books:
    books = bookkeeping.brought_up_to(books, feeds.settings, feeds.today)
    return replace(books, shipments=ledger.shipments(orders))


def _standing(orders: list[Order], store: Store, today: date, revising: bool) -> list[Order]:
    """A revision, which nobody asked for, lets orders that went to the folder stand as well."""
    states = store.outbox.states()
    unmailed = {run for run, state in states.items() if state == "not sent"}
    filed = {run for run, state in states.items() if state == "no server" and not revising}
    return ledger.without_undelivered(orders, unmailed, filed, today)


def _unconfirmed(orders: list[Order], store: Store, today: date) -> list[Caveat]:
    """Taking these orders as lost could ship them twice, which is the worse mistake."""
    last = store.runs.latest("planned", until=today)
    if not last or store.outbox.states(last).get(last.id) != "unconfirmed":
        return []
    doubtful = [o for o in orders if o.run_id == last.id and o.status == "assumed"]
    text = (
        f"The mail server never confirmed the plan of {last.date}. Its orders count as shipped "
        "({}). If you did not get that plan, cancel them with `ventplan orders`."
    )
    return [ledger.caveat(text, doubtful)] if doubtful else []


def has_news(situation: Situation, store: Store, run: Run) -> bool:
    """Whether the feeds now say anything that this plan of the same day did not know."""
    assert situation.forecast.reading is not None
    outlook = store.runs.briefing(run).outlook
    band = situation.forecast.reading.forecast.band().round(2).swapaxes(0, 1).tolist()
    return (
        set(situation.books.counts) != set(situation.held.counts)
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


def _with_shipments(
    feeds: Feeds, orders: list[Order], known: set[str]
) -> tuple[list[Order], list[Caveat]] | None:
    """The ledger as the feed has it; None if the feed failed. Plans go on without it."""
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
        return None
    if shipped is None:
        return None
    names = sorted(known)
    lead = ledger.lead_days(names, policy_for(settings, names))
    return with_feed(orders, shipped.rows, lead, feeds.today)
