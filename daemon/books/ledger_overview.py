"""The ledger as a planner reads it: what is open, what is late, and who has whose units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from daemon.books.stored_books import read_books
from daemon.process.clock import local_now
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.ledger.books import STOCKPILE, Shipment
from model.ledger.debts import Debt, debts_after
from model.ledger.decisions import Decision
from model.ledger.orders import Order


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
    """The orders, balances, debts and holds as of the newest plan's date."""

    date: date
    places: list[str]
    to_confirm: list[Order]  # of that date, and only assumed to have left
    answered: list[Order]  # of that date, and confirmed, amended or cancelled
    open: list[Order]  # not yet received, nor past due
    overdue: list[Order]
    never_confirmed: list[Order]  # of earlier dates, and still only assumed
    loans: list[RegionBalance]
    debts: tuple[Debt, ...]
    holds: list[Decision]  # in force
    stock_changes: list[Decision]  # deliveries and write-offs


def overview(settings: Settings, store: Store) -> LedgerOverview:
    plan = store.runs.latest("planned")
    today = plan.date if plan else local_now(settings.schedule.timezone).date()
    stored_books = read_books(settings, store, today, filed_orders_stand=True)
    orders, entries = stored_books.stored_orders, store.decisions.holds_and_stock()
    awaited = [order for order in orders if order.units and not order.received]
    assumed = [order for order in orders if order.status == "assumed"]
    answers = ("confirmed", "amended", "cancelled")
    moved = stored_books.renamed(order.shipment for order in orders)
    return LedgerOverview(
        date=today,
        places=[STOCKPILE, *sorted(stored_books.books.owned)],
        to_confirm=[order for order in assumed if order.date >= today],
        answered=[order for order in orders if order.date >= today and order.status in answers],
        open=[order for order in awaited if order.arrives >= today],
        overdue=[order for order in awaited if order.arrives < today],
        never_confirmed=[order for order in assumed if order.date < today],
        loans=_balances(moved),
        debts=debts_after((s.source, s.target, s.units) for s in moved if s.source and s.target),
        holds=[entry for entry in entries if entry.hold and entry.hold.until >= today],
        stock_changes=[entry for entry in entries if entry.change],
    )


def _balances(shipments: Sequence[Shipment]) -> list[RegionBalance]:
    received, given = Counter[str | None](), Counter[str | None]()
    for shipment in shipments:
        received[shipment.target] += shipment.units
        given[shipment.source] += shipment.units
    names = sorted(name for name in {*received, *given} if name and name != STOCKPILE)
    balances = (RegionBalance(name, received[name], given[name]) for name in names)
    return sorted((each for each in balances if each.on_loan), key=lambda each: -each.on_loan)
