"""A wave in one region, whose neighbours lend to it, from before it rises until it is over."""

from datetime import date

import numpy as np
import pytest

from daemon.analysis.replay import Epidemic, replay
from daemon.settings.load import load_settings
from model.allocation.lanes import Lane
from model.ledger.books import Books
from model.ledger.places import STOCKPILE
from model.ledger.position import HISTORY_DAYS
from model.ledger.records import Count

START = date(2026, 1, 5)
OWNED = {"Coast": 20, "Hills": 40, "Plain": 60}
WAVE = [12, 16, 22, 30, 40, 50, 56, 56, 50, 40, 28, 18, 10, 5, 2] + [0] * 9
IN_A_ROW = [("Coast", "Hills"), ("Hills", "Coast"), ("Hills", "Plain"), ("Plain", "Hills")]


def played(*assignments, wave=WAVE, hills=1):
    rules = ["policy.reserved_share=0", "policy.shared_share=0.75", "scenarios.horizon_days=10"]
    settings = load_settings(None, [*rules, "scenarios.count=8", *assignments], {})
    counts = [Count(name, START, units) for name, units in OWNED.items()]
    lanes = [Lane(*ends, 1) for ends in IN_A_ROW]
    books = Books(OWNED, [Count(STOCKPILE, START, 0)], counts, [], {}, lanes=lanes)
    need = np.ones((3, HISTORY_DAYS + len(wave))) * [[1], [hills], [1]]
    need[0] = [*np.linspace(1, wave[0] - 2, HISTORY_DAYS).round(), *wave]
    return replay(settings, Epidemic(books, START, need))


def units_away(result):
    """[region] at the end, those under way counted as the receiver's."""
    orders, lanes = result.policies["plan"].orders, result.lanes
    given = orders.outflow(lanes)
    return (given - orders.sent - lanes.by_borrower(orders.loan, 3)).sum(axis=1).tolist()


@pytest.mark.parametrize("only", ["false", "true"])
def test_neighbours_see_a_region_through_its_wave_and_have_all_their_units_back_after_it(only):
    result = played(f"lanes.only={only}")
    plan, best, alone = (result.policies[name] for name in ("plan", "hindsight", "none"))
    assert plan.orders.loan.sum() >= 10
    assert best.shortage.sum() <= plan.shortage.sum() < alone.shortage.sum() / 5
    assert (plan.orders.recall.sum() == 0) == (only == "true")
    assert not result.caused_by_lending("plan").any()
    assert units_away(result) == [0, 0, 0]


def test_units_stay_away_if_returns_are_turned_off():
    assert max(units_away(played("lanes.only=true", "policy.return_loans=false"))) >= 20


def test_units_are_passed_along_by_a_region_that_has_no_use_for_them():
    """Hills can spare 6 of its own. The rest must come from Plain, two days away."""
    result = played("lanes.only=true", wave=[40] * 7, hills=16)
    assert result.policies["plan"].shortage[0, 3:].tolist() == [0] * 4
