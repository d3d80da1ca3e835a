"""Short, seeded versions of the trials in benchmarks/, which raise on any broken promise."""

from datetime import date

import pytest

from benchmarks.disobedience import WORLDS, DisobedienceTrial
from benchmarks.kills import fill_disk, kill_decisions, kill_runs
from benchmarks.year import simulate

pytestmark = pytest.mark.endurance


def test_the_run_after_a_kill_completes_the_day(tmp_path):
    found = kill_runs(tmp_path, count=10, seed=1)
    assert found.total() == 10
    assert found["nothing stored"] < 10


def test_a_killed_decision_is_stored_whole_or_not_at_all(tmp_path):
    found = kill_decisions(tmp_path, count=4, seed=1)
    assert found.total() == 4
    assert found["nothing stored"] > 0


def test_the_run_after_a_full_disk_completes_the_day(tmp_path):
    found = fill_disk(tmp_path, count=4, seed=1, real=False)
    assert found["no plan stored, notice sent"] > 0


@pytest.mark.parametrize("start", [date(2025, 3, 3), date(2025, 10, 27)])
def test_troubled_weeks_over_a_clock_change_leave_no_date_unaccounted_for(tmp_path, start):
    result = simulate(tmp_path, start, days=14, seed=start.month, trouble=4)
    assert result.dates.total() == 14
    assert 0 < result.dates["plan delivered"] < 14
    assert result.decisions >= result.dates["plan delivered"]


@pytest.mark.parametrize("world", WORLDS)
def test_the_books_hold_in_a_world_that_disobeys(tmp_path, world):
    """The trial itself raises if the books do not balance, or prompt counts are overdrawn."""
    tally = DisobedienceTrial(tmp_path, WORLDS[world], seed=1).play(days=20)
    assert tally["disobeyed"] >= 5
    assert tally["too high twice"] == 0
    assert tally["by over 2"] <= tally["judged"] / 10
