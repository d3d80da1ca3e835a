"""Enter the day's inventory and shipments in the books, and find where the units are.

Nothing is written here, so a day that fails later leaves the books as they were.
"""

from dataclasses import dataclass, replace

from daemon.books import counts, ledger, warnings
from daemon.books.on_record import OnRecord
from daemon.books.shipments import with_feed
from daemon.feeds.gather import Fetched
from daemon.feeds.lanes import lanes_between
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.notice import Notice
from model.orders import Order
from model.position import Books, Position, position


@dataclass(frozen=True)
class Stocktake:
    before: OnRecord
    books: Books
    position: Position
    orders: list[Order]
    changed_orders: list[Order]  # ledger entries that lapsed, or that the shipments feed set
    notices: list[Notice]


def take_stock(settings: Settings, held: OnRecord, fetched: Fetched) -> Stocktake:
    fetched.require_regions()
    today, books, orders = held.date, held.books, held.orders
    inventory = fetched.inventory.reading
    if inventory is not None:
        unchanged = fetched.inventory.first_seen_before(today)
        books = counts.with_inventory(books, inventory, unchanged, held.first_planned_today)
    if census := fetched.census.reading:
        books = counts.with_census(books, census, fetched.census.first_seen_before(today))
    books = counts.brought_up_to(books, settings, today)

    if fetched.lanes.failure and fetched.lanes.lost:
        raise fetched.lanes.failure
    listed = fetched.lanes.reading.lanes if fetched.lanes.reading else ()
    lanes, about_lanes = lanes_between(settings.lanes, books.owned, listed, fetched.coordinates)

    about_shipments: list[Notice] = []
    if shipped := fetched.shipments.reading:
        names = sorted({*held.stored.owned, *books.owned})
        lead = ledger.travel_days(names, policy_for(settings, names), lanes)
        orders, about_shipments = with_feed(orders, shipped, lead, today)

    books = held.entered(replace(books, lanes=lanes), orders)
    now, as_stored = position(books, today), set(held.stored_orders)
    changed = [order for order in orders if order not in as_stored]
    notices = warnings.about_voided(changed)
    if held.unconfirmed_plan:
        notices += warnings.about_unconfirmed(orders, held.unconfirmed_plan)
    notices += [*about_lanes, *about_shipments]
    notices += warnings.about_counts(held.stored, books, now, inventory, settings)
    return Stocktake(held, books, now, orders, changed, notices)
