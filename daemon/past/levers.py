"""Rank what the agency could change by the shortage that each change would save in two weeks.

Each lever is a what-if. All are played through the same joint paths, by the outlook's rollout.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial

import numpy as np

from daemon.past.compare import with_time_limit
from daemon.past.rerun import plan_from, stored_forecast
from daemon.past.what_if_changes import read_changes
from daemon.past.what_if_inputs import has_own_days, supposed_inputs
from daemon.planning.planner import PlannedDay
from daemon.process.clock import Progress
from daemon.settings.schema import SUGGESTED_RECALL_ABOVE, Settings
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.feed_settings import SATURDAY
from model.arrays import Floats
from model.display.analysis_results import Lever, LeverKind, LeverRanking
from model.ledger.position import Position
from model.simulation.rollout import ROLLOUT
from reports.analyses.levers_report import one_digit

_MORE_UNITS = 0.1  # of today's need
_SHARES = (0.25, 0.5)
_RECALL_ABOVE = (SUGGESTED_RECALL_ABOVE, 1.0)  # the first that is lower than the setting is tried
_MOST_STAFF_LEVERS = 2
# Savings are shown to one digit, so plans need no close proof. With lanes, the first plan is found
# whatever the time limit, and nearly all further time would go to proving it.
_GAP = 0.003
_SECONDS_WITH_LANES = 0.3
_SOLVES_AT_ONCE = 2


def levers_of(
    store: Store, run: Run, progress: Progress, seconds: float | None = None
) -> LeverRanking:
    """The levers on a stored run's morning. `seconds` limits each solve."""
    settings, position = store.runs.settings(run), store.runs.briefing(run).position
    # Gurobi's licence may allow only one solve at a time.
    solver = {"name": "highs", "gap": max(settings.solver.gap, _GAP)}
    if position.lanes:
        solver["time_limit"] = min(settings.solver.time_limit, _SECONDS_WITH_LANES)
    settings = settings.model_copy(update={"solver": settings.solver.model_copy(update=solver)})
    plan = partial(plan_from, stored_forecast(store, run))
    return rank_levers(with_time_limit(settings, seconds), position, plan, progress)


def rank_levers(
    settings: Settings,
    position: Position,
    plan: Callable[[Position, Settings], PlannedDay],
    progress: Progress = lambda *_: None,
) -> LeverRanking:
    base = plan(position, settings)
    names = np.array(base.position.names)

    def typical(values: Floats) -> Floats:
        """[region] values[path, region, day], summed over the days, on the outlook's paths."""
        return base.simulated.typically(values.sum(axis=2))

    def largest(figures: Floats) -> dict[str, float]:
        chosen = [n for n in np.argsort(-figures, kind="stable") if figures[n] >= 1]
        return dict(zip(names[chosen].tolist(), figures[chosen].tolist(), strict=True))

    def play(candidate: tuple[LeverKind, dict[str, str]]) -> Lever:
        kind, fields = candidate
        changed, supposed = supposed_inputs(settings, position, read_changes(fields), {})
        played = plan(supposed, changed).simulated
        saved = typical(base.simulated.waiting - played.waiting)
        givers = tuple(largest(typical(base.simulated.stock - played.stock)))
        staffed = base.outlook.by_name[fields["region"]].staffed if kind == "staff" else None
        return Lever(kind, float(saved.sum()), fields, givers, largest(-saved), staffed)

    threads, levers = ThreadPoolExecutor(_SOLVES_AT_ONCE), list[Lever]()
    try:  # the context holds the caller's solver processes
        playing = [threads.submit(copy_context().run, play, c) for c in _candidates(settings, base)]
        for done, lever in enumerate(playing, 1):
            progress(done, len(playing) + 1)
            levers.append(lever.result())
    finally:
        threads.shutdown(cancel_futures=True)
    return LeverRanking(
        days=base.simulated.waiting.shape[2],
        shortage=float(typical(base.simulated.waiting).sum()),
        levers=sorted(levers, key=lambda lever: -lever.saves),
    )


def _candidates(settings: Settings, base: PlannedDay) -> Iterator[tuple[LeverKind, dict[str, str]]]:
    """Each change that is not in force, with the fields of its what-if."""
    policy, outlook = settings.policy, base.outlook
    if base.problem.policy.has_stockpile:
        more = {"stockpile": f"+{max(one_digit(_MORE_UNITS * outlook.need.mean[0]), 1)}"}
        best = max(outlook.depots, key=lambda depot: depot.worth, default=None)
        yield "units", more | ({"depot": best.name} if best else {})
        if has_own_days(settings, base.position):
            yield "speed", {"days_sooner": "1"}
        elif policy.outbound_days:
            yield "speed", {"outbound_days": str(policy.outbound_days - 1)}
        if policy.turnaround_days:
            yield "turnaround", {"turnaround_days": str(policy.turnaround_days - 1)}
    batches = (batch for place in base.position.places for batch in place.out_of_service)
    if any(not b.in_turnaround and b.days_until_back(outlook.start) != 1 for b in batches):
        yield "repair", {"repair_days": "1"}
    lower = (above for above in _RECALL_ABOVE if above < (policy.recall_above or math.inf))
    if above := next(lower, None):
        yield "recalls", {"recall_above": str(above)}
    for share in _SHARES:
        if policy.shared_share < share:
            yield "lending", {"shared_share": str(share)}
    if closed := [day for day in outlook.dates[: ROLLOUT.days] if settings.calendar.is_closed(day)]:
        at_weekends = all(day.weekday() >= SATURDAY for day in closed)
        yield "weekends" if at_weekends else "closed days", {"closed": "none"}
    limited = sorted(outlook.regions, key=lambda r: -sum(r.without_staff[: ROLLOUT.days]))
    for region in limited[:_MOST_STAFF_LEVERS]:
        staffed = math.ceil(max(region.need.mean[: ROLLOUT.days]))
        if region.staffed is not None and staffed > region.staffed:
            yield "staff", {"region": region.name, "staffed": str(staffed)}
