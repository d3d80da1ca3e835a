"""Need from reports: alone, and mixed with an outside forecast."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from model.demand.forecast_combination import OutsideRecord, outside_record
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast
from model.demand.predictive_distribution import outside_mean, predict_need
from model.demand.report_cleaning import clean_reports
from model.demand.scoring import (
    QUANTILES,
    ArchivedForecast,
    ForecastWithActuals,
    OutlookScore,
    random_walk,
    week_score,
)
from model.ledger.position import HISTORY_DAYS, ReportedNeed
from model.simulation.synthetic_outbreak import outbreak
from tests.model.demand.test_scenarios import flat

TODAY = date(2030, 1, 1)


def expected(histories, full=False, outside=None, record=OutsideRecord(), owned=1):
    """histories[region] end today."""
    histories = np.array(histories, dtype=float, ndmin=2)[:, -HISTORY_DAYS:]
    need = np.full((len(histories), HISTORY_DAYS), np.nan)
    need[:, -histories.shape[1] :] = histories
    names = tuple("ABCDEFGHIJKLMNOP"[: len(need)])
    cleaned = clean_reports(
        ReportedNeed(need, ~np.isnan(need) & full), outside_mean(names, outside, 1)[:, 0]
    )
    return predict_need(names, TODAY, 15, cleaned, np.resize(owned, len(need)), outside, record)


def median(histories, **options):
    return expected(histories, **options).quantiles(np.array([0.5]))[0]


def tracked(history, full=False, forecast=None):
    return expected(history, full, forecast or flat(50, 100, 200)).scenarios(24)


def growing(first, rate, days=21, noise=0.02, seed=0):
    jitter = np.random.default_rng(seed).normal(0, noise, days)
    return (first * np.exp(rate * np.arange(days) + jitter)).round()


def test_scenarios_start_from_reported_need_and_follow_its_trend():
    mean = tracked([300, 330, 363, 400, 440]).mean[0]
    assert mean[0] == pytest.approx(440)
    assert 490 < mean[2] < 550


@pytest.mark.parametrize("wild", [0, 40, 4000, np.nan])
@pytest.mark.parametrize("at", [-1, -2, 0])
def test_one_wild_or_missing_report_hardly_moves_the_scenarios(wild, at):
    history = np.array([380.0, 385, 390, 395, 400, 405])
    calm = tracked(history).mean[0, :4]
    history[at] = wild
    assert tracked(history).mean[0, :4] == pytest.approx(calm, rel=0.04)


def test_a_jump_that_the_next_report_confirms_is_believed():
    assert tracked([100, 101, 99, 100, 400, 405]).mean[0, 2] > 380


def test_a_full_regions_report_is_only_a_lower_bound():
    small = flat(5, 10, 20)
    seen, floor = tracked([100] * 5, False, small), tracked([100] * 5, True, small)
    assert floor.need[:, 0, 0].min() >= 100
    assert floor.mean[0, 2] > 1.15 * seen.mean[0, 2]


def test_a_full_region_is_not_pulled_below_a_higher_forecast():
    assert tracked([20] * 5, True).mean[0, 2] >= 99


@pytest.mark.parametrize("history", [[100] * 21, np.linspace(200, 100, 21)])
def test_the_guess_at_a_full_regions_need_does_not_build_on_itself(history):
    assert 100 < tracked(history, True, flat(70, 100, 130)).mean[0, 2] < 140


def test_more_is_taken_to_be_hidden_where_reports_rise_fast():
    steady, rising = (median(h, full=True)[0, 0] for h in ([100] * 8, np.geomspace(40, 100, 8)))
    assert steady == pytest.approx(100 + 21 * (0.6 + 0.5), abs=0.1)  # the cap, after three weeks
    assert steady + 10 < rising < 200


def test_one_day_without_a_waiting_count_does_not_forget_those_who_were_waiting():
    only_today = np.arange(HISTORY_DAYS) == HISTORY_DAYS - 1
    assert tracked([600] * 9 + [100], only_today).mean[0, 0] == pytest.approx(600, rel=0.05)


@pytest.mark.parametrize("history", [[990, 90], [90, 990]])
def test_of_two_reports_that_clash_the_forecast_picks_one(history):
    assert tracked(history).mean[0, 0] == pytest.approx(90, rel=0.05)


def test_one_sudden_step_is_not_taken_for_a_trend():
    assert 135 <= tracked([90] * 9 + [135]).mean[0, 2] < 150


def test_old_reports_give_way_to_the_forecast():
    silent_and_reporting = [[900] + [np.nan] * 9, [5] * 10]
    assert tracked(silent_and_reporting).mean[0, 0] == pytest.approx(100, rel=0.03)


def test_one_day_of_history_gives_a_level_forecast_and_a_wider_range_than_three_weeks():
    thin, long = (expected(h).quantiles(QUANTILES)[:, 0, 7] for h in ([200], growing(200, 0)))
    assert thin[2] == pytest.approx(200, rel=0.03)
    assert thin[4] - thin[0] > 1.5 * (long[4] - long[0]) > 0


def test_a_small_region_is_expected_to_rise_with_the_others():
    small = [6, 5, 7, 6, 6, 5, 6] * 3
    among = {
        rate: median([small, *(growing(200, rate, seed=n) for n in range(4))])[0, 7]
        for rate in (0, 0.06)
    }
    assert among[0.06] > among[0] + 1


def test_counts_under_ten_give_a_modest_range_that_is_never_negative():
    need = expected([[0] * 21, [0, 1, 0, 2, 1, 3, 2] * 3]).quantiles(QUANTILES)[:, :, 7]
    assert need.min() == 0
    assert (need[4] < [3, 8]).all()


@pytest.mark.parametrize("harm", ["gaps", "weekends", "nothing today"])
def test_gaps_and_repeated_weekend_values_hardly_move_the_forecast(harm):
    clean = np.array([growing(300, 0.04, noise=0.01, seed=n) for n in range(5)])
    harmed = clean.copy()
    if harm == "gaps":
        harmed[:, [3, 9, 10, 17]] = harmed[0, -2:] = np.nan
    elif harm == "weekends":
        for saturday in (5, 12, 19):
            harmed[:, saturday : saturday + 2] = harmed[:, saturday - 1, None]
    else:
        harmed[:, -2:] = np.nan
    assert median(harmed)[:, 3] == pytest.approx(median(clean)[:, 3], rel=0.05)


def test_a_region_that_is_hit_harder_for_its_size_is_expected_to_grow_less():
    histories = [growing(100, 0.05, seed=1)] * 2
    small, large = median(histories, owned=[500, 2000])[:, 14]
    assert small < 0.95 * large


def test_joint_paths_have_the_forecasts_own_range_and_regions_that_err_together():
    need = expected([growing(200, 0.02, seed=n) for n in range(6)])
    paths, (low, high) = need.paths(0)[:, :, 7], need.quantiles(np.array([0.1, 0.9]))[:, :, 7]
    assert ((low <= paths) & (paths <= high)).mean() == pytest.approx(0.8, abs=0.05)
    assert 0.2 < np.corrcoef(paths.T)[np.triu_indices(6, 1)].mean() < 0.6
    assert (need.paths(0) == need.paths(0)).all()


def replayed(release):
    """A made-up outbreak to day 30: the last day's expectation, and the record behind it."""
    truth, pasts = outbreak(8, 60, TODAY, seed=4).need * 1.0, []
    for day in range(18, 31):
        known = [
            ForecastWithActuals.of(day - d, archived, truth[:, d : day + 1])
            for d, archived in pasts
        ]
        mean = release(truth)[:, day : day + 15]
        band = np.stack([0.9 * mean, mean, 1.1 * mean])
        outside = Forecast(tuple("ABCDEFGH"), TODAY, "interval", band, INTERVAL_LEVELS)
        need = expected(
            truth[:, : day + 1], outside=outside, record=(record := outside_record(known))
        )
        pasts.append((day, need.archived(truth[:, : day + 1])))
    error = np.abs(need.combined.median - truth[:, 30:45])[:, 7].sum()
    return need, record, error / np.abs(need.own.median - truth[:, 30:45])[:, 7].sum()


