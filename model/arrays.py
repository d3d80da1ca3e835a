"""Array types, and the rounding rules that the model fixes."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Number = TypeVar("Number", np.int64, np.float64)


def round_up(values: ArrayLike) -> Ints:
    """Ceiling that forgives 1e-9, so that 0.6 * 5 is 3 and not 4."""
    return np.ceil(np.asarray(values, dtype=float) - 1e-9).astype(np.int64)


def whole(values: ArrayLike) -> Ints:
    """The nearest whole number; halves go to the even one."""
    return np.rint(np.asarray(values, dtype=float)).astype(np.int64)


def delayed(flow: NDArray[Number], days: Ints) -> NDArray[Number]:
    """Shift each row of flow[region, day] later by days[region]; what passes the end is dropped."""
    source = np.arange(flow.shape[1]) - days[:, None]
    return np.where(source >= 0, np.take_along_axis(flow, source.clip(0), axis=1), 0)
