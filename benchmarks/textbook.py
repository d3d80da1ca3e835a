"""The big-M extensive form as a textbook would write it, on HiGHS, for comparison.

    python -m benchmarks.textbook DATABASE SECONDS

solves the latest run stored in DATABASE, and prints its objective and bound as JSON.
"""

import json
import sys
from pathlib import Path

from pyomo.core import (
    Binary,
    ConcreteModel,
    ConstraintList,
    Objective,
    Var,
    quicksum,
)

from daemon.past.rerun import rerun
from daemon.settings.service import StoreSettings
from daemon.store.store import open_store
from model.allocation.problem import Problem
from model.solver.milp.backend import solve_model


def textbook_model(problem: Problem) -> ConcreteModel:
    """One shortage variable per scenario, one binary per region-day, and all units as big M."""
    policy, start, scenarios = problem.policy, problem.start, problem.scenarios
    assert not policy.fairness, "the textbook form has no fairness term"
    futures, regions, days = map(range, scenarios.need.shape)
    need, keep = scenarios.need.tolist(), problem.keep.tolist()
    big = int(start.stockpile[0] + start.supply.sum() + start.stock.sum())
    out, back = policy.outbound_days[0].tolist(), policy.return_days[0].tolist()

    m = ConcreteModel()
    # Moves come out whole once the binaries are settled, and declaring them so slows HiGHS down.
    m.send = Var(regions, days, bounds=(0, None))
    m.recall = Var(regions, days, bounds=(0, None))
    m.lending = Var(regions, days, domain=Binary)
    m.stock = Var(regions, days, bounds=(0, None))
    m.stockpile = Var(days, bounds=(0, None))
    m.short = Var(futures, regions, days, bounds=(0, None))
    m.rules = ConstraintList()
    for t in days:
        for n in regions:
            before = (m.stock[n, t - 1] if t else int(start.stock[n])) + int(start.inbound[n, t])
            arriving = m.send[n, t - out[n]] if t >= out[n] else 0
            m.rules.add(m.stock[n, t] == before + arriving - m.recall[n, t])
            m.rules.add(m.recall[n, t] <= big * m.lending[n, t])
            m.rules.add(m.stock[n, t] >= keep[n][t] * m.lending[n, t])
            for s in futures:
                m.rules.add(m.short[s, n, t] >= need[s][n][t] - m.stock[n, t])
        returned = quicksum(m.recall[n, t - back[n]] for n in regions if t >= back[n])
        sent = quicksum(m.send[n, t] for n in regions)
        before = (m.stockpile[t - 1] if t else int(start.stockpile[0])) + int(start.supply[0, t])
        m.rules.add(m.stockpile[t] == before + returned - sent)
    weight = scenarios.weight.tolist()
    shortage = quicksum(weight[s] * short for (s, _, _), short in m.short.items())
    m.cost = Objective(
        expr=shortage + policy.move_cost * quicksum([*m.send.values(), *m.recall.values()])
    )
    return m


def main(database: str, seconds: str) -> None:
    with open_store(StoreSettings(path=Path(database))) as store:
        problem = rerun(store, store.runs.find("latest")).problem
    solution = solve_model(textbook_model(problem), "highs", 1e-4, lambda: float(seconds))
    print(json.dumps({"objective": solution.objective, "lower_bound": solution.bound}))


if __name__ == "__main__":
    main(*sys.argv[1:])