def test_a_right_outside_forecast_earns_its_weight():
    need, record, error_against_ours = replayed(lambda truth: truth)
    assert (need.weight.min() > 0.8, record.far_off, error_against_ours < 0.3) == (
        True,
        False,
        True,
    )
    assert (need.combined.scale[:, 7] < 0.6 * need.own.scale[:, 7]).all()


def test_a_confidently_wrong_one_loses_it_and_is_called_far_off():
    need, record, error_against_ours = replayed(lambda truth: np.roll(truth, 1, 0)[:, ::-1] + 20)
    assert (need.weight < [0.1, 0.15, 0.3]).all()
    assert record.far_off
    assert error_against_ours < 1.1


def test_a_region_that_the_outside_forecast_lacks_and_the_days_past_its_end_follow_ours():
    histories = [growing(100, 0.03, seed=n) for n in range(2)]
    short = replace(flat(50, 100, 200), values=flat(50, 100, 200).values[:, :, :4])
    alone, mixed = median(histories), median(histories, outside=short)
    assert (mixed[1] == alone[1]).all()
    assert mixed[0, 3] < alone[0, 3]
    assert mixed[0, 10] / mixed[0, 3] == pytest.approx(alone[0, 10] / alone[0, 3], rel=0.01)


def test_the_week_score_is_pinball_loss_over_a_random_walks():
    walk = random_walk(np.array([[100.0, 104, 100, 104, 100]]))[0]
    assert walk[[0, 2]] == pytest.approx([100 - 1.2816 * 4 * 7**0.5, 100], abs=0.01)
    archived = ArchivedForecast([], [], [], [110] * 5, [100] * 5)
    found = week_score([ForecastWithActuals.of(7, [archived], np.array([[0] * 7 + [120.0]]))])
    assert (found.points, found.coverage, found.score) == (1, 0, pytest.approx(0.5))


def test_the_outlook_is_scored_on_all_weeks_and_its_range_on_those_with_a_shortage():
    found = OutlookScore.of([(10, 5, 20, 8), (10, 5, 20, 32), (10, 0, 20, 0)])
    assert (found.ratio, found.coverage) == (0.75, 0.5)


@pytest.mark.parametrize("tiny_today", [1, 8])
def test_a_tiny_punctual_region_does_not_move_a_large_late_one(tiny_today):
    large = median([[*[1000] * 14, np.nan], [*[4] * 14, tiny_today]])[0]
    assert np.allclose(large[:3], 1000, rtol=0.02)
