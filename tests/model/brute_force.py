"""The optimum by trying every order on every day. Only the verifier says what is allowed, and what
it costs."""

import itertools

import numpy as np

from model.allocation import verifier
from model.allocation.problem import Schedule


def brute_force(problem):
    _, regions, days = problem.scenarios.need.shape
    feasible = [Schedule.empty(len(problem.start.stockpile), regions, days, len(problem.lanes))]
    for day in range(days):
        # Doing nothing more is always allowed, so a schedule's first days can be checked alone.
        tried = (longer for so_far in feasible for longer in _with_orders(problem, so_far, day))
        feasible = [schedule for schedule in tried if not verifier.violations(problem, schedule)]
    return min(verifier.objective(problem, schedule) for schedule in feasible)


def _with_orders(problem, so_far, day):
    """Every set of orders that asks for no more units than could be in each place that day."""
    policy, lanes = problem.policy, problem.lanes
    held, central = problem.stock(so_far)[:, day], problem.stockpile(so_far)[:, day].sum()
    every_unit = central + held.sum()
    passes_on = [
        n in lanes.target[lanes.days == 0]
        or (n in lanes.source and not policy.outbound_days[:, n].all())
        for n in range(len(held))
    ]
    most = np.where(passes_on, every_unit, held)
    nets = [range(-units, every_unit + 1) for units in most] * len(so_far.send)
    for net in map(np.array, itertools.product(*nets)):
        if net.sum() > central:
            continue
        for loans in itertools.product(*(range(units + 1) for units in most[lanes.source])):
            longer = Schedule(so_far.send.copy(), so_far.recall.copy(), so_far.loan.copy())
            by_depot = net.reshape(-1, len(held))
            longer.send[..., day], longer.recall[..., day] = by_depot.clip(0), (-by_depot).clip(0)
            longer.loan[:, day] = loans
            yield longer
