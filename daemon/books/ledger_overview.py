"""The ledger as a planner reads it: what is open, what is in doubt, and where the units are."""

import datetime
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from daemon.books.ledger import ledger_date, read_ledger, working_date
from daemon.books.order_rules import is_replaceable
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.display.units_out import UnitsOut, units_out
from model.ledger.accounts import Accounts
from model.ledger.debts import Debt
from model.ledger.decisions import Decision
from model.ledger.incident import Incident
from model.ledger.lending import lending
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import VOID, Order
from model.ledger.out_of_service import units_in
from model.ledger.places import STOCKPILE
from model.ledger.requests import Request
from model.ledger.roll_forward import arriving
from model.ledger.serials import borrowed_serials
from model.ledger.tracked_move import Stage


class RegionBalance(NamedTuple):
    """The units that one region has received and given under orders, including those under way."""

    region: str
    received: int
    given: int
    on_loan: int  # below zero if the region has lent its own


@dataclass(frozen=True)
class LedgerOverview:
    """The accounts, orders, debts and holds as of the ledger's date."""

    date: date
    planned_on: datetime.date
    today: datetime.date  # on which people are deciding
    accounts: Accounts
    orders: list[Order]
    to_confirm: list[Order]  # of the newest plan's date or later, and with no go-ahead
    outdated: list[Order]  # of any date: unconfirmed, and made from a count since corrected
    answered: list[Order]  # of those dates, and confirmed, amended or cancelled
    open: list[Order]  # not yet arrived, nor past due
    overdue: list[Order]  # past due, with neither a receipt nor a count since
    never_confirmed: list[Order]  # of earlier dates, and still only assumed
    questions: OpenQuestions
    uncovered: list[Order]  # that take units which their source lacks
    loans: list[RegionBalance]
    debts: tuple[Debt, ...]
    units_out: list[UnitsOut]
    holds: list[Decision]  # in force
    stock_changes: list[Decision]  # deliveries, write-offs and changes of service
    requests: list[Request]
    findings_to_store: list[Order]  # those that counts have changed since they were stored

    @property
    def places(self) -> list[str]:
        return self.accounts.books.places

    @property
    def depots(self) -> tuple[str, ...]:
        return self.accounts.books.open_depots

    @property
    def on_site(self) -> dict[str, int]:
        return {name: self.accounts.journal.level[name] for name in self.places}

    @property
    def in_service(self) -> dict[str, int]:
        """By depot, the units on site that are not out of service."""
        level, out = self.accounts.journal.level, self.accounts.out_of_service
        return {name: level[name] - units_in(out.get(name, ())) for name in self.depots}

    @property
    def incident(self) -> Incident:
        return self.accounts.books.incident

    @property
    def open_requests(self) -> list[Request]:
        return [request for request in self.requests if request.status == "open"]

    @property
    def to_confirm_together(self) -> list[Order]:
        """The orders that "Confirm all" covers."""
        return [order for order in self.to_confirm if order not in self.outdated]

    @property
    def can_replace(self) -> bool:
        """Whether `revise --replace` would plan any outdated order again."""
        return any(is_replaceable(order, self.planned_on) for order in self.outdated)

    @property
    def under_way(self) -> Counter[str]:
        """By kind of shipment, the units under way that plans count on."""
        units = Counter[str]()
        for shipment in arriving(self.accounts.moves):
            units[shipment.kind] += shipment.units
        return units

    @property
    def withheld(self) -> int:
        """The units under way that plans do not count on."""
        return sum(move.units[Stage.UNDER_WAY] for move in self.accounts.moves if move.withheld)

    @property
    def presumably_arrived(self) -> list[Order]:
        """The overdue orders that nothing puts in doubt, which one answer may mark received."""
        return [order for order in self.overdue if not order.is_in_doubt]


def read_overview(settings: Settings, store: Store, whole: bool = False) -> LedgerOverview:
    """`whole` reads the books from their start, and not from the last closing."""
    plan = store.runs.latest("planned")
    planned_on = plan.date if plan else settings.schedule.today()
    day = ledger_date(settings, store, planned_on)
    ledger = read_ledger(settings, store, day, whole=whole)
    accounts, orders = ledger.accounts, [*ledger.found_orders.values()]
    entries, (received, given, debts) = store.decisions.holds_and_stock(), lending(accounts)
    numbered = (ledger.found_orders.get(o.id, o) for o in store.ledger.with_serials())
    awaited = [o for o in orders if (where := o.whereabouts).expected and not where.missing]
    todays = [order for order in orders if order.date >= planned_on]
    to_confirm = [order for order in todays if order.awaits_go_ahead]
    loans = (
        RegionBalance(name, received[name], given[name], received[name] - given[name])
        for name in sorted({*received, *given} - {STOCKPILE})
    )
    return LedgerOverview(
        date=day,
        planned_on=planned_on,
        today=working_date(settings, planned_on),
        accounts=accounts,
        orders=orders,
        to_confirm=to_confirm,
        outdated=[order for order in orders if accounts.is_outdated(order)],
        answered=[o for o in todays if not (o.awaits_go_ahead or o.status in VOID)],
        open=[order for order in awaited if order.arrives >= day],
        overdue=[order for order in awaited if order.arrives < day],
        never_confirmed=[
            order for order in orders if order.date < planned_on and order.awaits_go_ahead
        ],
        questions=OpenQuestions.among(orders, day),
        uncovered=[order for order in orders if order.finding.uncovered],
        loans=sorted((each for each in loans if each.on_loan), key=lambda each: -each.on_loan),
        debts=debts,
        units_out=units_out(debts, borrowed_serials(numbered, debts)),
        holds=[entry for entry in entries if entry.hold and entry.hold.until >= day],
        stock_changes=[entry for entry in entries if entry.change or entry.service],
        requests=[*store.decisions.requests().values()],
        findings_to_store=ledger.changed_since(ledger),
    )
