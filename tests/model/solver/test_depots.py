"""Several depots: each method against the exact program, and how a plan chooses among them."""

from dataclasses import replace

import numpy as np
import pytest

from model.allocation import verifier
from model.allocation.lead_times import with_lead_times
from model.allocation.problem import RollingObjective, Schedule, SolverOptions
from model.simulation.units_needed import units_needed
from model.solver import solve as routes
from model.solver.flow.rounding import repaired
from model.solver.solve import solve
from tests.model.brute_force import brute_force
from tests.model.problems import problem, with_policy, with_random_depots
from tests.model.solver.exact import by_column_generation, by_flow, by_milp, case, relaxed

NEAR_AND_FAR = {"outbound_days": [1, 3], "return_days": [1, 3], "detour_cost": [0, 0.02]}


def with_depots(seed, **size):
    return with_random_depots(case(seed, **size), seed, 1 + seed % 3)


def today(plan):
    return plan.schedule.send[:, :, 0].tolist()


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_program_finds_the_brute_force_optimum(seed):
    small = with_random_depots(
        case(seed, regions=1 + seed % 2, days=4 - seed % 2 * 2, most=2), seed, 2
    )
    assert by_milp(small).cost == pytest.approx(brute_force(small), abs=1e-4)


@pytest.mark.parametrize(
    ("method", "lanes"), [(by_flow, 0), (by_flow, 4), (by_column_generation, 0)]
)
def test_each_fast_method_brackets_the_optimum_and_mostly_finds_it(method, lanes):
    found_it = []
    for seed in range(30):
        small = relaxed(with_depots(seed, lanes=lanes))
        optimum, found = by_milp(small).cost, repaired(method(small))
        assert verifier.violations(small, found.schedule) == []
        assert found.bound - 1e-6 <= optimum <= verifier.objective(small, found.schedule) + 1e-4
        found_it.append(found.cost <= optimum + 1e-3 * max(optimum, 1))
    assert sum(found_it) >= 24


@pytest.mark.parametrize("seed", range(36))
def test_with_every_rule_a_small_problem_is_solved_exactly(seed):
    small = with_depots(seed, lanes=4 * (seed >= 24))
    assert solve(small, SolverOptions(gap=0)).objective == pytest.approx(
        by_milp(small).cost, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_large_network_is_repaired_region_by_region(seed, monkeypatch):
    from model.solver.flow import rounding

    large = replace(routes.ROUTES, flow_size=0, rolling_flow_size=0, milp_size=0)
    monkeypatch.setattr(routes, "ROUTES", large)
    monkeypatch.setattr(rounding, "ROUTES", large)
    small = with_random_depots(case(seed, regions=6), seed, 3)
    plan = solve(small)
    assert plan.route == ("column_generation",)
    assert plan.lower_bound - 1e-6 <= by_milp(small).cost <= plan.objective + 1e-4


def test_the_nearer_depot_ships_and_the_far_one_makes_up_what_it_lacks():
    need = [[0, 8, 8, 8, 8, 8]]
    assert today(solve(problem(need, stockpile=[20, 20], **NEAR_AND_FAR))) == [[8], [0]]
    assert today(solve(problem(need, stockpile=[5, 20], **NEAR_AND_FAR))) == [[5], [3]]


def test_a_load_is_not_split_to_save_a_few_km():
    alike = problem([[0, 8, 8]], stockpile=[3, 20], outbound_days=1, detour_cost=[0, 1e-5])
    assert today(solve(alike)) == [[0], [8]]
    assert today(solve(problem([[0, 8, 8]], stockpile=[3, 5], outbound_days=1))) == [[3], [5]]


def test_a_regions_cap_holds_for_all_depots_together():
    capped = problem([[0, 9, 9, 9, 9, 9]], stockpile=[2, 20], region_daily_cap=4, **NEAR_AND_FAR)
    assert solve(capped).schedule.sent[0, :3].tolist() == [4, 4, 1]


def test_caps_that_bind_are_divided_among_the_depots_without_losing_the_gap(monkeypatch):
    monkeypatch.setattr(routes, "ROUTES", replace(routes.ROUTES, milp_size=0))
    rng = np.random.default_rng(0)
    need = rng.integers(0, 30, (12, 14)).cumsum(axis=1)
    days = rng.integers(1, 5, (3, 12))
    capped = problem(need, stockpile=[600, 500, 400], outbound_days=days, region_daily_cap=12)
    plan = solve(capped)
    assert plan.route == ("flow", "column_generation")
    assert plan.gap <= 1e-3


def test_units_do_not_pass_through_a_region_to_a_depot_that_serves_others():
    need, serves = [[0] * 6, [9] * 6], [[True, False], [True, True]]
    limited = problem(need, stockpile=[9, 0], serves=serves)
    assert solve(limited).schedule.moves == 0
    through = Schedule.empty(2, 2, 6)
    through.send[0, 0, 0] = through.recall[1, 0, 1] = 9
    assert "more than it could ever use" in verifier.violations(limited, through)[0]
    through.send[0, 1, 0] = 1
    assert "does not serve" in verifier.violations(limited, through)[0]


def test_a_recall_goes_to_the_depot_that_can_use_it():
    serves, days = [[True, False], [True, True]], [[0, 0], [1, 1]]
    lent = problem([[0] * 4, [0, 0, 5, 5]], own=[5, 0], stockpile=[0, 0], shared_share=1.0)
    lent = with_policy(lent, serves=serves, return_days=days, outbound_days=days)
    assert solve(lent).schedule.recall[:, 0, 0].tolist() == [0, 5]


@pytest.mark.parametrize(
    ("near", "lead_time", "sent"), [(20, 1, [8, 0]), (5, 3, [5, 3]), (0, 3, [0, 8])]
)
def test_a_rolling_plan_looks_as_far_as_the_depots_that_must_supply_it(near, lead_time, sent):
    base = problem([[0] + [8] * 7], stockpile=[near, 20], **NEAR_AND_FAR)
    rolling = RollingObjective.without_terminal_cost(1, 0.01, 0.4)
    ahead = replace(with_lead_times(base), rolling=rolling)
    assert ahead.lead_time.tolist() == [lead_time]
    assert np.ravel(today(solve(ahead))).tolist() == sent


def test_a_depots_units_cover_only_the_regions_that_it_serves():
    base = problem([[2] * 3, [9] * 3], stockpile=[20, 4])
    limited = with_policy(base, serves=[[True, False], [True, True]])
    assert [units_needed(each, base.scenarios.need)[0] for each in (base, limited)] == [0, 5]
