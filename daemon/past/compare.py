"""Compare two stored runs, and say how much of the change each of their inputs explains."""

import itertools
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

from daemon.past.history import withdrawals
from daemon.past.rerun import StoredForecast, plan_from, stored_forecast
from daemon.process.clock import Progress
from daemon.settings.schema import Settings
from daemon.store.runs import require_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.places import standard_names
from model.display.comparison import (
    ComparedPlan,
    Comparison,
    carried_forward,
    figures_by_region,
    shapley_values,
)
from model.errors import InputError
from model.ledger.counterfactual import counterfactual_position
from model.ledger.decisions import Decision
from model.ledger.position import Position
from model.ledger.records import Shipment
from model.notice import Notice
from model.notice_kinds import Kind

_CAUSES = ("forecast", "inventory", "settings", "decisions", "lanes")
_EXPLAINED = ("outlook", "shortage", "sends")


def compare(store: Store, a: Run, b: Run) -> Comparison:
    first_shared = max(a.date, b.date)
    settings = store.runs.settings(a).differences(store.runs.settings(b))
    between = store.decisions.made_after(*sorted((a, b), key=lambda run: run.id))
    return Comparison(
        compared_plan(store, a, first_shared),
        compared_plan(store, b, first_shared),
        settings,
        withdrawals(a, b),
        decisions=tuple(decision for decision in between if decision.bears_on_plans),
    )


def compared_plan(store: Store, run: Run, day: date) -> ComparedPlan:
    """Return a stored run as one side of a comparison, with its position carried to `day`."""
    require_plan(run)
    briefing, depot = store.runs.briefing(run), store.runs.settings(run).depot
    position = carried_forward(
        briefing.position, briefing.outlook, lambda name, on: depot(name).produced_on(on), day
    )
    mark = " (withdrawn)" if run.status == "withdrawn" else ""
    return ComparedPlan(f"Run {run.id}{mark}", briefing.outlook, position)


def with_time_limit(settings: Settings, seconds: float | None) -> Settings:
    """Return the settings with each solve limited to about `seconds`, if that is given."""
    if seconds is None:
        return settings
    limits = {
        "time_limit": min(settings.solver.time_limit, seconds),
        "deadline_seconds": seconds + 15,
    }
    return settings.model_copy(update={"solver": settings.solver.model_copy(update=limits)})


def explain(
    store: Store, a: Run, b: Run, progress: Progress, seconds: float | None = None
) -> Comparison:
    """Compare two runs, and split the change among its causes by their Shapley values.

    The first shared day is planned once for each mix: a set of causes that are taken from run B,
    with the others from run A. Reported need goes with the forecast, which is made from it.
    `seconds` is the time for all those solves together.
    """
    comparison = compare(store, a, b)
    if not (dates := comparison.dates):
        raise InputError(f"Runs {a.id} and {b.id} share no day, so there is no change to explain.")
    forecasts = [stored_forecast(store, run) for run in (a, b)]
    positions = _mixed_positions(comparison, a, b)
    settings = [store.runs.settings(run) for run in (a, b)]
    causes = _differing_causes(comparison, forecasts, positions)
    figures = (*_EXPLAINED, "loans") if comparison.lends else _EXPLAINED
    mixes = [
        frozenset(mix) for n in range(len(causes) + 1) for mix in itertools.combinations(causes, n)
    ]

    totals: dict[str, dict[frozenset[str], float]] = {figure: {} for figure in figures}
    timed_out_gaps: list[float] = []
    for done, mix in enumerate(mixes):
        progress(done, len(mixes))
        position = positions["inventory" in mix, "decisions" in mix]
        reporting = comparison.b if "forecast" in mix else comparison.a
        position = _with_reports(position, reporting.position)
        if "lanes" in mix:
            position = replace(position, lanes=comparison.b.position.lanes)
        chosen = _for_regions(settings["settings" in mix], position.names)
        chosen = with_time_limit(chosen, seconds and seconds / len(mixes))
        planned = plan_from(forecasts["forecast" in mix], position, chosen)
        by_region = figures_by_region(ComparedPlan("", planned.outlook, position), dates)
        for figure in figures:
            totals[figure][mix] = sum(by_region[figure].values())
        if planned.plan.timed_out:
            timed_out_gaps.append(planned.plan.gap)
    progress(len(mixes), len(mixes))

    notes = list(comparison.notes)
    if timed_out_gaps:
        notes.append(Notice.of(Kind.ROUGH_SPLIT, gap=max(timed_out_gaps)))
    return replace(comparison, explained=_split(comparison, causes, totals), notes=tuple(notes))


