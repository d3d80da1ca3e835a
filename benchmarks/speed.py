"""Whole-process time, memory and gap of `ventplan run`, a console's what-if and `backtest`.

They are set beside the textbook form on HiGHS, or beside another commit on the same inputs.
"""

import argparse
import json
import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks import console
from benchmarks.measure import (
    VENTPLAN,
    Measured,
    assignments,
    exported,
    installed,
    measure,
    print_row,
)
from model.allocation.problem import relative_gap
from model.simulation.synthetic_outbreak import outbreak
from reports.analyses.forecast_csv import forecast_frame

Flags = list[object]
Environment = Mapping[str, str]
# The seed of the outbreak and the map. The solver was tuned on 1 to 4.
SEED = int(os.environ.get("SEED", "1"))
_NO_STOCKPILE = {"lanes__only": "true", "supply__stockpile": 0, "supply__production": 0}


def generated(
    folder: Path, regions: int, days: int, scenarios: int, scale: int = 1, **settings: object
) -> Flags:
    """A made-up outbreak whose stockpile covers half of the peak excess of need."""
    world = outbreak(regions, 90, date(2026, 1, 5), seed=SEED)
    forecast = world.forecast(14, days)
    name = folder / f"{regions}-{days}-{scale}"
    forecast_frame(replace(forecast, values=forecast.values * scale)).round(1).to_csv(
        f"{name}-f.csv", index=False
    )
    pd.DataFrame({"region": world.regions, "ventilators": world.owned * scale}).to_csv(
        f"{name}-i.csv", index=False
    )
    excess = (forecast.values[1] - world.owned[:, None] // 4).clip(0).sum(axis=0).max()
    return [
        *("--date", forecast.start, "--forecast", f"{name}-f.csv", "--inventory", f"{name}-i.csv"),
        *assignments(
            supply__stockpile=int(excess / 2) * scale,
            supply__production=regions * scale,
            scenarios__count=scenarios,
            scenarios__horizon_days=days,
            **settings,
        ),
    ]


def reported(folder: Path, regions: int, days: int) -> Flags:
    """The same outbreak with no forecast, and three weeks of reported need up to day 20."""
    start, file = date(2026, 1, 5), folder / f"{regions}-reported.csv"
    world = outbreak(regions, 90, start, seed=SEED)
    counts = {"region": world.regions, "ventilators": world.owned}
    pd.concat(
        pd.DataFrame(counts).assign(
            date=start + timedelta(day),
            in_use=world.need[:, day].clip(max=world.owned // 4),
            waiting=(world.need[:, day] - world.owned // 4).clip(0),
        )
        for day in range(21)
    ).to_csv(file, index=False)
    excess = (world.need[:, 20 : 20 + days] - world.owned[:, None] // 4).clip(0).sum(axis=0).max()
    return [
        *("--date", start + timedelta(20), "--inventory", file),
        *assignments(
            supply__stockpile=int(excess / 2),
            supply__production=regions,
            scenarios__horizon_days=days,
        ),
    ]


def with_lanes(flags: Flags, folder: Path, regions: int, **settings: object) -> Flags:
    """Regions lie at random in a square, and lend half their units to the six nearest in a day."""
    names = np.array(outbreak(regions, 1, date(2026, 1, 5), seed=SEED).regions)
    place = np.random.default_rng(SEED).random((regions, 2))
    nearest = np.linalg.norm(place[:, None] - place, axis=2).argsort(axis=1)[:, 1:7]
    file = folder / f"{regions}-lanes.csv"
    lanes = {"from": names.repeat(6), "to": names[nearest.ravel()], "days": 1}
    pd.DataFrame(lanes).to_csv(file, index=False)
    return [*flags, *assignments(lanes__source=file, **{"policy__shared_share": 0.5} | settings)]


def with_all_pairs(flags: Flags, folder: Path, regions: int) -> Flags:
    """As `with_lanes`, but from a table of every pair, with one to five days between them."""
    names = np.array(outbreak(regions, 1, date(2026, 1, 5), seed=SEED).regions)
    place = np.random.default_rng(SEED).random((regions, 2))
    days = np.ceil(3.5 * np.linalg.norm(place[:, None] - place, axis=2)).astype(int)
    source, target = np.nonzero(days)
    file = folder / f"{regions}-all-pairs.csv"
    lanes = {"from": names[source], "to": names[target], "days": days[source, target]}
    pd.DataFrame(lanes).to_csv(file, index=False)
    return [*flags, *assignments(lanes__source=file, policy__shared_share=0.5)]


def with_depots(flags: Flags, folder: Path, regions: int, depots: int) -> Flags:
    """The same units, in depots that lie at random among the regions, one to five days away."""
    names = outbreak(regions, 1, date(2026, 1, 5), seed=SEED).regions
    rng = np.random.default_rng(SEED)
    place, site = rng.random((regions, 2)), rng.random((depots, 2))
    days = np.ceil(3.5 * np.linalg.norm(site[:, None] - place, axis=2)).astype(int)
    rows = {"from": np.repeat([f"D{d}" for d in range(depots)], regions), "to": names * depots}
    pd.DataFrame(rows | {"days": days.ravel()}).to_csv(file := folder / "depots.csv", index=False)
    kept, settings = list(flags), {"lanes__source": str(file)}
    for old, new in (("stockpile", "units"), ("production", "production")):
        at = next(n for n, flag in enumerate(kept) if str(flag).startswith(f"supply.{old}="))
        share = int(str(kept[at]).partition("=")[2]) // depots
        settings |= {f"depots__D{d}__{new}": str(share) for d in range(depots)}
        del kept[at - 1 : at + 1]
    return [*kept, *assignments(**settings)]


def places(folder: Path) -> list[str]:
    return assignments(store__path=folder / "ventplan.db", mail__folder=folder, mail__host='""')


def run(flags: Flags, folder: Path, environment: Environment) -> Measured:
    return measure(VENTPLAN, "run", "--json", *flags, *places(folder), environment=environment)


def what_if(flags: Flags, folder: Path, environment: Environment) -> Measured:
    run(flags, folder, environment)
    return replace(console.what_if(places(folder), environment), output="{}")


def levers(flags: Flags, folder: Path, environment: Environment) -> Measured:
    run([*flags, *assignments(calendar__closed="Saturday,Sunday")], folder, environment)
    return measure(VENTPLAN, "levers", "--json", *places(folder), environment=environment)


def backtest(flags: Flags, _: Path, environment: Environment) -> Measured:
    return measure(VENTPLAN, "backtest", "--json", *flags, environment=environment)


@dataclass(frozen=True)
class Case:
    flags: Callable[[Path], Flags]  # writes the inputs in a folder
    timed: Callable[[Flags, Path, Environment], Measured] = run
    textbook: bool = False


CASES = {
    "51x70x24-no-fairness": Case(
        lambda to: generated(to, 51, 70, 24, policy__fairness=0), textbook=True
    ),
    "51x70x24": Case(lambda to: generated(to, 51, 70, 24)),
    "51x70x24-counts-x100": Case(lambda to: generated(to, 51, 70, 24, 100)),
    "51x70x500": Case(lambda to: generated(to, 51, 70, 500)),
    "51x70x500-counts-x100": Case(lambda to: generated(to, 51, 70, 500, 100)),
    "500x28x24": Case(lambda to: generated(to, 500, 28, 24)),
    "3100x28x24": Case(lambda to: generated(to, 3100, 28, 24)),
    "51x28-reported": Case(lambda to: reported(to, 51, 28)),
    "3100x28-reported": Case(lambda to: reported(to, 3100, 28)),
    "51x28x24": Case(lambda to: generated(to, 51, 28, 24)),
    "51x28-4-depots": Case(lambda to: with_depots(generated(to, 51, 28, 24), to, 51, 4)),
    "51x70-4-depots": Case(lambda to: with_depots(generated(to, 51, 70, 24), to, 51, 4)),
    "51x28-4-depots-reported": Case(lambda to: with_depots(reported(to, 51, 28), to, 51, 4)),
    "3100x28-10-depots": Case(lambda to: with_depots(generated(to, 3100, 28, 24), to, 3100, 10)),
    "3100x28-10-depots-reported": Case(
        lambda to: with_depots(reported(to, 3100, 28), to, 3100, 10)
    ),
    "51x28-lanes": Case(lambda to: with_lanes(generated(to, 51, 28, 24), to, 51)),
    "51x28-lanes-reported": Case(lambda to: with_lanes(reported(to, 51, 28), to, 51)),
    "51x28-lanes-only": Case(
        lambda to: with_lanes(generated(to, 51, 28, 24), to, 51, **_NO_STOCKPILE)
    ),
    "51x28-lanes-only-reported": Case(
        lambda to: with_lanes(reported(to, 51, 28), to, 51, **_NO_STOCKPILE)
    ),
    "51x28-lanes-share-all": Case(
        lambda to: with_lanes(generated(to, 51, 28, 24), to, 51, policy__shared_share=1)
    ),
    "500x28-lanes": Case(lambda to: with_lanes(generated(to, 500, 28, 24), to, 500)),
    "500x28-lanes-reported": Case(lambda to: with_lanes(reported(to, 500, 28), to, 500)),
    "254x28-all-pairs": Case(lambda to: with_all_pairs(generated(to, 254, 28, 24), to, 254)),
    "254x28-all-pairs-reported": Case(lambda to: with_all_pairs(reported(to, 254, 28), to, 254)),
    "what-if": Case(lambda to: generated(to, 51, 70, 24), what_if),
    "what-if-reported": Case(lambda to: reported(to, 51, 70), what_if),
    "what-if-28": Case(lambda to: generated(to, 51, 28, 24), what_if),
    "what-if-28-reported": Case(lambda to: reported(to, 51, 28), what_if),
    "what-if-28-lanes": Case(lambda to: with_lanes(reported(to, 51, 28), to, 51), what_if),
    "levers": Case(lambda to: generated(to, 51, 70, 24), levers),
    "levers-reported": Case(lambda to: reported(to, 51, 28), levers),
    "levers-lanes": Case(lambda to: with_lanes(reported(to, 51, 28), to, 51), levers),
}


def chosen(arguments: argparse.Namespace) -> dict[str, Case]:
    def given(flags: Flags, _: Path) -> Flags:
        return flags

    cases = {name: CASES[name] for name in (CASES if arguments.only is None else arguments.only)}
    for config, day in arguments.case:
        flags = partial(given, ["--config", config, "--date", day])
        cases[f"{Path(config).parent.name} {day}"] = Case(flags, textbook=True)
    if arguments.backtest:
        cases["backtest"] = Case(partial(given, [*shlex.split(arguments.backtest)]), backtest)
    return cases


def quality(output: str) -> list[str]:
    """The objective and the gap. A replay's objective is its plan's shortage."""
    result = json.loads(output)
    if "policies" in result:
        return [f"{result['policies']['plan']['shortage']:,}", ""]
    if "objective" not in result:
        return ["", ""]
    objective, bound = result["objective"], result["lower_bound"]
    if objective >= 1e300:
        return ["none", ""]
    return [f"{objective:,.2f}", f"{relative_gap(objective, bound):.4%}"]


def report(name: str, routes: Mapping[str, list[Measured]]) -> None:
    """The median time and the most memory. The ratio is of the time to the first route's."""
    seconds = {route: median(one.seconds for one in tries) for route, tries in routes.items()}
    first = next(iter(seconds.values()))
    for route, tries in routes.items():
        times = f"{seconds[route]:.2f}", f"{seconds[route] / first:.2f}"
        memory = f"{max(one.megabytes for one in tries):.0f}"
        print_row([name, route, *times, memory, *quality(tries[0].output)])


def parsed() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="*", choices=CASES, metavar="NAME", help=f"none, or some of {list(CASES)}"
    )
    parser.add_argument(
        "--case",
        nargs=2,
        action="append",
        default=[],
        metavar=("CONFIG", "DATE"),
        help="a case of your own",
    )
    parser.add_argument("--backtest", metavar="ARGS", help="a replay of your own, in quotes")
    parser.add_argument("--against", metavar="COMMIT", help="time this commit, not the textbook")
    parser.add_argument("--tries", type=int, default=1, help="give the median of this many")
    parser.add_argument("--textbook-seconds", type=float, default=300, help="0 leaves it out")
    arguments = parser.parse_args()
    if arguments.tries < 1:
        parser.error("--tries must be at least 1")
    return arguments


def main() -> None:
    arguments = parsed()
    with tempfile.TemporaryDirectory() as scratch:
        versions = {"ventplan": installed()}
        if commit := arguments.against:
            versions[commit] = installed(exported(commit, Path(scratch, "against")))
        print_row(["case", "route", "seconds", "ratio", "MB", "objective", "gap"], header=True)
        for name, case in chosen(arguments).items():
            flags = case.flags(Path(scratch))
            routes: dict[str, list[Measured]] = {route: [] for route in versions}
            for _ in range(arguments.tries):  # in turns, so that a busy spell slows both
                for route in list(routes):
                    folder = Path(tempfile.mkdtemp(dir=scratch))
                    try:
                        routes[route].append(case.timed(flags, folder, versions[route]))
                    except SystemExit as failure:
                        if route != commit:
                            raise
                        print(f"{commit} cannot do {name}: {failure}", file=sys.stderr)
                        del routes[route]
            if case.textbook and arguments.textbook_seconds and not commit:
                textbook = (sys.executable, "-m", "benchmarks.textbook", folder / "ventplan.db")
                routes["textbook"] = [measure(*textbook, arguments.textbook_seconds)]
            report(name, routes)


if __name__ == "__main__":
    main()
