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
    "priority": 1.0,
    "lends": True,
    "region_daily_cap": np.inf,
}


PER_DEPOT_AND_REGION = {"serves": True, "outbound_days": 0, "return_days": 0, "detour_cost": 0.0}
PER_DEPOT = {"daily_cap": np.inf, "reserve": 0}


def _shaped(rules, depots, regions):
    shapes = dict.fromkeys(PER_REGION, regions) | dict.fromkeys(PER_DEPOT, depots)
    shapes |= dict.fromkeys(PER_DEPOT_AND_REGION, (depots, regions))
    return {key: np.resize(v, shapes[key]) if key in shapes else v for key, v in rules.items()}


def policy(regions, depots=1, **rules):
    usual = PER_REGION | PER_DEPOT | PER_DEPOT_AND_REGION | {"move_cost": 0.05}
    return Policy(**_shaped(usual | rules, depots, regions))


def problem(need, own=0, stockpile=0, production=0, **rules):
    """need is [region, day], or [scenario, region, day] with equal weights. A list of stockpiles
    makes several depots."""
    need, stockpile = np.array(need, ndmin=3), np.array(stockpile, ndmin=1)
    (scenarios, regions, days), depots = need.shape, len(stockpile)
    production = np.resize(production, (depots, days))
    start = InitialState.at_rest(np.resize(own, regions), stockpile, production)
    weight = np.full(scenarios, 1 / scenarios)
    return Problem(Scenarios(need, weight), start, policy(regions, depots, **rules))


def with_start(base, **changes):
    for key in changes.keys() & {"stockpile", "supply"}:
        changes[key] = np.resize(changes[key], getattr(base.start, key).shape)
    if "sent_today" in changes:
        changes["shipped_today"] = int(np.sum(changes["sent_today"]))
    return replace(base, start=replace(base.start, **changes))


def with_policy(base, **changes):
    return replace(base, policy=replace(base.policy, **_shaped(changes, *base.policy.serves.shape)))


def with_random_depots(base, seed, depots):
    rng, (regions, days) = np.random.default_rng([seed, 2]), base.idle_stock.shape
    shape, most = (depots, regions), int(base.scenarios.need.max())
    out = rng.integers(0, 4, shape)
    start = replace(
        base.start,
        stockpile=rng.integers(0, most + 1, depots),
        supply=rng.integers(0, 2, (depots, days)) * rng.integers(0, 2, (depots, 1)),
    )
    rules = replace(
        base.policy,
        serves=rng.random(shape) < rng.choice([0.7, 1]),
        outbound_days=out,
        return_days=np.where(rng.random(shape) < 0.7, out, 1),
        detour_cost=0.01 * (out - out.min(axis=0)),
        daily_cap=rng.choice([np.inf, most // 3 + 1], depots),
        reserve=rng.integers(0, 2, depots),
    )
    return replace(base, start=start, policy=rules)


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
        with_policy(base, serves=rng.random() < 0.7),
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
