"""Replay a folder of counted epidemics, and print the plan beside a rule of thumb.

python -m benchmarks.waves FOLDER [--agency-week] [--leave-out] [--try COMMITMENT ...]
"""

import argparse
import atexit
import itertools
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks import fit
from benchmarks.counted import SUPPLY, Wave, waves_in
from benchmarks.measure import print_row
from daemon.analysis.replay import Epidemic, Reporting, replay, replay_policy
from daemon.analysis.replay_inputs import load_epidemic
from daemon.analysis.study_workers import executor
from daemon.planning.planner import Tuning
from daemon.settings.load import load_settings
from daemon.settings.schema import SUGGESTED_RECALL_ABOVE, Settings
from model.allocation.objective_constants import ObjectiveWeights
from model.demand.outside_forecast import INTERVAL_LEVELS, Forecast
from model.demand.pooled_regression import FITTED, Coefficients
from model.display.analysis_results import NeededScore, Replay

_AMPLE_WEIGHT = 0.15  # in choosing a constant: ample replays leave a tenth of the shortage
AGENCY_REPORTS = Reporting(counts_waiting=False, lag=1, at_weekends=False)
AGENCY_SETTINGS = (
    "calendar.closed=Saturday,Sunday",
    f"policy.recall_above={SUGGESTED_RECALL_ABOVE}",
)


@dataclass(frozen=True)
class Trial:
    wave: Wave
    supply: str
    tuning: Tuning
    outside: str | None = None
    reporting: Reporting = field(default_factory=Reporting)
    assignments: tuple[str, ...] = ()

    @property
    def rule(self) -> str:
        """The baseline: in an agency's week, the one that sees only what the plan sees."""
        return "occupancy_rule" if self.reporting == AGENCY_REPORTS else "trend_rule"


@dataclass(frozen=True)
class Result:
    trial: Trial
    replay: Replay
    paper_rule: int  # the baseline's shortage without `recall_above`

    def shortage(self, policy: str) -> int:
        return int(self.replay.policies[policy].shortage.sum())

    @property
    def ratio(self) -> float:
        return max(self.shortage("plan"), 1) / max(self.shortage(self.trial.rule), 1)

    @property
    def paper_ratio(self) -> float:
        return max(self.shortage("plan"), 1) / max(self.paper_rule, 1)

    @property
    def moves(self) -> float:
        plan, rule = (self.replay.policies[name].orders.moves for name in ("plan", self.trial.rule))
        return plan / max(rule, 1)


def load(trial: Trial) -> tuple[Settings, Epidemic]:
    folder, stockpile = trial.wave.folder, trial.wave.stockpile(trial.supply)
    sources = {"inventory": str(folder / "inventory.csv"), "actuals": str(folder / "need.csv")}
    settings = load_settings(None, [f"supply.stockpile={stockpile}", *trial.assignments], sources)
    epidemic, _ = load_epidemic(settings, *trial.wave.days)
    if trial.outside:
        epidemic = replace(
            epidemic, forecast=made_up(epidemic, trial.outside, settings.scenarios.horizon_days)
        )
    return settings, epidemic


def play(trial: Trial) -> Result:
    settings, epidemic = load(trial)
    played = replay(settings, epidemic, trial.reporting, tuning=trial.tuning)
    paper_rule = played.policies[trial.rule]
    if settings.policy.recall_above is not None:
        policy = settings.policy.model_copy(update={"recall_above": None})
        paper = settings.model_copy(update={"policy": policy})
        paper_rule = replay_policy(paper, epidemic, trial.rule, trial.reporting)
    return Result(trial, played, int(paper_rule.shortage.sum()))


def made_up(epidemic: Epidemic, kind: str, days: int) -> Callable[[date], Forecast]:
    """A right forecast is the truth. A wrong one gives each region the next one's curve, scaled
    to its own size and two weeks early. Both claim to be within 10%."""
    need = np.pad(epidemic.actual * 1.0, ((0, 0), (0, days + 14)), "edge")
    if kind == "wrong":
        other = np.roll(need, 1, axis=0)
        need = (other * (need.sum(axis=1) / other.sum(axis=1).clip(1))[:, None])[:, 14:]

    def release(today: date) -> Forecast:
        mean = need[:, (today - epidemic.start).days :][:, :days]
        band = np.stack([0.9 * mean, mean, 1.1 * mean])
        return Forecast(epidemic.regions, today, "interval", band, INTERVAL_LEVELS)

    return release


def chosen_without(country: str | None, results: Sequence[Result]) -> ObjectiveWeights:
    """The constants that did best in the other countries."""

    def loss(weights: ObjectiveWeights) -> float:
        others = [r for r in results if r.trial.wave.country != country]
        return sum(
            np.log(r.ratio) * (1 if r.trial.supply == "tight" else _AMPLE_WEIGHT)
            for r in others
            if r.trial.tuning.weights == weights
        )

    return min(dict.fromkeys(r.trial.tuning.weights for r in results), key=loss)


