"""Boxstep stabilisation, without which several depots' duals would swing for hundreds of rounds."""

import highspy
import numpy as np

from model.arrays import Floats
from model.solver.solver_constants import COLUMN_GENERATION


class Box:
    """Keeps the duals of an LP's first rows near the best prices so far.

    The master may buy units a little above those prices, and sell them a little below.
    """

    def __init__(self, lp: highspy.Highs, rows: int) -> None:
        self._lp, self._width = lp, COLUMN_GENERATION.box
        self._columns = np.arange(2 * rows, dtype=np.int32) + lp.getNumCol()
        starts, zero = np.arange(2 * rows, dtype=np.int32), np.zeros(2 * rows)
        sign = np.repeat([-1.0, 1.0], rows)
        lp.addCols(2 * rows, zero, zero, zero + np.inf, 2 * rows, starts, starts % rows, sign)

    def centre_on(self, prices: Floats) -> None:
        self._width = min(self._width * COLUMN_GENERATION.box_growth, 1e3)
        reach = self._width * (prices + COLUMN_GENERATION.box_floor * max(prices.max(), 0.01))
        cost = np.append(prices + reach, -(prices - reach).clip(0))
        self._lp.changeColsCost(len(cost), self._columns, cost)
