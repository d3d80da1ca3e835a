"""The mixed-integer program in Pyomo: the statement that the other methods are tested against.

Sends and recalls have a row for each depot and region: r = depot * regions + region.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    ConstraintList,
    NonNegativeIntegers,
    Objective,
    Var,
    VarList,
    quicksum,
)

from model.arrays import Bools, Floats, Ints
from model.solver.network import Network

# With free moves, solvers return schedules full of pointless ones.
TIE_BREAK = 1e-6


def mixed_integer_program(network: Network) -> ConcreteModel:
    regions, days = network.shape
    m = ConcreteModel(name="ventplan")
    cells = [(n, t) for n in range(regions) for t in range(days)]
    cap = network.send_cap.reshape(-1, days).tolist()
    m.send = Var(_where(network.send_cap), bounds=lambda _, r, t: (0, cap[r][t]))
    m.recall = Var(_where(network.may_recall), bounds=(0, None))
    room = network.loan_cap.tolist()
    m.loan = Var(_where(network.loan_cap), bounds=lambda _, lane, t: (0, room[lane][t]))
    for orders in (m.send, m.recall, m.loan):
        orders.domain = NonNegativeIntegers
    m.stock = Var(cells, bounds=(0, None))
    m.stockpile = Var(range(network.supply.size), bounds=(0, None))
    balance_regions(m, network)
    balance_stockpile(m, network)
    cap_daily_sends(m, network)
    minimise_shortage_and_moves(m, network)
    give_only_above_keep_level(m, network)
    if network.depots > 1:
        pass_nothing_between_depots(m, network)
    if network.min_order > 1:
        order_at_least_the_minimum(m, network)
    return m


def _where(allowed: Floats | Bools) -> list[tuple[int, int]]:
    return [(row, day) for row, day in np.argwhere(allowed.reshape(-1, allowed.shape[-1])).tolist()]


Orders = dict[tuple[int, int], list[Any]]  # variables, by place and day


def _grouped(orders: Any, place: Ints, days_later: Ints | int = 0) -> Orders:
    """The variables orders[row, t], by place[row] and t + days_later[row]."""
    found: Orders = defaultdict(list)
    places, later = (each.ravel().tolist() for each in np.broadcast_arrays(place, days_later))
    for (row, t), order in orders.items():
        found[places[row], t + later[row]].append(order)
    return found


def _by_region(orders: Any, network: Network, days_later: Ints | int = 0) -> Orders:
    return _grouped(orders, np.indices(network.return_days.shape)[1], days_later)


def _by_depot(orders: Any, network: Network, days_later: Ints | int = 0) -> Orders:
    return _grouped(orders, np.indices(network.return_days.shape)[0], days_later)


def _together(one: Orders, other: Orders) -> Orders:
    return defaultdict(list, {key: one[key] + other[key] for key in {**one, **other}})


def _arriving(m: ConcreteModel, network: Network, under_way: bool = True) -> Orders:
    """The sends and loans for each region, by the day they arrive, or else the day they leave."""
    sends = _by_region(m.send, network, network.outbound_days * under_way)
    return _together(sends, _grouped(m.loan, network.lanes.target, network.lanes.days * under_way))


def _leaving(m: ConcreteModel, network: Network) -> Orders:
    return _together(_by_region(m.recall, network), _grouped(m.loan, network.lanes.source))


def balance_regions(m: ConcreteModel, network: Network) -> None:
    """stock[t] = stock[t-1] + earlier orders, sends and loans arriving on t - recall and loans
    leaving on t."""
    m.region_balance = ConstraintList()
    inbound = np.diff(network.idle, prepend=0).tolist()
    arriving, leaving = _arriving(m, network), _leaving(m, network)
    for n, t in m.stock:
        before = m.stock[n, t - 1] if t else 0
        change = sum(arriving[n, t]) - sum(leaving[n, t])
        m.region_balance.add(m.stock[n, t] - before - change == inbound[n][t])


def balance_stockpile(m: ConcreteModel, network: Network) -> None:
    """stockpile[t] = stockpile[t-1] + supply[t] + recalls arriving on t - sends leaving on t.

    Each depot has a run of these. They count only what may be shipped: the reserve is already
    taken out of `supply`.
    """
    m.stockpile_balance = ConstraintList()
    sent, back = _by_depot(m.send, network), _by_depot(m.recall, network, network.return_days)
    for k, ((d, t), supply) in enumerate(np.ndenumerate(network.supply)):
        before = m.stockpile[k - 1] if t else 0
        change = quicksum(back[d, t]) - quicksum(sent[d, t])
        m.stockpile_balance.add(m.stockpile[k] - before - change == int(supply))


def cap_daily_sends(m: ConcreteModel, network: Network) -> None:
    """A depot's sends of a day are within its cap, and a region's from all depots within its."""
    m.daily_cap, region_cap = ConstraintList(), network.region_cap
    for (d, t), sends in sorted(_by_depot(m.send, network).items()):
        if np.isfinite(network.daily_cap[d, t]):
            m.daily_cap.add(quicksum(sends) <= float(network.daily_cap[d, t]))
    for cell, sends in _by_region(m.send, network).items():
        if len(sends) > 1 and np.isfinite(region_cap[cell]):
            m.daily_cap.add(quicksum(sends) <= float(region_cap[cell]))


def minimise_shortage_and_moves(m: ConcreteModel, network: Network) -> None:
    """stock + sum of short[k] >= the highest need, where slice k of shortage has its own cost.

    Deeper slices are short in more scenarios and cost more, so they fill last. The terminal
    cost is the same kind of curve, plus a straight line in the stock.
    """
    curves = network.curves
    lowest = (network.idle + network.min_net_inflow[:, None]).clip(0)
    cell, low, high, saves = curves.segments(lowest)
    m.short = Var(range(len(cell)), bounds=dict(enumerate((0, n) for n in (high - low).tolist())))
    m.cover_need = ConstraintList()
    short, stock = list(m.short.values()), list(m.stock.values())
    rises = -curves.saves[curves.last_kink].ravel()
    terms = [cost * var for cost, var in zip((saves + rises[cell]).tolist(), short, strict=True)]
    terms += [rises[k] * stock[k] for k in np.flatnonzero(rises).tolist()]
    terms.append(float(curves.base[curves.last_kink].sum()))
    ends = np.flatnonzero(np.diff(cell, append=-1)).tolist()
    for before, last in pairwise([-1, *ends]):
        covered = stock[cell[last]] + quicksum(short[before + 1 : last + 1])
        m.cover_need.add(covered >= int(high[last]))
    cost = np.maximum(network.move_cost, TIE_BREAK) + network.detour_cost
    each = cost.reshape(-1, network.shape[1]).tolist()
    for orders in (m.send, m.recall):
        terms += [each[r][t] * order for (r, t), order in orders.items()]
    each = np.maximum(network.loan_cost, TIE_BREAK).tolist()
    terms += [each[lane][t] * order for (lane, t), order in m.loan.items()]
    m.cost = Objective(expr=quicksum(terms))


def give_only_above_keep_level(m: ConcreteModel, network: Network) -> None:
    """recall[n, t] + loans from n on t > 0 only if stock[n, t] >= keep[n, t], and only if nothing
    was ordered for n in the settling time. A send and a recall never share a day."""
    leaving, ordered = _leaving(m, network), _arriving(m, network, under_way=False)
    m.lending = Var(list(leaving), domain=Binary)
    m.sharing_rule = ConstraintList()
    span = (network.max_net_inflow - network.min_net_inflow).tolist()
    lowest = (network.idle + network.min_net_inflow[:, None]).tolist()
    most = _most_ordered(network)
    for (n, t), lending in m.lending.items():
        keep = int(network.keep[n, t])
        spare = int(network.idle[n, t] + network.max_net_inflow[n]) - keep
        m.sharing_rule.add(sum(leaving[n, t]) <= spare * lending)
        m.sharing_rule.add(m.stock[n, t] >= lowest[n][t] + (keep - lowest[n][t]) * lending)
        for day in range(t + 1 - network.settle_days, t + 1):
            if ordered[n, day]:
                m.sharing_rule.add(sum(ordered[n, day]) <= most[n] * (1 - lending))
    _never_both_ways(m, network, span)


def _most_ordered(network: Network) -> list[int]:
    """[region] in a day. Each depot's send may fill it anew, as they arrive on different days."""
    return [*map(int, network.depots * (network.max_net_inflow - network.min_net_inflow))]