def print_table(results: Sequence[Result]) -> None:
    def shown(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    headings = [
        "wave",
        "stockpile",
        "plan",
        results[0].trial.rule,
        "hindsight",
        "plan / rule",
        "plan / rule without recall_above",
        "moves / rule",
    ]
    headings += ["forecast score", "inside 80%", "outlook / followed", "weeks held"]
    headings += ["needed / followed", "high was enough"]
    print_row(headings, header=True)
    for result in results:
        wave, week, outlook = (
            result.trial.wave,
            result.replay.week_score,
            result.replay.outlook_score,
        )
        print_row(
            [
                wave.name,
                f"{wave.stockpile(result.trial.supply):,}",
                *(
                    f"{result.shortage(name):,}"
                    for name in ("plan", result.trial.rule, "hindsight")
                ),
                f"{result.ratio:.2f}",
                f"{result.paper_ratio:.2f}",
                f"{result.moves:.2f}",
                shown(week.score, ".2f"),
                shown(week.coverage, ".0%"),
                shown(outlook.ratio, ".2f"),
                shown(outlook.coverage, ".0%"),
                shown(result.replay.needed_score.ratio, ".2f"),
                shown(result.replay.needed_score.enough, ".0%"),
            ]
        )
    print()
    for supply in dict.fromkeys(result.trial.supply for result in results):
        part = [result for result in results if result.trial.supply == supply]
        print(
            f"{supply}: {geometric_mean(r.ratio for r in part):.3f} of the rule's shortage, at "
            f"worst {max(r.ratio for r in part):.2f}; "
            f"{geometric_mean(max(r.moves, 1e-9) for r in part):.2f} of its moves; "
            f"{geometric_mean(r.paper_ratio for r in part):.3f} of its shortage without "
            f"recall_above, at worst {max(r.paper_ratio for r in part):.2f}"
        )
        needed = NeededScore.of([day for r in part for day in r.replay.units_needed])
        print(
            f"  units needed: {shown(needed.ratio, '.2f')} of what followed, and the high figure "
            f"enough on {shown(needed.enough, '.0%')} of days"
        )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_arguments(parser)
    add = parser.add_argument
    add("--leave-out", action="store_true", help="fit again without each wave's own country")
    add("--supply", nargs="+", choices=SUPPLY, default=["tight", "ample"])
    add("--only", nargs="+", metavar="WAVE")
    add("--mean-peak", type=int, help="scale each wave down to this peak in its mean region")
    add("--noise", type=float, default=0, help="with --mean-peak: add this share of noise to need")
    add("--set", action="append", default=[], dest="assignments")
    add("--workers", type=int)
    add("--dask", metavar="ADDRESS")


def waves_given(given: argparse.Namespace) -> list[Wave]:
    found = [wave for wave in waves_in(given.folder) if wave.name in (given.only or [wave.name])]
    if given.mean_peak is None:
        return found
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return [wave.scaled_down(folder, given.mean_peak, given.noise) for wave in found]


def fits_for(waves: Sequence[Wave], given: argparse.Namespace) -> dict[str, Coefficients]:
    """By country."""
    countries = dict.fromkeys(wave.country for wave in waves)
    if not given.leave_out:
        return dict.fromkeys(countries, FITTED)
    examples = fit.examples(given.folder, dict(given.settled))
    return {country: fit.fit(examples, without=country) for country in countries}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    add = parser.add_argument
    add("--try", dest="tried", nargs="+", type=float, default=[])
    add("--outside", choices=["right", "wrong"], help="add a made-up outside forecast")
    add("--no-waiting", action="store_true")
    add("--agency-week", action="store_true", help="late reports, weekends closed, recall_above")
    given = parser.parse_args()

    waves = waves_given(given)
    fits = fits_for(waves, given)
    reporting = AGENCY_REPORTS if given.agency_week else Reporting(not given.no_waiting)
    assignments = (*(AGENCY_SETTINGS if given.agency_week else ()), *given.assignments)
    tried = [ObjectiveWeights(share, share) for share in given.tried] or [ObjectiveWeights()]
    trials = [
        Trial(
            wave, supply, Tuning(fits[wave.country], weights), given.outside, reporting, assignments
        )
        for wave, supply, weights in itertools.product(waves, given.supply, tried)
    ]
    with executor(given.workers, given.dask) as pool:
        results = list(pool.map(play, trials))

    chosen = {country: chosen_without(country, results) for country in fits}
    print_table([r for r in results if r.trial.tuning.weights == chosen[r.trial.wave.country]])
    if len(given.tried) > 1:
        for country, weights in chosen.items():
            print(f"Without {country}, the best commitment is {weights.commitment_share:g}.")
        print(f"With all, it is {chosen_without(None, results).commitment_share:g}.")


if __name__ == "__main__":
    main()
