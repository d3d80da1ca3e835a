"""Perfect-foresight (wait-and-see) problems: the study's scenarios, and a replay's hindsight."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from model.allocation.problem import Policy, Problem, Schedule
from model.arrays import Floats, Ints
from model.simulation.baselines import carry_out

# Rerouting a unit takes at most two moves a day, so over a year this never outweighs a patient.
TIE_BREAK_COST = 1e-5


def shortage_only(policy: Policy) -> Policy:
    """The policy with its physical limits, but no preference other than less shortage."""
    return replace(
        policy,
        priority=np.ones_like(policy.priority),
        fairness=0.0,
        move_cost=TIE_BREAK_COST,
        detour_cost=TIE_BREAK_COST * policy.detour_cost,
        min_order=1,
        settle_days=0,
    )


def as_in_the_paper(policy: Policy) -> Policy:
    """The policy with one stockpile for all regions, and no lead times."""
    none = np.zeros_like(policy.outbound_days[:1])
    return replace(
        policy,
        serves=none == 0,
        outbound_days=none,
        return_days=none,
        detour_cost=none * 1.0,
        daily_cap=policy.daily_cap.sum(keepdims=True),
        reserve=policy.reserve.sum(keepdims=True),
        ready_days=0,
        turnaround_days=0,
    )


@dataclass(frozen=True)
class ForesightResult:
    """What a study keeps of one solve."""

    stock: Ints  # [region, day]
    schedule: Schedule
    absolute_gap: float  # objective less its lower bound
    shadow_price: float  # of one more unit in the opening stockpile


def shortage_if_followed(problem: Problem, schedule: Schedule) -> float:
    """Expected total shortage of one fixed schedule, with no lead times.

    In each scenario, regions release only what their own need there allows, and sends shrink to
    match. Foresight is held to that rule, so a schedule that ignored it could seem to beat it.
    """
    total = 0.0
    for need, weight in zip(problem.scenarios.need, problem.scenarios.weight, strict=True):
        now = problem.start
        for day, supply in enumerate(problem.start.supply.T):
            now = replace(now, stockpile=now.stockpile + supply, supply=0 * supply[:, None])
            wanted = schedule.since(day)
            done = carry_out(wanted, now, problem.policy, problem.lanes, need[:, day])
            send, recall = done.sent[:, 0], done.recalled[:, 0]
            now = replace(
                now,
                stock=now.stock + send - recall,
                stockpile=now.stockpile + int((recall - send).sum()),
            )
            total += float(weight * (need[:, day] - now.stock).clip(0).sum())
    return total


def ample_stockpile(problem: Problem) -> int:
    """An opening stockpile beyond which more units cannot help."""
    peaks: Floats = (problem.scenarios.need - problem.idle_stock).max(axis=(0, 2))
    return int(peaks.clip(0).sum()) + int(problem.policy.reserve.sum())


def smallest_stockpile(
    evaluate: Callable[[int], tuple[float, float]], level: float, ample: int
) -> int | None:
    """The least stockpile whose shortage is at most `level`; None if even `ample` is not enough.

    `evaluate` gives shortage and the stockpile's shadow price. Shortage falls ever more slowly with
    stock, so Newton's steps from below close in fast. They stay inside a bracket, which is halved
    whenever they make little headway.
    """
    if evaluate(ample)[0] > level:
        return None
    too_small, enough, trial, slow = -1, ample, ample // 2, 0
    while enough - too_small > 1:
        shortage, price = evaluate(trial)
        width = enough - too_small
        if shortage <= level:
            enough = trial
        else:
            too_small = trial
        step = trial + (shortage - level) / price if price > 1e-9 else None
        slow = slow + 1 if enough - too_small > width / 2 else 0
        if step is None or slow % 6 == 5 or not too_small <= step <= enough:
            step = (too_small + enough) / 2
        trial = min(max(int(np.ceil(step)), too_small + 1), enough - 1)
    return enough
