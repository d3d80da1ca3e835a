"""The most that the rules let each order carry. The solver, the outlook and replays all read it.

The keep level is apart, in `Policy.keep_level`, since it depends on need.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.problem import InitialState, Policy
from model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class OrderLimits:
    send: Floats  # [depot, region, day] 0 where none may leave, and else the region's cap
    may_recall: Bools  # [depot, region, day]
    loan: Floats  # [lane, day]
    all_sends: Floats  # [depot, day]
    free_units: Ints  # [depot, day] its stock above its reserve, if nothing is ordered

    @classmethod
    def of(cls, start: InitialState, policy: Policy, lanes: Lanes) -> Self:
        days = np.arange(start.days)
        today, is_open = days == 0, ~np.isin(days, list(start.closed_days))
        settled = start.days_since_send[:, None] + days >= policy.settle_days
        gives = _not_held(is_open & settled & policy.lends[:, None], start.no_recall_days)
        takes = _not_held(np.tile(is_open, (len(gives), 1)), start.no_send_days)
        free_units = (start.stockpile - policy.reserve)[:, None] + start.supply.cumsum(axis=1)
        # Recalled units would only fill the reserve, so nothing is sent until it is whole.
        may_send = takes & policy.serves[:, :, None] & (free_units >= 0)[:, None]
        may_recall = gives & policy.serves[:, :, None]
        may_send[:, :, 0] &= start.recalled_today == 0
        may_recall[:, :, 0] &= start.sent_today == 0
        send = policy.region_daily_cap[:, None] - np.outer(start.sent_today, today)
        loan = lanes.daily_cap[:, None] - np.outer(lanes.lent_today, today)
        return cls(
            send=np.where(may_send, send.clip(0), 0.0),
            may_recall=may_recall,
            loan=np.where(gives[lanes.source] & takes[lanes.target], loan.clip(0), 0.0),
            all_sends=(policy.daily_cap[:, None] - np.outer(start.shipped_today, today)).clip(0),
            free_units=free_units,
        )


def _not_held(allowed: Bools, days_held: Mapping[int, int]) -> Bools:
    for region, days in days_held.items():
        allowed[region, :days] = False
    return allowed
