"""The master's bound is true at any prices, since it repairs those that would overstate it."""

import numpy as np
import pytest

from model.solver.column_generation.master import RestrictedMaster
from model.solver.network import Network
from tests.model.problems import problem, with_start
from tests.model.solver.exact import by_milp, case, no_limit, relaxed


def test_negative_prices_do_not_lift_the_bound_above_the_optimum():
    """At a price of -1, each of the 10 units that are left over would add 1 to the bound."""
    idle = problem([[0, 0]], stockpile=10)
    master = RestrictedMaster(Network.of(idle))
    master.try_prices(np.array([-1.0, -1.0]))
    assert master.lagrangian_bound == by_milp(idle).cost == 0


def test_rising_prices_do_not_lift_the_bound_above_the_optimum():
    """The 5 units can leave only on the second day. They would be paid for at its price, and
    credited at the first day's."""
    late = with_start(problem([[0, 5]], stockpile=5), closed_days=frozenset({0}))
    master = RestrictedMaster(Network.of(late))
    master.try_prices(np.array([0.0, 0.5]))
    assert master.lagrangian_bound == pytest.approx(by_milp(late).cost)


@pytest.mark.parametrize("seed", [2, 4])
def test_inexact_duals_never_lift_the_bound_above_the_optimum(seed):
    """HiGHS gives duals of the right sign only to within a tolerance, which is widened here."""
    small = relaxed(case(seed))
    master = RestrictedMaster(Network.of(small))
    master._lp.setOptionValue("dual_feasibility_tolerance", 0.5)
    master.run(1e-8, no_limit)
    assert master.lagrangian_bound <= by_milp(small).cost + 1e-6
    assert (np.diff(master.shadow_price, append=0) <= 0).all()
