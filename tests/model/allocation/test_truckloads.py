"""Orders that are not worth a truck."""

from dataclasses import replace

import numpy as np

from model.allocation.objective_constants import ObjectiveWeights
from model.allocation.terminal_cost import rolling_objective
from model.allocation.truckloads import with_truckloads
from model.solver.solve import solve
from tests.model.problems import problem, with_policy, with_start


def todays(base, load):
    base = replace(
        base, rolling=rolling_objective(base, base.scenarios.need * 1.0, ObjectiveWeights())
    )
    schedule = solve(with_truckloads(base, load)).schedule
    return (schedule.sent - schedule.recalled)[:, 0].tolist()


def one_more_patient(chances_in_50, stockpile):
    need = [[[0, 0, int(n < chances_in_50), 0], [0, 0, 0, 9]] for n in range(50)]
    return problem(need, stockpile=stockpile, outbound_days=2)


def test_a_small_send_is_filled_up_while_units_are_plenty_and_waits_if_it_is_only_a_precaution():
    assert [todays(one_more_patient(20, 100), load)[0] for load in (1, 5)] == [1, 5]
    assert [todays(one_more_patient(3, 100), load)[0] for load in (1, 5)] == [1, 0]


def test_a_single_scarce_unit_still_goes_to_a_patient_who_will_be_waiting():
    assert todays(one_more_patient(50, 3), 5)[0] == 1


def test_a_few_idle_units_are_not_recalled_until_they_fill_a_truck():
    base = problem([[0] * 9, [0] * 5 + [30] * 4], outbound_days=2, return_days=1)
    recalled = [todays(with_start(base, stock=np.array([n, 0])), 5)[0] for n in (4, 5)]
    assert recalled == [0, -5]


def test_with_recall_above_they_are_recalled_for_patients_whom_the_stockpile_cannot_serve():
    def recalled(stockpile, **rules):
        base = problem([[0] * 9, [30] * 9], stockpile=stockpile, outbound_days=2, return_days=1)
        return -todays(with_policy(with_start(base, stock=np.array([3, 0])), **rules), 5)[0]

    assert [recalled(0, recall_above=1.1), recalled(100, recall_above=1.1), recalled(0)] == [
        3,
        0,
        0,
    ]
