"""The mixed-integer program in Pyomo: the statement that the other methods are tested against."""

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

from model.arrays import Bools, Floats
from model.solver.network import Network

# With free moves, solvers return schedules full of pointless ones.
TIE_BREAK = 1e-6


def mixed_integer_program(network: Network) -> ConcreteModel:
    regions, days = network.shape
    m = ConcreteModel(name="ventplan")
    cells = [(n, t) for n in range(regions) for t in range(days)]
    cap = network.send_cap.tolist()
    m.send = Var(_where(network.send_cap), bounds=lambda _, n, t: (0, cap[n][t]))
    m.recall = Var(_where(network.may_recall), bounds=(0, None))
    room = network.loan_cap.tolist()
    m.loan = Var(_where(network.loan_cap), bounds=lambda _, lane, t: (0, room[lane][t]))
    for orders in (m.send, m.recall, m.loan):
        orders.domain = NonNegativeIntegers
    m.stock = Var(cells, bounds=(0, None))
    m.stockpile = Var(range(days), bounds=(0, None))
    balance_regions(m, network)
    balance_stockpile(m, network)
    cap_daily_sends(m, network)
    minimise_shortage_and_moves(m, network)
    give_only_above_keep_level(m, network)
    if network.min_order > 1:
        order_at_least_the_minimum(m, network)
    return m


def _where(allowed: Floats | Bools) -> list[tuple[int, int]]:
    return [(row, day) for row, day in np.argwhere(allowed).tolist()]


Orders = dict[tuple[int, int], list[Any]]  # variables, by region and day


def _arriving(m: ConcreteModel, network: Network, under_way: bool = True) -> Orders:
    """The sends and loans for each region, by the day they arrive, or else the day they leave."""
    found: Orders = defaultdict(list)
    leads, target = (network.outbound_days * under_way).tolist(), network.lanes.target.tolist()
    for (n, t), order in m.send.items():
        found[n, t + leads[n]].append(order)
    leads = (network.lanes.days * under_way).tolist()
    for (lane, t), order in m.loan.items():
        found[target[lane], t + leads[lane]].append(order)
    return found


def _leaving(m: ConcreteModel, network: Network) -> Orders:
    found: Orders = defaultdict(list, {cell: [order] for cell, order in m.recall.items()})
    source = network.lanes.source.tolist()
    for (lane, t), order in m.loan.items():
        found[source[lane], t].append(order)
    return found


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

    This counts only what may be shipped: the reserve is already taken out of `supply`.
    """
    m.stockpile_balance = ConstraintList()
    leads = network.return_days.tolist()
    for t, supply in enumerate(network.supply.tolist()):
        before = m.stockpile[t - 1] if t else 0
        sent = quicksum(m.send[n, t] for n in range(len(leads)) if (n, t) in m.send)
        back = quicksum(
            m.recall[n, t - lead] for n, lead in enumerate(leads) if (n, t - lead) in m.recall
        )
        m.stockpile_balance.add(m.stockpile[t] - before - back + sent == supply)


def cap_daily_sends(m: ConcreteModel, network: Network) -> None:
    """sum of send[n, t] over regions <= daily_cap[t]."""
    m.daily_cap = ConstraintList()
    for t, cap in enumerate(network.daily_cap.tolist()):
        sends = [m.send[n, t] for n in range(network.shape[0]) if (n, t) in m.send]
        if sends and np.isfinite(cap):
            m.daily_cap.add(quicksum(sends) <= cap)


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
    each = np.maximum(network.move_cost, TIE_BREAK).tolist()
    terms += [each[t] * order for orders in (m.send, m.recall) for (_, t), order in orders.items()]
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
    for (n, t), lending in m.lending.items():
        keep = int(network.keep[n, t])
        spare = int(network.idle[n, t] + network.max_net_inflow[n]) - keep
        m.sharing_rule.add(sum(leaving[n, t]) <= spare * lending)
        m.sharing_rule.add(m.stock[n, t] >= lowest[n][t] + (keep - lowest[n][t]) * lending)
        for day in range(t + 1 - network.settle_days, t + 1):
            if ordered[n, day]:
                m.sharing_rule.add(sum(ordered[n, day]) <= span[n] * (1 - lending))
    _never_both_ways(m, network, span)


def _never_both_ways(m: ConcreteModel, network: Network, span: list[int]) -> None:
    """A region may lend on the day of a send, so one with a lane needs a binary for its recall."""
    m.recalling = VarList(domain=Binary)
    lends = network.lanes.by_lender(network.loan_cap, len(span)) > 0
    for n, t in (cell for cell in m.recall if cell in m.send):
        recalling = m.lending[n, t]
        if lends[n, t]:
            recalling = m.recalling.add()
            m.sharing_rule.add(m.recall[n, t] <= span[n] * recalling)
        m.sharing_rule.add(m.send[n, t] <= span[n] * (1 - recalling))


def order_at_least_the_minimum(m: ConcreteModel, network: Network) -> None:
    """Each of today's orders is 0, or at least `min_order`."""
    m.ordering = VarList(domain=Binary)
    m.min_order = ConstraintList()
    span = network.max_net_inflow - network.min_net_inflow
    for orders, most in ((m.send, span), (m.recall, span), (m.loan, span[network.lanes.source])):
        for row in (row for row, t in orders if t == 0):
            ordering = m.ordering.add()
            m.min_order.add(orders[row, 0] >= network.min_order * ordering)
            m.min_order.add(orders[row, 0] <= int(most[row]) * ordering)
