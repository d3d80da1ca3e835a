"""The incumbent: the best schedule found so far, with the best lower bound."""

from dataclasses import dataclass
from typing import Self

from model.allocation.problem import Schedule, relative_gap
from model.solver.network import Network
from model.solver.postponement import netted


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
