"""The rule of thumb for sharing too few units: by priority, and pro rata among equals."""

import numpy as np

from model.arrays import Floats, Ints, summed_by


def rationed(asked: Floats, available: Floats, giver: Ints, priority: Floats) -> Floats:
    """asked[claim, case], cut to fit available[giver, case]. Each claim is on one giver."""
    keys, tier = np.unique(np.column_stack([giver, -priority]), axis=0, return_inverse=True)
    tier, givers = tier.ravel(), keys[:, 0].astype(np.int64)
    total = summed_by(asked, tier, len(keys))
    earlier = total.cumsum(axis=0) - total
    left = available[givers] - (earlier - earlier[givers.searchsorted(givers)])
    return np.asarray(asked * (left / np.maximum(total, 1e-9)).clip(0, 1)[tier])
