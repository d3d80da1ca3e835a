"""The four demand cases of Mehrotra et al. (2020), and the error of sampling them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from model.allocation.problem import Scenarios
from model.arrays import Bools, Floats, Ints, whole

Case = Literal["I", "II", "III", "IV"]
Draw = Literal["stratified", "random"]
TOP_TAIL: dict[Case, float] = {"I": 0.5, "II": 0.25, "III": 0.5, "IV": 0.75}
_SLICES = 50
_SPLIT = 0.75


@dataclass(frozen=True)
class CaseSample:
    scenarios: Scenarios
    top: Bools  # [scenario] drawn from the top tail
    slices: Ints  # [scenario] within its tail
    widths: Floats | None  # [scenario] of its stratum, in slices; None for the random draw

    def standard_error(self, values: Floats) -> float:
        """The standard error of the weighted mean of values[scenario]."""
        weight = self.scenarios.weight
        if self.widths is None:
            count = len(weight)
            squares = np.sum((weight * (values - weight @ values)) ** 2)
            return float(np.sqrt(count / (count - 1) * squares))
        # With one draw a stratum, the spread inside it has to be read off the local slope.
        variance = 0.0
        for tail in (self.top, ~self.top):
            slices, first = np.unique(self.slices[tail], return_index=True)
            if len(slices) > 1:
                gradient = np.gradient(values[tail][first], slices)
                slope = np.interp(self.slices[tail], slices, gradient)
                variance += float(np.sum((weight[tail] * slope * self.widths[tail]) ** 2) / 12)
        return float(np.sqrt(variance))


def sample_case(band: Floats, case: Case, count: int, seed: int, draw: Draw) -> CaseSample:
    """Scenarios from band[3, region, day]: one tail and one slice each, for all regions and days.

    The paper both draws and weights a tail by its probability p, so in the limit the top tail
    carries p^2 / (p^2 + (1-p)^2). The stratified draw gives it exactly that, and gives half the
    scenarios to each tail. Cases II to IV then differ only in their weights.
    """
    rng, p = np.random.default_rng(seed), TOP_TAIL[case]
    if draw == "random":
        top, slices = rng.random(count) < p, rng.integers(_SLICES, size=count)
        weight, widths = np.where(top, p, 1 - p), None
    else:
        sizes = (count // 2, count - count // 2)
        top = np.repeat([False, True], sizes)
        edges = [_stratum_edges(size) for size in sizes]
        widths = np.concatenate([np.diff(tail) for tail in edges])
        starts = np.concatenate([tail[:-1] for tail in edges])
        slices = (starts + widths * rng.random(count)).astype(int)
        weight = np.where(top, p**2, (1 - p) ** 2) * widths
    lower, mean, upper = band
    split = mean if case == "I" else lower + _SPLIT * (upper - lower)
    along = (slices[:, None, None] + rng.random((count, *mean.shape))) / _SLICES
    need = np.where(
        top[:, None, None], split + along * (upper - split), lower + along * (split - lower)
    )
    return CaseSample(Scenarios(whole(need), weight / weight.sum()), top, slices, widths)


def _stratum_edges(count: int) -> Floats:
    """The strata's edges, in slices. They narrow towards the top, where most shortage arises."""
    if count >= _SLICES:
        return np.linspace(0, _SLICES, count + 1)
    beyond_one_each = (_SLICES - count) * (1 - np.linspace(1, 0, count + 1) ** 2)
    return np.asarray(np.arange(count + 1.0) + np.rint(beyond_one_each))
