"""The units needed, worked by hand."""

import numpy as np
import pytest

from model.simulation.units_needed import units_needed
from tests.model.problems import problem, with_policy, with_start


@pytest.fixture
def case():
    """One region peaks 40 above its 10. The other holds 30, owns 10, and needs at most 4."""
    need = [[20] * 7 + [50] + [20] * 6 + [900], [4] + [2] * 14]
    base = problem(need, own=10, stockpile=8, production=[0, 1] + [0] * 12 + [70], reserve=3)
    inbound = np.zeros((2, 15), int)
    inbound[0, 2] = 5
    return with_start(base, stock=np.array([10, 30]), inbound=inbound)


def needed(case):
    return units_needed(case, case.scenarios.need).item()


def test_it_is_the_peaks_less_what_may_be_recalled_and_the_central_supply(case):
    assert needed(case) == (50 - 10 - 5) - (30 - 14) - (8 + 1 - 3)


def test_it_obeys_the_rules_of_a_plan(case):
    assert needed(with_policy(case, recall_above=1.25)) == needed(case) - 4
    assert needed(with_policy(case, lends=np.array([True, False]))) == needed(case) + 16
    assert needed(with_policy(case, serves=False)) == 35
    assert needed(with_start(case, staffed=np.array([45, np.inf]))) == needed(case) - 5


def test_it_is_never_below_zero(case):
    assert needed(with_start(case, stockpile=500)) == 0
