"""Compare two stored runs, and say how much of the change each of their inputs explains."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from daemon.past.rerun import plan_from, stored_forecast
from daemon.process.clock import Progress
from daemon.settings.schema import Settings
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
from model.ledger.books import Shipment
from model.ledger.counterfactual import counterfactual_position
from model.ledger.decisions import Decision
from model.ledger.position import Position

_CAUSES = ("forecast", "inventory", "settings", "decisions", "lanes")
_EXPLAINED = ("shortage", "sends")


def compare(store: Store, a: Run, b: Run) -> Comparison:
    first_shared = max(a.date, b.date)
    settings = store.runs.settings(a).differences(store.runs.settings(b))
    between = store.log.unknown_to(*sorted((a, b), key=lambda run: run.id))
    return Comparison(
        side(store, a, first_shared),
        side(store, b, first_shared),
        settings,
        decisions=tuple(decision for decision in between if decision.bears_on_plans),
    )


def side(store: Store, run: Run, day: date) -> ComparedPlan:
    briefing, supply = store.runs.briefing(run), store.runs.settings(run).supply
    position = carried_forward(briefing.position, briefing.outlook, supply.produced_on, day)
    return ComparedPlan(f"Run {run.id}", briefing.outlook, position)


def within(settings: Settings, seconds: float | None) -> Settings:
    """The settings with a solve held to about this time."""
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
    """Plan the first shared day with each mix of the causes: one run's, or the other's."""
    comparison = compare(store, a, b)
    if not (dates := comparison.dates):
        raise InputError(f"Runs {a.id} and {b.id} share no day, so there is no change to explain.")
    files = [stored_forecast(store, run) for run in (a, b)]
    positions = _positions(comparison, a, b)
    settings = [store.runs.settings(run) for run in (a, b)]
    digests = {file.digest for file in files}
    reading = [key for key in comparison.settings if key.startswith(("forecast.", "aliases."))]
    laying = [
        key for key in comparison.settings if key.startswith("lanes.") and key != "lanes.only"
    ]
    figured = (*_EXPLAINED, "loans") if comparison.lends else _EXPLAINED
    differs = {
        "forecast": len(digests) > 1 or bool(reading),
        "inventory": positions[False, True] != positions[True, True],
        "decisions": bool(comparison.decisions),
        "settings": len(comparison.settings) > len(reading) + len(laying),
        "lanes": bool(comparison.lanes),
    }
    causes = [cause for cause in _CAUSES if differs[cause]]
    mixes = [
        frozenset(mix) for n in range(len(causes) + 1) for mix in itertools.combinations(causes, n)
    ]

    results: dict[frozenset[str], dict[str, float]] = {}
    cut_short: list[float] = []
    for mix in mixes:
        progress(len(results), len(mixes))
        position = positions["inventory" in mix, "decisions" in mix]
        if "lanes" in mix:
            position = replace(position, lanes=comparison.b.position.lanes)
        chosen = _for_regions(settings["settings" in mix], position.names)
        planned = plan_from(
            files["forecast" in mix], position, within(chosen, seconds and seconds / len(mixes))
        )
        found = figures_by_region(ComparedPlan("", planned.outlook, position), dates)
        results[mix] = {name: sum(found[name].values()) for name in figured}
        if planned.plan.timed_out:
            cut_short.append(planned.plan.gap)
    progress(len(mixes), len(mixes))

    named = [cause for cause in _CAUSES if cause not in ("decisions", "lanes") or differs[cause]]
    explained: dict[str, dict[str, float]] = {cause: {} for cause in (*named, "replanning")}
    for name in figured:
        parts = shapley_values(
            causes, {mix: result[name] for mix, result in results.items()}.__getitem__
        )
        parts["replanning"] = comparison.total(name).change - sum(parts.values())
        for cause, values in explained.items():
            values[name] = parts.get(cause, 0.0)
    notes = []
    if cut_short:
        notes.append(
            f"Solves were stopped at the time limit, up to {max(cut_short):.1%} from the best, so "
            "the split is rough."
        )
    return replace(comparison, explained=explained, notes=tuple(notes))


def _positions(comparison: Comparison, a: Run, b: Run) -> dict[tuple[bool, bool], Position]:
    """By whether it has B's inventory, and whether it has B's decisions, in place of A's.

    All have A's lanes.
    """
    of_a = comparison.a.position
    of_b = replace(comparison.b.position, lanes=of_a.lanes)
    if not comparison.decisions:
        return {(False, False): of_a, (False, True): of_a, (True, False): of_b, (True, True): of_b}
    old, new = _replaced(comparison.decisions, min(a.id, b.id), of_a.date)
    if a.id > b.id:
        old, new = new, old
    return {
        (False, False): of_a,
        (False, True): replace(counterfactual_position(of_a, old, new), holds=of_b.holds),
        (True, False): replace(counterfactual_position(of_b, new, old), holds=of_a.holds),
        (True, True): of_b,
    }


def _replaced(
    decisions: Sequence[Decision], earlier_run: int, day: date
) -> tuple[list[Shipment], list[Shipment]]:
    """What the decisions, taken together, took off the earlier run's position and put on it."""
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
    """One run's settings may have rules for a region that the other run lacks."""
    names = standard_names(list(settings.regions), settings.aliases, regions)
    kept = {given: rules for given, rules in settings.regions.items() if names[given] in regions}
    return settings.model_copy(update={"regions": kept})
