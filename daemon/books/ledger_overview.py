"""The ledger as a planner reads it: what is open, what is in doubt, and where the units are."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from daemon.books.stored_books import read_books
from daemon.process.clock import local_now
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.ledger.accounts import Accounts
from model.ledger.books import STOCKPILE
from model.ledger.brought_forward import BroughtForward
from model.ledger.debts import Debt, debts_after, with_losses
from model.ledger.decisions import Decision
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.ledger.requests import Request


@dataclass(frozen=True)
class RegionBalance:
    """The units that one region has received and given under orders, including those under way."""

    region: str
    received: int
    given: int

    @property
    def on_loan(self) -> int:
        """The net units borrowed. It is below zero if the region has lent its own."""
        return self.received - self.given


@dataclass(frozen=True)
class LedgerOverview:
    """The accounts, orders, debts and holds as of the newest plan's date."""

    date: date
    accounts: Accounts
    to_confirm: list[Order]  # of that date, and only assumed to have left
    answered: list[Order]  # of that date, and confirmed, amended or cancelled
    open: list[Order]  # not yet arrived, nor past due
    overdue: list[Order]  # past due, with neither a receipt nor a count since
    never_confirmed: list[Order]  # of earlier dates, and still only assumed
    questions: OpenQuestions
    uncovered: list[Order]  # that take units which their source lacks
    loans: list[RegionBalance]
    debts: tuple[Debt, ...]
    holds: list[Decision]  # in force
    stock_changes: list[Decision]  # deliveries and write-offs
    requests: list[Request]

    @property
    def places(self) -> list[str]:
        return self.accounts.names

    @property
    def open_requests(self) -> list[Request]:
        return [request for request in self.requests if request.status == "open"]

    @property
    def presumably_arrived(self) -> list[Order]:
        """The overdue orders that nothing puts in doubt, which one answer may mark received."""
        return [order for order in self.overdue if not order.is_in_doubt]


def overview(settings: Settings, store: Store, whole: bool = False) -> LedgerOverview:
    """`whole` reads the books from their start, and not from the last closing."""
    plan = store.runs.latest("planned")
    today = plan.date if plan else local_now(settings.schedule.timezone).date()
    stored = read_books(settings, store, today, whole=whole)
    orders, forward = [*stored.found_orders.values()], stored.accounts.forward
    entries = store.decisions.holds_and_stock()
    awaited = [order for order in orders if order.is_awaited]
    todays = [order for order in orders if order.date >= today]
    moved = [o for o in orders if o.shipped and o.source != o.target and o.date >= forward.date]
    return LedgerOverview(
        date=today,
        accounts=stored.accounts,
        to_confirm=[order for order in todays if order.status == "assumed"],
        answered=[o for o in todays if o.status in ("confirmed", "amended", "cancelled")],
        open=[order for order in awaited if order.arrives >= today],
        overdue=[order for order in awaited if order.arrives < today],
        never_confirmed=[order for order in orders if order.date < today and order.is_unanswered],
        questions=OpenQuestions.among(orders, today),
        uncovered=[order for order in orders if order.finding.uncovered],
        loans=_balances(moved, forward),
        debts=debts_after(
            with_losses((o.shipment, o.shipped, o.delivered) for o in moved), forward.debts
        ),
        holds=[entry for entry in entries if entry.hold and entry.hold.until >= today],
        stock_changes=[entry for entry in entries if entry.change],
        requests=[*store.decisions.requests().values()],
    )


def _balances(orders: Sequence[Order], forward: BroughtForward) -> list[RegionBalance]:
    received, given = Counter(forward.received), Counter(forward.given)
    for order in orders:
        received[order.target] += order.delivered
        given[order.source] += order.shipped
    names = sorted({*received, *given} - {STOCKPILE})
    balances = (RegionBalance(name, received[name], given[name]) for name in names)
    return sorted((each for each in balances if each.on_loan), key=lambda each: -each.on_loan)
