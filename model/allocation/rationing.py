"""Share out too few units by rule: by priority, pro rata, and from the nearest depot first."""

import numpy as np

from model.allocation.problem import Policy
from model.arrays import Bools, Floats, Ints, summed_by


def rationed(asked: Floats, available: Floats, giver: Ints, priority: Floats) -> Floats:
    """asked[claim, case], cut to fit available[giver, case]. Each claim is on one giver.

    Too few units are shared by priority, and pro rata among equals.
    """
    keys, tier = np.unique(np.column_stack([giver, -priority]), axis=0, return_inverse=True)
    tier, givers = tier.ravel(), keys[:, 0].astype(np.int64)
    total = summed_by(asked, tier, len(keys))
    earlier = total.cumsum(axis=0) - total
    left = available[givers] - (earlier - earlier[givers.searchsorted(givers)])
    return np.asarray(asked * (left / np.maximum(total, 1e-9)).clip(0, 1)[tier])


def from_nearest(
    policy: Policy, wanted: Floats, free: Floats, priority: Floats, may_send: Bools
) -> Floats:
    """send[depot, region, case] of wanted[region, case], out of free[depot, case].

    Each region asks its nearest depot, and then the next for the rest, where may_send[depot,
    region] allows.
    """
    send, regions = np.zeros((len(free), *wanted.shape)), np.arange(len(wanted))
    for depot in policy.nearest_first:
        given = rationed(wanted * may_send[depot, regions, None], free, depot, priority)
        send[depot, regions] = given
        wanted, free = wanted - given, free - summed_by(given, depot, len(free))
        if not ((wanted > 1e-6).any(axis=0) & (free > 1e-6).any(axis=0)).any():
            break
    return send
