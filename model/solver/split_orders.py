"""Put a region's order of today on one depot's truck, where a second truck saves little."""

from dataclasses import replace

import numpy as np

from model.allocation.objective_constants import DEPOTS
from model.allocation.problem import Schedule
from model.solver.flow.rounding import within_the_rules
from model.solver.incumbent import Incumbent
from model.solver.network import Network
from model.solver.solver_constants import ROUTES


def consolidated(best: Incumbent, gap: float) -> Schedule:
    """The incumbent's schedule with fewer splits. Those may widen the gap, but only to `gap`."""
    network, schedule, cost = best.network, best.schedule, best.cost
    most = max(cost + 1e-7, best.bound + gap * max(cost, 1))
    depots_used = ((schedule.send + schedule.recall)[:, :, 0] > 0).sum(axis=0)
    for region in np.flatnonzero(depots_used > 1)[: ROUTES.most_splits].tolist():
        units = (schedule.send + schedule.recall)[:, region, 0]
        for depot in (-units).argsort(kind="stable")[:2].tolist():
            found = _with_one_depot(network, schedule, region, depot)
            if found and (new := network.cost(found)) <= min(cost + DEPOTS.split_cost, most):
                schedule, cost = found, new
                break
    return schedule


def _with_one_depot(
    network: Network, schedule: Schedule, region: int, depot: int
) -> Schedule | None:
    """Solve again with the region's orders of today on that depot, and no new order today."""
    merged = Schedule(schedule.send.copy(), schedule.recall.copy(), schedule.loan)
    for orders in (merged.send, merged.recall):
        orders[:, region, 0] = orders[:, region, 0].sum() * (np.arange(network.depots) == depot)
    is_later = np.arange(network.shape[1]) > 0
    narrowed = replace(
        network,
        send_cap=np.where(is_later | (merged.send > 0), network.send_cap, 0.0),
        may_recall=network.may_recall & (is_later | (merged.recall > 0)),
    )
    its_own = np.arange(network.shape[0]) == region
    found = within_the_rules(narrowed, merged, network.stock(schedule), its_own)
    unsettled = found and (network.settling(found) * found.outflow(network.lanes)).any()
    return None if unsettled else found
