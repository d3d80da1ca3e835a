"""No order that is not worth a truck. This is settled before the solve, so the proof still holds.

A truck is worth sending with a full load, or for a patient who will probably be waiting.
"""

from dataclasses import replace

import numpy as np

from model.allocation.problem import BarredOrders, Problem, RollingObjective
from model.arrays import Bools, Floats, Ints

_PROBABLY = 0.5
_SLIGHTLY = 1.25  # the units that fill a truck earn this multiple of the cost of moving them


def with_truckloads(problem: Problem, load: int) -> Problem:
    """Closes today's small recalls. A rolling plan's small sends are closed, or filled up.

    A lane stays open if its lender can spare a load that the borrower may take, or for a patient.
    """
    if load <= 1:
        return problem
    policy, terms, lanes = problem.policy, problem.rolling, problem.lanes
    less_than_a_load = problem.idle_stock[:, 0] - problem.keep[:, 0] < load
    no_recall, no_send = less_than_a_load, np.zeros_like(less_than_a_load)
    for_a_patient = ~no_send
    if terms:
        move = policy.move_cost * terms.move_share
        held = problem.on_arrival(problem.idle_stock)
        chance, cost = _units(problem, terms, held[:, None] + np.arange(1, load + 1))
        gain = policy.priority[:, None] * chance - cost
        full = gain[:, -1] > move
        filled = ~full & (gain[:, -1] > (1 - _SLIGHTLY) * move) & (gain.mean(axis=1) > move)
        for_a_patient = chance[:, 0] >= _PROBABLY
        no_send = ~full & ~filled & ~for_a_patient
        terms = terms.costing_below((held + load) * filled, _SLIGHTLY * move * filled)

        chance, cost = _units(problem, terms, held[:, None] + 1 - load)
        no_recall = no_recall | ((cost - policy.priority[:, None] * chance)[:, 0] <= move)
    takes, for_a_patient = ~no_send, for_a_patient | _short_before_arrival(problem)
    if not policy.has_stockpile:  # the only way to a region may be through others
        takes, for_a_patient = lanes.leading_to(takes), lanes.leading_to(for_a_patient)
    no_loan = (less_than_a_load[lanes.source] | ~takes[lanes.target]) & ~for_a_patient[lanes.target]
    return replace(problem, rolling=terms, too_small=BarredOrders(no_send, no_recall, no_loan))


def _short_before_arrival(problem: Problem) -> Bools:
    """[region] will probably have a patient waiting, whom only a loan could reach."""
    scenarios = problem.scenarios
    chance = np.tensordot(scenarios.weight, scenarios.need > problem.idle_stock, 1)
    early = np.arange(chance.shape[1]) < problem.arrival[:, None]
    return np.asarray(((chance >= _PROBABLY) & early).any(axis=1))


def _units(problem: Problem, terms: RollingObjective, units: Ints) -> tuple[Floats, Floats]:
    """For units[region, k] of the stock: the chance of use on arrival, and the commitment cost."""
    need = problem.on_arrival(problem.scenarios.need)
    chance = np.tensordot(problem.scenarios.weight, need[:, :, None] >= units, 1)
    return chance, ((units[:, :, None] > terms.level[:, None]) * terms.price[:, None]).sum(axis=2)
