"""Each region's lead time in a rolling plan, taken from the depots that can really supply it.

The plan looks ahead as far as its slowest order of today. While near depots have enough, that
stays short, and little is committed. Once they have not, it reaches to the farther ones.
"""

from dataclasses import replace

import numpy as np

from model.allocation.objective_constants import DEPOTS
from model.allocation.order_limits import OrderLimits
from model.allocation.problem import Problem
from model.allocation.rationing import from_nearest
from model.arrays import weighted_quantiles


def with_lead_times(problem: Problem) -> Problem:
    policy, scenarios = problem.policy, problem.staffed_need
    if len(policy.serves) == 1:
        return problem
    limits = OrderLimits.of(problem.start, policy, problem.lanes)
    free = np.minimum(limits.free_units[:, :1], limits.all_sends[:, :1]).clip(0)
    in_time = policy.serves & (policy.outbound_days < problem.start.days)
    stocked = in_time & (free >= policy.min_order)
    within = np.arange(problem.start.days) <= problem.last_covered[:, None]
    lack = (scenarios.need - problem.idle_stock).max(axis=2, where=within, initial=0)
    (likely,) = weighted_quantiles(lack, scenarios.weight, [DEPOTS.lack_quantile])
    wanted = np.maximum(likely, 0.01)  # so that every region finds its nearest depot with units
    send = from_nearest(policy, wanted[:, None], free, policy.priority, stocked)[:, :, 0]
    goes_without = send.sum(axis=0) < wanted - 1e-6
    return replace(problem, lead_time=policy.longest_send((send > 1e-6) | stocked & goes_without))
