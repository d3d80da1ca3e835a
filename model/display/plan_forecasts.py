"""What a plan forecast for each region, as arrays, for later plans to score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from model.arrays import Bools, Floats, Ints
from model.demand.scoring import KEPT_LEADS, ForecastWithActuals, padded, stacked
from model.display.outlook import RegionOutlook


@dataclass(frozen=True)
class PlanForecasts:
    """Each array has the regions first."""

    names: NDArray[np.str_]
    band: Floats  # [region; low, mean or high; lead]
    planned: Floats  # [region, lead] the need that it was made for
    stock: Ints  # on its date
    is_archived: Bools  # if not, the rest are NaN
    own: Floats
    scale: Floats
    outside: Floats
    week: Floats
    walk: Floats

    @classmethod
    def of(cls, regions: Sequence[RegionOutlook]) -> Self:
        return cls(
            np.array([region.name for region in regions]),
            np.array([[line[:KEPT_LEADS] for line in region.forecast] for region in regions]),
            np.array([region.need.mean[:KEPT_LEADS] for region in regions]),
            np.array([region.stock[0] for region in regions]),
            np.array([region.said is not None for region in regions]),
            *stacked([region.said for region in regions]),
        )

    def only(self, regions: Bools) -> Self:
        return type(self)(*(array[regions] for array in vars(self).values()))

    def with_actuals(self, age: int, actual: Floats) -> ForecastWithActuals:
        """The archived forecasts beside actual[region, day], from the plan's date."""
        kept = self.only(self.is_archived)
        tables = kept.own, kept.scale, kept.outside, kept.week, kept.walk
        return ForecastWithActuals(age, *tables, padded(actual[self.is_archived]))