def _never_both_ways(m: ConcreteModel, network: Network, span: list[int]) -> None:
    """A region may lend on the day of a send, so one with a lane needs a binary for its recall.

    With several depots, there is no recall on the day that a send arrives either.
    """
    most = _most_ordered(network)
    m.recalling = VarList(domain=Binary)
    lends = network.lanes.by_lender(network.loan_cap, len(span)) > 0
    sends = _by_region(m.send, network)
    arriving = _by_region(m.send, network, network.outbound_days) if network.depots > 1 else {}
    for (n, t), recalls in _by_region(m.recall, network).items():
        barred = [orders for orders in (sends[n, t], arriving.get((n, t))) if orders]
        recalling = m.lending[n, t]
        if barred and lends[n, t]:
            recalling = m.recalling.add()
            m.sharing_rule.add(sum(recalls) <= span[n] * recalling)
        for orders in barred:
            m.sharing_rule.add(sum(orders) <= most[n] * (1 - recalling))


def pass_nothing_between_depots(m: ConcreteModel, network: Network) -> None:
    """No region is sent more than it could use."""
    for (n, t), stock in m.stock.items():
        stock.setub(int(network.idle[n, t] + network.max_net_inflow[n]))


def order_at_least_the_minimum(m: ConcreteModel, network: Network) -> None:
    """Each of today's orders is 0, or at least `min_order`."""
    m.ordering = VarList(domain=Binary)
    m.min_order = ConstraintList()
    span = np.tile(network.max_net_inflow - network.min_net_inflow, network.depots)
    for orders, most in ((m.send, span), (m.recall, span), (m.loan, span[network.lanes.source])):
        for row in (row for row, t in orders if t == 0):
            ordering = m.ordering.add()
            m.min_order.add(orders[row, 0] >= network.min_order * ordering)
            m.min_order.add(orders[row, 0] <= int(most[row]) * ordering)
