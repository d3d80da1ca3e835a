"""Array types, the model's rounding rules, and a few small array operations."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Quantities = TypeVar("Quantities", Ints, Floats)
Key = TypeVar("Key")


def round_up(values: ArrayLike) -> Ints:
    """Ceiling that forgives 1e-9, so that 0.07 * 100 is 7 and not 8."""
    return np.asarray(np.ceil(np.subtract(values, 1e-9)), dtype=np.int64)


def whole(values: ArrayLike) -> Ints:
    """The nearest whole number; halves go to the even one."""
    return np.asarray(np.rint(values), dtype=np.int64)


def first_peak(values: ArrayLike) -> int:
    """The flat index of the first maximum. Rounding error must not choose among equal ones."""
    return int(np.round(np.asarray(values), 6).argmax())


def delayed(flow: Quantities, days: Ints) -> Quantities:
    """Shift each row of flow[..., day] later by days[...]; what passes the end is dropped."""
    source = np.arange(flow.shape[-1]) - days[..., None]
    return np.where(source >= 0, np.take_along_axis(flow, source.clip(0), axis=-1), 0)


def running_total(opening: ArrayLike, change: Ints) -> Ints:
    """The level at the end of each day, the days being the last axis."""
    return np.asarray(np.add(opening, change.cumsum(axis=-1)), dtype=np.int64)


def summed_by(values: Quantities, group: Ints, groups: int) -> Quantities:
    """values[k, ...], summed to [group[k], ...]."""
    width = math.prod(values.shape[1:])
    cells = group[:, None] * width + np.arange(width)
    total = np.bincount(cells.ravel(), values.ravel(), groups * width)  # far quicker than add.at
    return total.reshape(groups, *values.shape[1:]).astype(values.dtype)


def distinct(values: Ints) -> Ints:
    """The distinct values, ascending. `np.unique` hashes, which takes several times as long."""
    ordered = np.sort(values)
    first = np.ones(len(ordered), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]


def weighted_quantiles(
    values: Floats | Ints, weight: Floats, levels: Sequence[float] | Floats
) -> Floats:
    """[level, ...] the inverse of the weighted empirical distribution along the first axis.

    This is `np.quantile` with `method="inverted_cdf"`, which loops over the other axes in Python.
    """
    order = values.argsort(axis=0)
    cumulative = weight[order].cumsum(axis=0)
    cumulative /= cumulative[-1]
    ranks = np.array([(cumulative < level).sum(axis=0) for level in levels])
    return np.take_along_axis(values, np.take_along_axis(order, ranks, 0), 0).astype(float)


def largest_remainder(total: int, weights: Mapping[Key, int]) -> dict[Key, int]:
    """Share whole units in proportion to the weights."""
    all_weights = sum(weights.values())
    shares = {key: total * weight // all_weights for key, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda key: -(total * weights[key] % all_weights))
    for key in by_remainder[: total - sum(shares.values())]:
        shares[key] += 1
    return shares
