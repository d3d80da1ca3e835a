"""The incumbent: the best schedule found so far, with the best lower bound.

Among schedules of equal cost, fewer moves and later sends are preferred.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from model.allocation.problem import Schedule, relative_gap
from model.solver.network import Network


@dataclass
class Incumbent:
    network: Network
    schedule: Schedule
    cost: float
    bound: float

    @classmethod
    def doing_nothing(cls, network: Network, bound: float = 0.0) -> Self:
        return cls(network, network.empty_schedule, network.cost(network.empty_schedule), bound)

    def offer(self, schedule: Schedule) -> None:
        """Take a feasible schedule, if it costs less."""
        schedule = netted(schedule)
        if (cost := self.network.cost(schedule)) < self.cost:
            self.schedule, self.cost = schedule, cost

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


def netted(schedule: Schedule) -> Schedule:
    """Cancel each send against that day's recall to its depot. No stock is lower for it."""
    both = np.minimum(schedule.send, schedule.recall)
    return Schedule(schedule.send - both, schedule.recall - both, schedule.loan)


def postponed(network: Network, schedule: Schedule) -> Schedule:
    """Put off every send that no scenario needs yet, as far as the caps allow.

    A unit that is not needed for a week costs the model the same whether it leaves today or in five
    days. In reality it does not: while it waits in the stockpile, it can still go somewhere else.
    """
    regions, days = network.shape
    send, recall, outflow = schedule.send.copy(), schedule.recalled, schedule.outflow(network.lanes)
    stock, rows = network.stock(schedule), np.arange(regions)
    for day, depot in product(range(days - 1), range(network.depots)):
        now, tomorrow = send[depot, :, day], send[depot, :, day + 1]
        arrival = np.minimum(day + network.outbound_days[depot], days - 1)
        keep = np.where(outflow[rows, arrival] > 0, network.keep[rows, arrival], 0)
        unneeded = stock[rows, arrival] - np.maximum(network.useful[rows, arrival], keep)
        recall_soon = outflow[:, day + 1 : day + 1 + network.settle_days].any(axis=1) | (
            recall[:, day + 1] > 0
        )
        if network.depots > 1:
            recall_soon |= recall[rows, np.minimum(arrival + 1, days - 1)] > 0
        room = network.send_cap[depot, :, day + 1] - send[:, :, day + 1].sum(axis=0)
        later = np.minimum(np.minimum(unneeded, np.where(recall_soon, 0, room)), now).clip(0)
        day_room = network.daily_cap[depot, day + 1] - tomorrow.sum()
        later = np.diff(np.minimum(later.cumsum(), day_room), prepend=0).astype(np.int64)
        if day == 0:
            partly = later < now
            later[partly] = np.minimum(later, (now - network.min_order).clip(0))[partly]
        now -= later
        tomorrow += later
        stock[rows, arrival] -= later
    return Schedule(send, schedule.recall, schedule.loan)
