"""What a solve has in hand."""

from dataclasses import dataclass
from typing import Self

from model.allocation.problem import Schedule, relative_gap
from model.solver.network import Network
from model.solver.postponement import netted


@dataclass
class Incumbent:
    """The cheapest schedule and the highest bound found so far."""

    network: Network
    schedule: Schedule
    cost: float
    bound: float

    @classmethod
    def doing_nothing(cls, network: Network, bound: float = 0.0) -> Self:
        return cls(network, network.nothing, network.cost(network.nothing), bound)

    def offer(self, schedule: Schedule | None) -> None:
        if schedule is None:
            return
        schedule = netted(schedule)
        if (cost := self.network.cost(schedule)) < self.cost:
            self.schedule, self.cost = schedule, cost

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)
