"""The paper's analysis: every scenario of every setting solved with perfect foresight."""

import hashlib
import pickle
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from daemon.analysis.opening_books import books_from_inventory
from daemon.analysis.study_workers import solve_one
from daemon.feeds.fallbacks import read_or_raise
from daemon.planning.solver_client import solver_options
from daemon.process.clock import Progress
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings, SolverSettings
from ingest.feed_settings import LanesFeed
from ingest.findings import first_few
from ingest.forecast.forecast_reader import ForecastFile
from ingest.table.region_day_array import Scope
from model.allocation.problem import Problem, Scenarios
from model.arrays import Floats, whole
from model.demand.paper_cases import CaseSample, Draw, sample_case
from model.display.analysis_results import Study, StudyRow, StudySetting
from model.errors import InputError
from model.ledger.position import Position
from model.ledger.roll_forward import position_on
from model.simulation.perfect_foresight import (
    ForesightResult,
    ample_stockpile,
    as_in_the_paper,
    shortage_if_followed,
    shortage_only,
    smallest_stockpile,
)

_AXES = {"reserved_share", "shared_share", "safety_factor"}


@dataclass(frozen=True)
class StudyRequest:
    start: date
    days: int
    grid: Sequence[StudySetting]
    draw: Draw = "stratified"
    compare_plans: bool = False
    max_shortage: float | None = None


class _Solves:
    """Hands problems to the executor, each distinct one once."""

    def __init__(self, solver: SolverSettings, executor: Executor, progress: Progress) -> None:
        self._solver, self._executor, self._progress = solver, executor, progress
        self._futures: dict[bytes, Future[ForesightResult]] = {}
        self._done: set[Future[ForesightResult]] = set()

    def submit(self, problem: Problem) -> Future[ForesightResult]:
        key = hashlib.sha256(pickle.dumps(problem)).digest()
        if key not in self._futures:
            options = solver_options(self._solver)
            seconds = self._solver.time_limit, self._solver.licence_seconds
            self._futures[key] = self._executor.submit(solve_one, problem, options, *seconds)
        return self._futures[key]

    def results(self, problems: Sequence[Problem]) -> list[ForesightResult]:
        found = []
        for future in [self.submit(problem) for problem in problems]:
            found.append(future.result())
            self._done.add(future)
            self._progress(len(self._done), len(self._futures))
        return found


def run_study(
    settings: Settings, request: StudyRequest, executor: Executor, progress: Progress
) -> tuple[Study, list[str]]:
    """Run the study. Returns its results, and the warnings about its inputs."""
    settings.require_sources("forecast", "inventory")
    count, seed = settings.scenarios.count, settings.scenarios.seed
    if count < 2:
        raise InputError("scenarios.count: a study needs at least 2 scenarios, one for each tail.")
    books, warnings = books_from_inventory(settings, request.start)
    if settings.lanes.source or settings.lanes.nearest or settings.lanes.only:
        warnings.append(
            "A study is the paper's model, in which every move goes through the stockpile, so "
            "[lanes] is left out. `backtest` and `what-if` use it."
        )
        settings = settings.model_copy(update={"lanes": LanesFeed()})
    opening = position_on(books, request.start)
    scope = Scope(opening.names, request.start, request.days)
    reading = read_or_raise(
        settings.forecast,
        request.start,
        lambda file: ForecastFile(file, settings.forecast, settings.aliases).select(scope),
    )
    forecast = reading.forecast
    if forecast.days < request.days:
        raise InputError(
            f"The forecast ends on {forecast.dates[-1]}. Give --days {forecast.days} or fewer."
        )

    band, cases = forecast.band(), dict.fromkeys(setting.case for setting in request.grid)
    samples = {case: sample_case(band, case, count, seed, request.draw) for case in cases}
    problems = [_problem(settings, s, opening, samples[s.case].scenarios) for s in request.grid]
    solves = _Solves(settings.solver, executor, progress)
    for problem in problems:
        whole_plans = _single_schedules(problem) if request.compare_plans else []
        for part in _one_per_scenario(problem) + whole_plans:
            solves.submit(part)
    rows = [
        _row(setting, problem, samples[setting.case], request, solves)
        for setting, problem in zip(request.grid, problems, strict=True)
    ]
    stockpile = opening.in_depots("morning")
    scenarios = {case: sample.scenarios for case, sample in samples.items()}
    study = Study(
        forecast.regions,
        forecast.dates,
        stockpile,
        count,
        request.draw,
        request.max_shortage,
        scenarios,
        rows,
    )
    if fixed := [region.name for region in opening.regions if region.other_use is not None]:
        warnings.append(
            f"The inventory gives `other_use` for {first_few(fixed)}. That figure is kept there, "
            "whatever the reserved share."
        )
    staffed = opening.staffed(policy_for(settings, opening.names))
    if settings.calendar.closed or np.isfinite(staffed).any():
        warnings.append("As in the paper, a study leaves out closed days and limits of staff.")
    if len(opening.depots) > 1:
        warnings.append("As in the paper, a study takes all depots as one stockpile.")
    if own := [name for name, rules in settings.regions.items() if rules.model_fields_set & _AXES]:
        warnings.append(
            f"{first_few(own)}: the rules under [regions] are kept, whatever the grid says."
        )
    return study, [*warnings, *reading.findings.warnings, *reading.findings.assumptions]


