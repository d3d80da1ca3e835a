"""The occupancy rule, worked by hand."""

import numpy as np
import pytest

from model.ledger.position import ReportedNeed
from model.simulation.baselines import occupancy_rule
from tests.model.problems import problem, with_start


@pytest.mark.parametrize(
    ("is_full", "closed", "target"),
    [
        (False, (), 1.1 * (40 + 3 * 3)),
        (False, (1, 2), 1.1 * (40 + 3 * 5)),
        (True, (), 1.1 * 1.1 * (40 + 3 * 3) + 2),
    ],
)
def test_it_tops_a_region_up_to_where_its_newest_reports_point(is_full, closed, target):
    """Yesterday's 40 is 12 above the newest report that is at least three days older."""
    need = np.array([[20, 28, np.nan, np.nan, 39, 40, np.nan]])
    base = problem([[0] * 5], own=10, stockpile=100, outbound_days=2)
    start = with_start(base, closed_days=frozenset(closed)).start
    reports = ReportedNeed(need, (need == 40) & is_full)
    assert occupancy_rule(start, base.policy, base.lanes, reports).sent == int(target) - 10
