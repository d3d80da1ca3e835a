"""Small problems to test on."""

from dataclasses import replace

import numpy as np

from model.allocation.lanes import Lanes
from model.allocation.problem import (
    BarredOrders,
    InitialState,
    Policy,
    Problem,
    RollingObjective,
    Scenarios,
)

PER_REGION = {
    "reserved_share": 0.0,
    "shared_share": 0.0,
    "safety_factor": 1.0,
    "outbound_days": 0,
    "return_days": 0,
    "priority": 1.0,
    "lends": True,
    "region_daily_cap": np.inf,
}


def policy(regions, **rules):
    each = {key: np.resize(rules.pop(key, usual), regions) for key, usual in PER_REGION.items()}
    return Policy(**each, **{"move_cost": 0.05} | rules)


def problem(need, own=0, stockpile=0, production=0, **rules):
    """need is [region, day], or [scenario, region, day] with equal weights."""
    need = np.array(need, ndmin=3)
    scenarios, regions, days = need.shape
    start = InitialState.at_rest(np.resize(own, regions), stockpile, np.resize(production, days))
    return Problem(
        Scenarios(need, np.full(scenarios, 1 / scenarios)), start, policy(regions, **rules)
    )


def with_start(base, **changes):
    return replace(base, start=replace(base.start, **changes))


def with_policy(base, **changes):
    return replace(base, policy=replace(base.policy, **changes))


def with_rolling(base, seed):
    rng, (_, regions, _) = np.random.default_rng(seed), base.scenarios.need.shape
    level = np.sort(rng.integers(0, base.scenarios.need.max() + 2, (regions, 3)))
    fill = rng.permutation(level[:, 1:]) + 1
    price = rng.choice([0, 0.03, 0.4, 1.2], (regions, 3))
    return replace(
        base,
        rolling=RollingObjective(
            rng.choice([0.02, 0.3]), 0.4, level, price, fill, np.full(fill.shape, 0.1)
        ),
    )


def with_lanes(base, *rows):
    """Each row has a lane's source, target and days, and perhaps its cost and cap."""
    usual = (0, 0, 0, base.policy.move_cost, np.inf)
    columns = zip(*(row + usual[len(row) :] for row in rows), strict=True)
    return replace(base, lanes=Lanes(*map(np.array, columns), np.zeros(len(rows), int)))


def with_random_lanes(base, seed, count, rules=False):
    rng, (regions, days) = np.random.default_rng([seed, 1]), base.idle_stock.shape
    pairs = rng.permutation([(m, n) for m in range(regions) for n in range(regions) if m != n])
    rows = [(m, n, rng.choice([0, 1, 1, 2])) for m, n in pairs[:count]]
    if not rules:
        return with_lanes(base, *rows)
    base = with_lanes(
        with_policy(base, has_stockpile=rng.random() < 0.7),
        *((*row, rng.choice([0, 0.05, 0.3]), rng.choice([np.inf, 1, 3])) for row in rows),
    )
    return replace(
        base,
        lanes=replace(base.lanes, lent_today=rng.integers(0, 2, count)),
        risk_keep_level=rng.integers(0, base.scenarios.need.max() + 1, (regions, days)) // 2,
        barred=BarredOrders(*(rng.random(size) < 0.15 for size in (regions, regions, count))),
    )


def random_problem(seed, regions, days, most, rules=False):
    rng = np.random.default_rng(seed)
    need = rng.integers(0, most + 1, (rng.integers(1, 4), regions, days))
    need *= rng.random((regions, days)) < 0.7
    extra = {}
    if rules:
        extra = {
            "fairness": rng.choice([0, 0.5]),
            "priority": rng.choice([1.0, 2.5], regions),
            "lends": rng.random(regions) < 0.85,
            "region_daily_cap": rng.choice([np.inf, np.inf, most // 2], regions),
            "daily_cap": rng.choice([np.inf, most // 2 + 1]),
            "reserve": rng.integers(0, 2),
            "min_order": rng.choice([1, 2, most // 2 + 1]),
            "settle_days": rng.integers(0, 3),
        }
    base = problem(
        need,
        own=rng.integers(0, most + 1, regions),
        stockpile=int(rng.integers(0, most + 1)),
        production=rng.integers(0, 2, days),
        shared_share=rng.choice([0, 0.5, 1], regions),
        safety_factor=rng.choice([0.5, 1, 1.5], regions),
        outbound_days=rng.integers(0, 3, regions),
        return_days=rng.integers(0, 2, regions),
        move_cost=rng.choice([0, 0.05, 0.4]),
        **extra,
    )
    base = replace(base, scenarios=Scenarios(need, rng.dirichlet(np.ones(len(need)))))
    base = with_start(base, inbound=(rng.random((regions, days)) < 0.15) * 1)
    if rules:
        standing = rng.choice([0, 0, 0, 1, -1], regions)
        base = with_start(
            base,
            days_since_send=rng.choice([np.inf, 1], regions),
            sent_today=standing.clip(0),
            recalled_today=(-standing).clip(0),
            no_send_days={int(rng.integers(regions)): int(rng.integers(3))},
            no_recall_days={int(rng.integers(regions)): int(rng.integers(3))},
            closed_days=frozenset(np.flatnonzero(rng.random(days) < 0.2).tolist()),
            staffed=rng.choice([np.inf, np.inf, np.inf, most // 2], regions),
        )
        base = with_policy(base, recall_above=rng.choice([np.inf, 1, 1.25], regions))
    return base
