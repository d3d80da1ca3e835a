"""The orders that a plan places today, and whose units each carries."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from model.display.briefing import RegionalBriefing
from model.ledger.debts import Debt
from model.ledger.orders import Order


class Ownership(NamedTuple):
    """Three counts of an order's units, as model/ledger/debts.py rules."""

    returned: int  # repay what the source owes the target
    makes_up: int  # make up for the target's own units that third parties have
    borrowed: int  # are not the source's own; this includes `returned`


class TodaysOrders:
    """The plan's orders for today, also by target and by source.

    In a region's briefing, one end of a loan may be outside its regions.
    """

    def __init__(self, briefing: RegionalBriefing) -> None:
        self.orders = list(_planned(briefing))
        self._answered = {order.first_ends: order for order in briefing.answered}
        self._earlier = briefing.earlier_orders
        self._ready_days = {region.name: region.ready_days for region in briefing.outlook.regions}
        self._ownership = dict(_ownership(self.orders, briefing.position.debts))
        self.into: dict[str, list[Order]] = defaultdict(list)
        self.out_of: dict[str, list[Order]] = defaultdict(list)
        for order in self.orders:
            self.into[order.target].append(order)
            self.out_of[order.source].append(order)

    def as_it_stands(self, order: Order) -> Order:
        """One of the plan's orders, as the ledger has it now."""
        return self._answered.get((order.source, order.target), order)

    @property
    def of_the_day(self) -> list[Order]:
        """All of the day's orders as they stand: the plan's own, and then the earlier ones."""
        return [*map(self.as_it_stands, self.orders), *self._earlier]

    def ownership(self, order: Order) -> Ownership:
        return self._ownership[order.first_ends]

    def given(self, region: str) -> int:
        return sum(order.units for order in self.out_of[region])

    def received(self, region: str, by_day: int | None = None) -> int:
        """The units that today's orders bring: all, or those that can be used by that day."""
        into = self.into[region]
        return sum(o.units for o in into if by_day is None or self.ready_on(o) <= by_day)

    def ready_on(self, order: Order) -> int:
        """The day, from 0, on which the target can first use the order's units."""
        return order.days + self._ready_days.get(order.target, 0)


def totals_by_kind(orders: Iterable[Order]) -> Counter[str]:
    total = Counter[str]()
    for order in orders:
        total[order.kind] += order.covered
    return total


def net_orders(orders: Iterable[Order]) -> Counter[str]:
    """The units that each place gains by the orders; negative if it loses them."""
    net = Counter[str]()
    for order in orders:
        net[order.target] += order.covered
        net[order.source] -= order.covered
    return net


def _planned(briefing: RegionalBriefing) -> Iterator[Order]:
    outlook, today = briefing.outlook, briefing.outlook.start
    for moves in (outlook.depot_moves(), outlook.transfers):
        for move in takewhile(lambda move: move[0] == today, moves):
            yield Order.placed(*move, briefing.depots)


def _ownership(
    orders: Sequence[Order], debts: Iterable[Debt]
) -> Iterator[tuple[tuple[str, str], Ownership]]:
    """By the ends of each order. Returns count first, so that no debt is repaid twice."""
    owed = Counter({(holder, owner): units for holder, owner, units in debts})
    owed_to, owed_by = Counter[str](), Counter[str]()
    for (holder, owner), units in owed.items():
        owed_to[owner] += units
        owed_by[holder] += units
    returns = []
    for order in orders:
        source, target = ends = order.shipment.parties
        returns.append(returned := min(order.units, owed[ends]))
        owed[ends] -= returned
        owed_to[target] -= returned
        owed_by[source] -= returned
    for order, returned in zip(orders, returns, strict=True):
        rest = order.units - returned
        makes_up = 0 if order.kind == "recall" else min(rest, owed_to[order.target])
        passed_on = 0 if order.kind == "send" else min(rest, owed_by[order.source])
        owed_to[order.target] -= makes_up
        owed_by[order.source] -= passed_on
        yield (order.source, order.target), Ownership(returned, makes_up, returned + passed_on)
