"""The four demand cases of Mehrotra et al. (2020), and the error of sampling them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from model.arrays import Bools, Floats, whole
from model.problem import Scenarios

Case = Literal["I", "II", "III", "IV"]
Draw = Literal["stratified", "random"]
TOP_TAIL: dict[Case, float] = {"I": 0.5, "II": 0.25, "III": 0.5, "IV": 0.75}
_SLICES = 50
_SPLIT = 0.75


@dataclass(frozen=True)
class Sample:
    scenarios: Scenarios
    top: Bools  # [scenario] drawn from the top tail
    draw: Draw

    def standard_error(self, values: Floats) -> float:
        """Of the weighted mean of values[scenario]."""
        weight = self.scenarios.weight
        if self.draw == "random":
            count = len(weight)
            return float(
                np.sqrt(count / (count - 1) * np.sum((weight * (values - weight @ values)) ** 2))
            )
        # With one draw a stratum, the spread inside a stratum has to be read off its neighbours.
        # Neighbours a step apart on an even slope stand for a variance of step^2 / 12.
        variance = 0.0
        for tail in (self.top, ~self.top):
            steps = np.diff(values[tail])
            if len(steps):
                variance += float(np.sum(weight[tail] ** 2) * np.mean(steps**2) / 12)
        return float(np.sqrt(variance))


def sample_case(band: Floats, case: Case, count: int, seed: int, draw: Draw) -> Sample:
    """Scenarios from band[3, region, day]: one tail and one slice each, for all regions and days.

    The paper both draws and weights a tail by its probability p, so in the limit the top tail
    carries p^2 / (p^2 + (1-p)^2). The stratified draw gives it exactly that, and spreads half the
    scenarios evenly over each tail. Cases II to IV then differ only in their weights.
    """
    rng, p = np.random.default_rng(seed), TOP_TAIL[case]
    if draw == "random":
        top, slices = rng.random(count) < p, rng.integers(_SLICES, size=count)
        weight = np.where(top, p, 1 - p)
    else:
        sizes = (count // 2, count - count // 2)
        top = np.repeat([False, True], sizes)
        slices = np.concatenate(
            [_SLICES * (np.arange(n) + rng.random(n)) // n for n in sizes]
        ).astype(int)
        weight = np.where(top, p**2 / sizes[1], (1 - p) ** 2 / sizes[0])
    lower, mean, upper = band
    split = mean if case == "I" else lower + _SPLIT * (upper - lower)
    along = (slices[:, None, None] + rng.random((count, *mean.shape))) / _SLICES
    need = np.where(
        top[:, None, None], split + along * (upper - split), lower + along * (split - lower)
    )
    return Sample(Scenarios(whole(need), weight / weight.sum()), top, draw)
