"""Solve again when several depots together exceed a region's daily cap.

A flow lets each depot use the whole cap. Column generation's master does not, so its solution says
how to divide each cap among the depots. With the caps divided, every flow obeys them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model.solver.column_generation.master import RestrictedMaster
from model.solver.depot_rules import with_divided_caps
from model.solver.flow.branch_and_bound import BranchAndBound
from model.solver.flow.rounding import flow_on_lending_days, lending_days, local_search
from model.solver.incumbent import Incumbent


def within_shared_caps(
    relaxed: Incumbent, gap: float, seconds_left: Callable[[], float]
) -> Incumbent:
    """An incumbent whose sends fit the regions' caps. Its bound holds for the whole network."""
    network = relaxed.network
    master = RestrictedMaster(network.with_lanes(np.zeros(len(network.lanes), dtype=bool)))
    master.run_coarse(gap, seconds_left)
    master.run(gap / 2, seconds_left)
    solution = master.solution()
    divided = with_divided_caps(network, solution.send)
    best = Incumbent.doing_nothing(divided)
    if network.has_lanes:
        BranchAndBound(best, gap, seconds_left).run()
        return replace(best, network=network, bound=relaxed.bound)
    lending = lending_days(divided, solution.stock, solution.recall)
    for found in local_search(divided, flow_on_lending_days(divided, lending, solution.stock)):
        best.offer(found)
    return replace(best, network=network, bound=max(relaxed.bound, master.lagrangian_bound))
