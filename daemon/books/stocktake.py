"""Enter the day's inventory and shipments in the books, and find where the units are.

Nothing is written here, so a day that fails later leaves the books as they were.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from daemon.books import books_warnings, count_updates, order_rules
from daemon.books.evidence_warnings import evidence_warnings
from daemon.books.ledger import Ledger
from daemon.books.shipment_reconciliation import reconcile
from daemon.feeds.gather import FetchedFeeds, fetch_feeds
from daemon.feeds.lanes_feed import geography_of, lanes_between
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.allocation.lanes import Geography, Lane
from model.errors import InputError
from model.ledger.accounts import Accounts, keep_accounts
from model.ledger.books import Books
from model.ledger.orders import Order
from model.ledger.position import Position
from model.ledger.roll_forward import arriving, position_of
from model.notice import Notice, drop_empty, overdraft_alerts
from model.notice_kinds import Kind


@dataclass(frozen=True)
class Stocktake:
    """The books and the position once the day's files are entered."""

    before: Ledger
    accounts: Accounts
    position: Position
    orders: list[Order]
    changed_orders: list[Order]  # those that lapsed, or that the feed or the counts changed
    notices: list[Notice]

    @property
    def books(self) -> Books:
        return self.accounts.books

    @property
    def next_number(self) -> int:
        return max([self.before.next_number, *((order.id or 0) + 1 for order in self.orders)])


def fetch_for(settings: Settings, store: Store, ledger: Ledger) -> FetchedFeeds:
    """Fetch the day's feeds, and check them against what the ledger expects."""
    known = ledger.expected, ledger.stored.owned, ledger.books.depots, ledger.books.typed_counts
    return fetch_feeds(settings, store, ledger.date, *known)


def take_stock(settings: Settings, before: Ledger, fetched: FetchedFeeds) -> Stocktake:
    fetched.require_regions()
    today, orders = before.date, before.orders
    books = count_updates.with_new_depots(before.books, settings, today)
    inventory = fetched.inventory.reading
    if inventory is not None:
        unchanged = fetched.inventory.first_seen_before(today)
        books = count_updates.with_inventory(
            books, inventory, unchanged, before.first_planned_today
        )
    if census := fetched.census.reading:
        books = count_updates.with_census(books, census, fetched.census.first_seen_before(today))
    books = count_updates.with_settings(books, settings, today)

    if fetched.lanes.failure and fetched.lanes.lost:
        raise fetched.lanes.failure
    listed = fetched.lanes.reading.lanes if fetched.lanes.reading else ()
    lanes, about_lanes = lanes_between(settings, books.owned, listed, fetched.coordinates)
    geography = geography_of(settings, listed, fetched.coordinates)

    about_shipments: list[Notice] = []
    if shipped := fetched.shipments.reading:
        names = sorted({*before.stored.owned, *books.owned})
        travel_days = order_rules.travel_days(settings, names, books.depots, geography, lanes)
        orders, about_shipments = reconcile(orders, shipped, travel_days, today)
        orders = order_rules.numbered(orders, before.next_number)

    books = before.with_orders(books, orders)
    accounts, position = _accounts_and_position(before, books, lanes, geography)
    _refuse_abandoned_depots(accounts)
    books, as_stored = accounts.books, set(before.stored_orders)
    orders = list(map(accounts.with_finding, orders))
    changed = [order for order in orders if order not in as_stored]
    days = [order.date for order in changed] + [c.date for c in books.counts_not_in(before.stored)]
    if (reopened := before.back_to(days)) is not before:
        return take_stock(settings, reopened, fetched)
    notices = overdraft_alerts(accounts.overdrawn, orders)
    notices += drop_empty([Notice.naming(Kind.NOT_TYPED, books.not_typed(today))])
    overdue = books_warnings.out_of_service(position, overdue=True)
    notices += drop_empty([Notice.of(Kind.REPAIR_OVERDUE, *overdue)])
    notices += books_warnings.about_voided(changed)
    if before.unconfirmed_plan:
        notices += books_warnings.about_unconfirmed(orders, before.unconfirmed_plan)
    notices += [*about_lanes, *about_shipments]
    notices += books_warnings.about_counts(before.stored, position, inventory, settings)
    notices += evidence_warnings(before, accounts, orders)
    return Stocktake(before, accounts, position, orders, changed, notices)


def _accounts_and_position(
    before: Ledger, books: Books, lanes: Sequence[Lane], geography: Geography
) -> tuple[Accounts, Position]:
    """Where regions type their counts, the feeds add nothing, and the work is done already."""
    with_lanes = replace(books, lanes=lanes, geography=geography)
    if books == before.books and before.expected:
        accounts = replace(before.expected_accounts, books=with_lanes)
        return accounts, replace(before.expected, lanes=tuple(lanes), geography=geography)
    accounts = keep_accounts(with_lanes, before.date)
    return accounts, position_of(accounts)


def _refuse_abandoned_depots(accounts: Accounts) -> None:
    for name in sorted(accounts.books.closed_depots):
        due = sum(s.units for s in arriving([m for m in accounts.moves if m.target == name]))
        if (units := accounts.journal.level[name] + due) > 0:
            raise InputError(
                f'The books have {units:,} in the depot "{name}" or on the way there, but the '
                f'settings no longer have it. Keep it as [depots."{name}"], and open new depots '
                "with no units. Then move the units with `ventplan orders add`. Once a depot is "
                "empty, it can be removed."
            )
