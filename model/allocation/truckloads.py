"""Bar today's orders that are not worth a truck, or fill them up to a load.

A truck is worth sending with a full load, or for a patient who will probably be waiting. This is
decided for each region before the solve, so the gap is proved for the orders that remain.
"""

from dataclasses import replace

import numpy as np

from model.allocation.objective_constants import TRUCKLOADS
from model.allocation.problem import BarredOrders, Problem, RollingObjective
from model.arrays import Bools, Floats, Ints, weighted_quantiles


def with_truckloads(problem: Problem, load: int) -> Problem:
    """The problem with its small orders barred. Only a rolling plan has its sends judged."""
    if load <= 1:
        return problem
    objective = problem.rolling
    spares_no_load = problem.idle_stock[:, 0] - problem.keep[:, 0] < load
    no_recall, no_send = spares_no_load, np.zeros_like(spares_no_load)
    patient_waits = np.ones_like(spares_no_load)
    if objective:
        move_cost = problem.policy.move_cost * objective.move_share
        held = problem.on_last_covered(problem.idle_stock)
        sent_units = held[:, None] + np.arange(1, load + 1)
        gain = _gain(problem, objective, sent_units)
        pays_in_full = gain[:, -1] > move_cost
        reward = TRUCKLOADS.fill_reward * move_cost
        pays_if_filled = (gain[:, -1] > move_cost - reward) & (gain.mean(axis=1) > move_cost)
        filled = pays_if_filled & ~pays_in_full & (held + load <= problem.start.staffed)
        first_is_used = _chance_of_use(problem, sent_units[:, :1]).max(axis=(1, 2))
        patient_waits = first_is_used >= TRUCKLOADS.likely
        nearest = problem.policy.at_nearest(problem.policy.outbound_days)
        if problem.lead_time is not None:  # a near depot may reach a patient sooner than that
            patient_waits |= _is_short(problem, nearest, problem.lead_time)
        no_send = ~(pays_in_full | filled | patient_waits)

        last_recalled_unit = held[:, None] + 1 - load
        no_recall = no_recall | (-_gain(problem, objective, last_recalled_unit)[:, 0] <= move_cost)
        if _stockpile_falls_short(problem):  # then idle loans add up, however few each region has
            no_recall &= np.isinf(problem.policy.recall_above)
        objective = objective.with_cost_below((held + load) * filled, reward * filled)
    no_loan = _barred_loans(problem, spares_no_load, ~no_send, patient_waits)
    return replace(problem, rolling=objective, barred=BarredOrders(no_send, no_recall, no_loan))


def _stockpile_falls_short(problem: Problem) -> bool:
    """Whether more patients will probably be waiting than the stockpile has units for."""
    scenarios, start = problem.staffed_need, problem.start
    lacking = problem.on_last_covered(scenarios.need - problem.idle_stock)
    (likely,) = weighted_quantiles(lacking, scenarios.weight, [1 - TRUCKLOADS.likely])
    return bool(likely.clip(0).sum() > (start.stockpile - problem.policy.reserve).clip(0).sum())


def _barred_loans(problem: Problem, spares_no_load: Bools, takes: Bools, waits: Bools) -> Bools:
    """[lane] A lane stays open for a patient, or for a load that the borrower may take."""
    lanes = problem.lanes
    waits = waits | _is_short(problem, 0 * problem.arrival, problem.arrival)  # only a loan helps
    if not problem.policy.has_stockpile:  # the only way to a region may be through others
        takes, waits = (np.isfinite(lanes.distance_to(ends, 1.0)) for ends in (takes, waits))
    carries_a_load = ~spares_no_load[lanes.source] & takes[lanes.target]
    return np.asarray(~carries_a_load & ~waits[lanes.target])


def _is_short(problem: Problem, first: Ints, end: Ints) -> Bools:
    """[region] will probably have a patient waiting on a day from first[region] to before end."""
    scenarios, days = problem.staffed_need, np.arange(problem.start.days)
    chance = np.tensordot(scenarios.weight, scenarios.need > problem.idle_stock, 1)
    within = (first[:, None] <= days) & (days < end[:, None])
    return np.asarray(((chance >= TRUCKLOADS.likely) & within).any(axis=1))


def _chance_of_use(problem: Problem, units: Ints) -> Floats:
    """[region, k, covered day] the chance that the region needs units[region, k] or more."""
    need = problem.on_covered_days(problem.staffed_need.need)
    return np.tensordot(problem.scenarios.weight, need[:, :, None] >= units[:, :, None], 1)


def _gain(problem: Problem, objective: RollingObjective, units: Ints) -> Floats:
    """[region, k] the shortage that unit number units[region, k] saves, less its terminal cost."""
    is_above = units[:, :, None] > objective.above_level[:, None]
    terminal_cost = (is_above * objective.above_price[:, None]).sum(axis=2)
    saved = problem.policy.priority[:, None] * _chance_of_use(problem, units).sum(axis=2)
    return np.asarray(saved - terminal_cost)