def _differing_causes(
    comparison: Comparison,
    forecasts: Sequence[StoredForecast],
    positions: Mapping[tuple[bool, bool], Position],
) -> list[str]:
    """A setting that reads the forecast or makes the lanes counts under that cause instead."""
    changed = comparison.settings
    forecast_keys = [key for key in changed if key.startswith(("forecast.", "aliases."))]
    lane_keys = [key for key in changed if key.startswith("lanes.") and key != "lanes.only"]
    of_a, of_b = positions[False, True], positions[True, True]
    with_new_reports = _with_reports(of_a, of_b)
    new_file = forecasts[0].digest != forecasts[1].digest
    differs = {
        "forecast": new_file or bool(forecast_keys) or with_new_reports != of_a,
        "inventory": with_new_reports != of_b,
        "decisions": bool(comparison.decisions),
        "settings": len(changed) > len(forecast_keys) + len(lane_keys),
        "lanes": bool(comparison.lanes),
    }
    return [cause for cause in _CAUSES if differs[cause]]


def _split(
    comparison: Comparison, causes: list[str], totals: Mapping[str, Mapping[frozenset[str], float]]
) -> dict[str, dict[str, float]]:
    """Return each cause's part of the change in each figure. The remainder is "replanning"."""
    shown = [cause for cause in _CAUSES if cause in causes or cause not in ("decisions", "lanes")]
    explained: dict[str, dict[str, float]] = {cause: {} for cause in (*shown, "replanning")}
    for figure, by_mix in totals.items():
        parts = shapley_values(causes, by_mix.__getitem__)
        parts["replanning"] = comparison.total(figure).change - sum(parts.values())
        for cause, values in explained.items():
            values[figure] = parts.get(cause, 0.0)
    return explained


def _mixed_positions(comparison: Comparison, a: Run, b: Run) -> dict[tuple[bool, bool], Position]:
    """Return four positions, keyed by (has B's inventory, has B's decisions), with A's lanes."""
    of_a = comparison.a.position
    of_b = replace(comparison.b.position, lanes=of_a.lanes)
    if not comparison.decisions:
        return {(False, False): of_a, (False, True): of_a, (True, False): of_b, (True, True): of_b}
    old, new = _net_shipments(comparison.decisions, min(a.id, b.id), of_a.date)
    if a.id > b.id:
        old, new = new, old
    return {
        (False, False): of_a,
        (False, True): replace(counterfactual_position(of_a, old, new), holds=of_b.holds),
        (True, False): replace(counterfactual_position(of_b, new, old), holds=of_a.holds),
        (True, True): of_b,
    }


def _with_reports(position: Position, source: Position) -> Position:
    """Return the position with the need that `source` has on record, for the regions in both."""
    reports = {region.name: region.reports for region in source.regions}
    regions = (replace(r, reports=reports.get(r.name, r.reports)) for r in position.regions)
    return replace(position, regions=tuple(regions))


def _net_shipments(
    decisions: Sequence[Decision], earlier_run: int, day: date
) -> tuple[list[Shipment], list[Shipment]]:
    """Return the shipments that the decisions, net, took off and put on the earlier position."""
    change = Counter[Shipment]()
    answered: set[int | None] = set()
    for decision in decisions:
        order = decision.before
        # The day's own orders are in that run's schedule, and not yet in its position.
        only_planned = order and order.date == day and (order.run_id or 0) >= earlier_run
        if not (order and only_planned and order.id not in answered):
            change.subtract(decision.removed)
        change.update(decision.added)
        answered.add(order.id if order else None)
    return list((-change).elements()), list(change.elements())


def _for_regions(settings: Settings, regions: tuple[str, ...]) -> Settings:
    """Return the settings without the rules for regions that only the other run has."""

    def known(given: Collection[str]) -> list[str]:
        names = standard_names(given, settings.aliases, regions)
        return [written for written in given if names[written] in regions]

    depots = {
        name: depot.model_copy(
            update={
                "days": {n: depot.days[n] for n in known(depot.days)},
                "regions": known(depot.regions),
            }
        )
        for name, depot in settings.depots.items()
    }
    kept = {given: settings.regions[given] for given in known(settings.regions)}
    return settings.model_copy(update={"regions": kept, "depots": depots})
