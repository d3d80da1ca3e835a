"""The rules of thumb that a plan has to beat, and how any day's orders are carried out."""

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.problem import InitialState, Policy, Schedule
from model.arrays import Floats, Ints

_TREND_DAYS = 3
_TREND_MARGIN = 1.05


def pro_rata(start: InitialState) -> Ints:
    """Send the whole stockpile in proportion to each region's own usable units."""
    return start.stockpile * start.own // max(int(start.own.sum()), 1)


def trend_rule(start: InitialState, policy: Policy, lanes: Lanes, need: Floats) -> Schedule:
    """Top each region up to where its recent rise points, from its neighbours first, and recall
    all else that can be spared. need[region, day] ends today."""
    rise = np.zeros(len(need))
    for span in range(1, _TREND_DAYS + 1):  # the longest span that has a report wins
        earlier = need[:, -1 - span]
        rise = np.where(np.isnan(earlier), rise, np.maximum(need[:, -1] - earlier, 0) / span)
    target = _TREND_MARGIN * (need[:, -1] + policy.outbound_days * rise)
    wanted = np.maximum(target - start.stock - start.inbound.sum(axis=1), 0)
    spare = _spare(start, policy, need[:, -1])
    shares = lanes.pro_rata_loans(wanted[:, None], spare[:, None] * 1.0, lanes.daily_cap)
    loan = np.floor(shares + 1e-9).astype(np.int64)
    send = _scaled_to((wanted - lanes.by_borrower(loan[:, 0], len(need))).clip(0), start.stockpile)
    return Schedule(send[:, None], spare[:, None], loan)


def carry_out(
    orders: Schedule, start: InitialState, policy: Policy, lanes: Lanes, need: Ints
) -> Schedule:
    """Day 0 of the orders, cut to what regions release at today's actual need, and to the caps and
    stock. A region's loans come before its recall."""
    spare, regions = _spare(start, policy, need * 1.0), len(need)
    asked = lanes.by_lender(orders.loan[:, 0], regions)[lanes.source]
    loan = orders.loan[:, 0] * np.minimum(spare[lanes.source], asked) // asked.clip(1)
    recall = np.minimum(orders.recall[:, 0], spare - lanes.by_lender(loan, regions))
    recall *= policy.has_stockpile
    free = start.stockpile - policy.reserve
    available = free + recall[policy.return_days == 0].sum() if free >= 0 else 0
    send = _scaled_to(
        np.minimum(orders.send[:, 0], policy.region_daily_cap), min(available, policy.daily_cap)
    )
    return Schedule(send[:, None], recall[:, None], loan[:, None])


def _spare(start: InitialState, policy: Policy, need: Floats) -> Ints:
    keep = policy.keep_level(start.own, need[:, None])[:, 0]
    return np.asarray((start.stock - keep).clip(0) * policy.lends)


def _scaled_to(wanted: Floats, available: float) -> Ints:
    if wanted.sum() > available:
        wanted = wanted * (available / wanted.sum())
    return np.floor(wanted).astype(np.int64)
