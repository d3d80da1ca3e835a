"""The rules of thumb that a plan has to beat, and how any day's orders are carried out."""

from dataclasses import replace

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.order_limits import OrderLimits
from model.allocation.problem import InitialState, Policy, Schedule
from model.allocation.rationing import from_nearest, rationed
from model.arrays import Floats, Ints, whole
from model.ledger.position import ReportedNeed

_TREND_DAYS = 3
_TREND_MARGIN = 1.05
_OCCUPANCY_MARGIN = 1.1
_FULL_MARGIN, _FULL_PATIENTS = 1.1, 2  # more again, for a region that may hide some of its need


def pro_rata(start: InitialState, policy: Policy) -> Ints:
    """send[depot, region]: all of each depot's stock, in proportion to its regions' own units."""
    own = start.own * policy.serves
    return np.asarray(start.stockpile[:, None] * own // own.sum(axis=1, keepdims=True).clip(1))


def trend_rule(start: InitialState, policy: Policy, lanes: Lanes, need: Floats) -> Schedule:
    """Top each region up to where its recent rise points. need[region, day] ends today."""
    rise = np.zeros(len(need))
    for span in range(1, _TREND_DAYS + 1):  # the longest span that has a report wins
        earlier = need[:, -1 - span]
        rise = np.where(np.isnan(earlier), rise, np.maximum(need[:, -1] - earlier, 0) / span)
    target = _TREND_MARGIN * (need[:, -1] + _lead_time(start, policy) * rise)
    return _order_up_to(target, need[:, -1], start, policy, lanes)


def occupancy_rule(
    start: InitialState, policy: Policy, lanes: Lanes, reports: ReportedNeed
) -> Schedule:
    """The same from the reports alone, for as long as today's order must last."""
    patients, target = np.full(len(start.own), np.nan), np.zeros(len(start.own))
    today, ahead = reports.need.shape[1] - 1, _days_to_cover(start, policy)
    for region, need in enumerate(reports.need):
        if not len(days := np.flatnonzero(~np.isnan(need))):
            continue
        newest, rise = days[-1], 0.0
        if len(older := days[days <= newest - _TREND_DAYS]):
            rise = max(need[newest] - need[older[-1]], 0) / (newest - older[-1])
        level = _OCCUPANCY_MARGIN * (need[newest] + rise * (today - newest + ahead[region]))
        is_full = reports.censored[region, newest]
        target[region] = _FULL_MARGIN * level + _FULL_PATIENTS if is_full else level
        patients[region] = need[newest]
    return _order_up_to(target, patients, start, policy, lanes)


def forecast_rule(start: InitialState, policy: Policy, lanes: Lanes, mean: Floats) -> Schedule:
    """The same from a forecast alone. mean[region, day] starts today."""
    last = np.minimum(_days_to_cover(start, policy), mean.shape[1] - 1)
    target = _OCCUPANCY_MARGIN * mean[np.arange(len(mean)), last]
    return _order_up_to(target, mean[:, 0], start, policy, lanes)


def carry_out(
    orders: Schedule, start: InitialState, policy: Policy, lanes: Lanes, need: Ints
) -> Schedule:
    """Day 0 of the orders, cut to what regions release at today's actual need, and to the limits
    and stock. A region's loans come before its recall."""
    spare, regions = _spare(start, policy, need * 1.0), len(need)
    limits = OrderLimits.of(start, replace(policy, settle_days=0), lanes)
    loan = np.minimum(orders.loan[:, 0], limits.loan[:, 0]).astype(np.int64)
    asked = lanes.by_lender(loan, regions)[lanes.source]
    loan = loan * np.minimum(spare[lanes.source], asked) // asked.clip(1)
    asked = orders.recall[:, :, 0] * limits.may_recall[:, :, 0]
    recall = _within(asked, spare - lanes.by_lender(loan, regions))
    available = (start.stockpile - policy.reserve).clip(0)
    available += (recall * (policy.return_days == 0)).sum(axis=1)
    allowed = limits.send[:, :, 0]
    asked = _within(orders.send[:, :, 0] * (allowed > 0), allowed.max(axis=0))
    send = np.array([*map(_scaled_to, asked, np.minimum(available, limits.all_sends[:, 0]))])
    return Schedule(send[:, :, None], recall[:, :, None], loan[:, None])


def _within(orders: Ints, most: Floats | Ints) -> Ints:
    """orders[depot, region], cut so that each region's add up to no more than most[region]."""
    return whole(np.diff(np.floor(np.minimum(orders.cumsum(axis=0), most)), axis=0, prepend=0))


def pro_rata_loans(
    lanes: Lanes, wanted: Floats, spare: Floats, room: Floats, priority: Floats
) -> Floats:
    """loan[lane, case] by a rule of thumb, from wanted and spare[region, case].

    Each borrower asks its neighbours in proportion to what they can spare, and a lender who is
    asked for too much rations by priority[region]. room[lane] is the most that each carries.
    """
    regions, offered = len(spare), np.minimum(spare[lanes.source], room[:, None])
    on_offer = np.maximum(lanes.by_borrower(offered, regions), 1e-9)
    asked = offered * np.minimum(wanted / on_offer, 1)[lanes.target]
    return rationed(asked, spare, lanes.source, priority[lanes.target])


def _lead_time(start: InitialState, policy: Policy) -> Ints:
    """[region] the days from its nearest depot that has units, or else from its nearest."""
    is_stocked = policy.serves & (start.stockpile > policy.reserve)[:, None]
    nearest = np.where(is_stocked, policy.detour_cost, np.inf).min(axis=0)
    return policy.longest_send(is_stocked & (policy.detour_cost == nearest))


def _days_to_cover(start: InitialState, policy: Policy) -> Ints:
    return _lead_time(start, policy) + start.next_open_day(1) - 1


def _order_up_to(
    target: Floats, patients: Floats, start: InitialState, policy: Policy, lanes: Lanes
) -> Schedule:
    """Top each region up, from its neighbours first and then from its nearest depots, and recall
    all that can be spared to the nearest. Nothing is taken where patients are NaN."""
    wanted = np.minimum(target, start.staffed) - start.stock - start.inbound.sum(axis=1)
    wanted, alike = wanted.clip(0), np.ones(len(target))
    spare = _spare(start, policy, np.nan_to_num(patients)) * ~np.isnan(patients)
    shares = pro_rata_loans(lanes, wanted[:, None], spare[:, None] * 1.0, lanes.daily_cap, alike)
    loan = np.floor(shares + 1e-9).astype(np.int64)
    rest = (wanted[:, None] - lanes.by_borrower(loan, len(alike))).clip(0)
    free = np.minimum(start.stockpile - policy.reserve, policy.daily_cap).clip(0)[:, None]
    send = np.floor(from_nearest(policy, rest, free, alike, policy.serves)).astype(np.int64)
    is_nearest = np.arange(len(free))[:, None] == policy.nearest_first[0]
    return Schedule(send, (spare * is_nearest)[:, :, None], loan)


def _spare(start: InitialState, policy: Policy, need: Floats) -> Ints:
    keep = policy.keep_level(start.own, np.minimum(need, start.staffed))
    return np.asarray((start.stock - keep).clip(0) * policy.lends)


def _scaled_to(wanted: Floats, available: float) -> Ints:
    if wanted.sum() > available:
        wanted = wanted * (available / wanted.sum())
    return np.floor(wanted).astype(np.int64)
