from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from model.demand.outside_forecast import (
    INTERVAL_LEVELS,
    Forecast,
    forecast_scenarios,
    patients_from_admissions,
)
from model.demand.paper_cases import sample_case
from model.demand.scoring import coverage_scores
from model.simulation.perfect_foresight import smallest_stockpile


def flat(lower, mean, upper, days=14):
    values = np.array([lower, mean, upper], float)[:, None, None] * np.ones((1, 1, days))
    return Forecast(("A",), date(2030, 1, 1), "interval", values, INTERVAL_LEVELS)


def test_scenarios_reproduce_a_skewed_forecasts_mean_and_interval():
    need = forecast_scenarios(flat(600, 1000, 1800), 400, 0).need[:, 0, 0]
    assert need.mean() == pytest.approx(1000, rel=0.005)
    assert np.quantile(need, [0.025, 0.975]) == pytest.approx([600, 1800], rel=0.02)


def test_scenarios_are_fixed_by_the_seed_and_the_date():
    forecast = flat(600, 1000, 1800)
    first = forecast_scenarios(forecast, 24, 1).need
    assert (first == forecast_scenarios(forecast, 24, 1).need).all()
    assert (first != forecast_scenarios(forecast, 24, 2).need).any()
    assert (
        first != forecast_scenarios(replace(forecast, start=date(2030, 1, 2)), 24, 1).need
    ).any()


def test_every_quantile_shapes_the_scenarios():
    values = np.array([0, 10, 11, 12, 1000.0])[:, None, None]
    forecast = Forecast(
        ("A",), date(2030, 1, 1), "quantiles", values, np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    )
    need = forecast_scenarios(forecast, 100, 0).need.ravel()
    assert (need[10:90].min(), need[10:90].max()) == (10, 12)
    assert need[-1] > 900


BAND = np.array([0.0, 4000, 10000])[:, None, None]


@pytest.mark.parametrize(("case", "top"), [("I", 0.5), ("II", 0.1), ("III", 0.5), ("IV", 0.9)])
@pytest.mark.parametrize("draw", ["stratified", "random"])
def test_the_papers_cases_weigh_the_top_tail_twice(case, top, draw):
    sample = sample_case(BAND, case, 24 if draw == "stratified" else 5000, 0, draw)
    above = sample.scenarios.need.ravel() >= (4000 if case == "I" else 7500)
    assert sample.scenarios.weight[above].sum() == pytest.approx(top, abs=0.02)


@pytest.mark.parametrize("draw", ["stratified", "random"])
@pytest.mark.parametrize(("case", "stock"), [("IV", 0), ("I", 8000)])
def test_the_stated_sampling_error_is_about_the_real_one(draw, case, stock):
    means, errors = [], []
    for seed in range(200):
        sample = sample_case(BAND, case, 24, seed, draw)
        short = (sample.scenarios.need.ravel() - stock).clip(0) * 1.0
        means.append(sample.scenarios.weight @ short)
        errors.append(sample.standard_error(short))
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.25)


@pytest.mark.parametrize("slope_known", [True, False])
@pytest.mark.parametrize(("level", "least"), [(0, 900), (10_000, 800), (9_999, 801), (10**7, 0)])
def test_the_search_finds_the_exact_smallest_stockpile(level, least, slope_known):
    def evaluate(units):
        return max(900 - units, 0) ** 2, 2 * max(900 - units, 0) * slope_known

    assert smallest_stockpile(evaluate, level, 5000) == least
    assert smallest_stockpile(lambda _: (level + 1, 0), level, 5000) is None


def test_the_census_counts_patients_admitted_before_the_first_day():
    admissions = np.array([100.0, 100, 200, 200, 200])
    assert patients_from_admissions(admissions, 0.1, 2.5, 0) == pytest.approx([25, 25, 35, 45, 50])


def test_scores_give_coverage_and_bias_by_lead():
    band = flat(80, 100, 120, days=5).band()
    near, far = coverage_scores([(band, np.array([[0, 100, 200, np.nan, 50]]))])
    assert (near.points, near.coverage, near.bias) == (2, 0.5, pytest.approx(-1 / 3))
    assert (far.from_lead, far.coverage, far.bias) == (4, 0, 1)
