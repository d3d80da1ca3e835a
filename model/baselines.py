"""The rules of thumb that a plan has to beat, and how any day's orders are carried out."""

import numpy as np

from model.arrays import Floats, Ints
from model.problem import Policy, Start

_TREND_DAYS = 3
_TREND_MARGIN = 1.05


def pro_rata(start: Start) -> Ints:
    """Send the whole stockpile in proportion to each region's own usable units."""
    return start.stockpile * start.own // max(int(start.own.sum()), 1)


def trend_rule(start: Start, policy: Policy, need: Floats) -> Ints:
    """Top each region up to where its recent rise points. need[region, day] ends today."""
    rise = np.zeros(len(need))
    for span in range(1, _TREND_DAYS + 1):  # the longest span that has a report wins
        earlier = need[:, -1 - span]
        rise = np.where(np.isnan(earlier), rise, np.maximum(need[:, -1] - earlier, 0) / span)
    target = _TREND_MARGIN * (need[:, -1] + policy.outbound_days * rise)
    wanted = np.maximum(target - start.stock - start.inbound.sum(axis=1), 0)
    return _scaled_to(wanted, start.stockpile)


def carried_out(
    send: Ints, recall: Ints, start: Start, policy: Policy, need: Ints
) -> tuple[Ints, Ints]:
    """The orders cut to what regions release at today's actual need, and to the caps and stock."""
    spare = np.subtract(start.stock, policy.keep_level(start.own, need[:, None] * 1.0)[:, 0])
    recall = np.minimum(recall, spare.clip(0)) * policy.lends
    free = start.stockpile - policy.reserve
    available = free + recall[policy.return_days == 0].sum() if free >= 0 else 0
    return _scaled_to(
        np.minimum(send, policy.region_daily_cap), min(available, policy.daily_cap)
    ), recall


def _scaled_to(wanted: Floats, available: float) -> Ints:
    if wanted.sum() > available:
        wanted = wanted * (available / wanted.sum())
    return np.floor(wanted).astype(np.int64)