def _problem(
    settings: Settings, setting: StudySetting, opening: Position, scenarios: Scenarios
) -> Problem:
    shares = {key: value for key, value in vars(setting).items() if key != "case"}
    varied = settings.model_copy(update={"policy": settings.policy.model_copy(update=shares)})
    policy = as_in_the_paper(shortage_only(policy_for(varied, opening.names)))
    production = settings.production(opening.depot_names, opening.date, scenarios.need.shape[2])
    # The day's production is kept apart, so that `stockpile` is the opening stock alone.
    start = replace(
        opening.start(policy, production),
        stockpile=np.array([opening.in_depots("morning")]),
        supply=production.sum(axis=0, keepdims=True),
        shipped_today=0,
        staffed=np.inf,
    )
    return Problem(scenarios, start, policy)


def _one_per_scenario(problem: Problem) -> list[Problem]:
    return [replace(problem, scenarios=Scenarios.certain(need)) for need in problem.scenarios.need]


def _single_schedules(problem: Problem) -> list[Problem]:
    """One schedule for all the scenarios, and one for their mean."""
    return [problem, replace(problem, scenarios=Scenarios.certain(whole(problem.scenarios.mean)))]


def _foresight(problem: Problem, solves: _Solves) -> tuple[Floats, list[ForesightResult]]:
    """shortage[scenario, region, day], and the solves behind it."""
    solved = solves.results(_one_per_scenario(problem))
    return (problem.scenarios.need - np.array([s.stock for s in solved])).clip(0) * 1.0, solved


def _row(
    setting: StudySetting,
    problem: Problem,
    sample: CaseSample,
    request: StudyRequest,
    solves: _Solves,
) -> StudyRow:
    weight = problem.scenarios.weight
    shortage, solved = _foresight(problem, solves)
    totals = shortage.sum(axis=(1, 2))
    total = float(weight @ totals)

    extras: dict[str, float | None] = {}
    if request.compare_plans:
        single, for_mean = solves.results(_single_schedules(problem))
        extras["single_schedule"] = shortage_if_followed(problem, single.schedule)
        extras["mean_forecast"] = shortage_if_followed(problem, for_mean.schedule)
    if request.max_shortage is not None:

        def with_stockpile(units: int) -> tuple[float, float]:
            start = replace(problem.start, stockpile=np.array([units]))
            short, parts = _foresight(replace(problem, start=start), solves)
            prices = [part.shadow_price for part in parts]
            return float(weight @ short.sum(axis=(1, 2))), float(weight @ prices)

        extras["smallest_stockpile"] = smallest_stockpile(
            with_stockpile, request.max_shortage, ample_stockpile(problem)
        )
    gaps = np.minimum([s.absolute_gap for s in solved], totals)
    return StudyRow(
        setting=setting,
        shortage=np.tensordot(weight, shortage, 1),
        inflow=weight @ np.array([s.schedule.sent.sum(axis=1) for s in solved]),
        outflow=weight @ np.array([s.schedule.recalled.sum(axis=1) for s in solved]),
        standard_error=sample.standard_error(totals),
        gap=float(weight @ gaps) / max(total, 1.0),
        extras=extras,
    )
