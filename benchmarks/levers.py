"""Check `ventplan levers` against full replays of each lever, from sampled days of counted waves.

python -m benchmarks.levers FOLDER [--days 20 32 44]
"""

import argparse
import itertools
from dataclasses import replace
from datetime import timedelta

import numpy as np

from benchmarks import waves
from benchmarks.measure import print_row
from daemon.analysis.replay import Epidemic, Reporting, replay_policy
from daemon.analysis.study_workers import executor
from daemon.books.order_rules import todays_orders
from daemon.past.levers import rank_levers
from daemon.past.what_if_changes import read_changes
from daemon.past.what_if_inputs import supposed_inputs
from daemon.planning.planner import Tuning, plan_day
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.allocation.lanes import Lanes
from model.allocation.problem import Schedule
from model.ledger.orders import shipments_of
from model.ledger.places import STOCKPILE
from model.ledger.position import HISTORY_DAYS
from model.ledger.records import Shipment
from model.ledger.roll_forward import position_on
from model.simulation.rollout import ROLLOUT

# With weekends closed and the paper's recall rule, every lever but staff is open.
_CLOSED = ("calendar.closed=Saturday,Sunday",)
_WORTH_RANKING = 10  # a day on which no lever truly saved this much is left out
Savings = dict[str, tuple[float, int]]  # by lever: as ranked, and as replayed


def from_day(settings: Settings, epidemic: Epidemic, orders: Schedule, day: int) -> Epidemic:
    """The two weeks from that day on, after the plan's orders of the days before."""
    policy, opening = (
        policy_for(settings, epidemic.regions),
        position_on(epidemic.books, epidemic.start),
    )
    placed = [
        order
        for n, when in enumerate(epidemic.dates[:day])
        for order in todays_orders(orders.since(n), replace(opening, date=when), policy, Lanes.of())
    ]
    books = replace(epidemic.books, shipments=shipments_of(placed))
    need = epidemic.need[:, day : day + HISTORY_DAYS + ROLLOUT.days]
    return Epidemic(books, epidemic.start + timedelta(day), need)


def savings(settings: Settings, weeks: Epidemic) -> Savings:
    books, today, policy = weeks.books, weeks.start, policy_for(settings, weeks.regions)
    usable = position_on(books, today).start(policy, np.zeros((1, 1), np.int64)).stock
    counts = Reporting().counts(
        weeks.regions, weeks.need[:, 1 : HISTORY_DAYS + 1], usable * 1.0, today
    )
    position = position_on(replace(books, counts=[*books.counts, *counts]), today)
    ranking = rank_levers(settings, position, lambda now, rules: plan_day(rules, now, None))

    def shortage(fields: dict[str, str]) -> int:
        changed, supposed = supposed_inputs(settings, position, read_changes(fields), {})
        more = supposed.in_depots("on_site") - position.in_depots("on_site")
        shipments = [*books.shipments, Shipment(None, STOCKPILE, more, today, today)]
        epidemic = replace(weeks, books=replace(books, shipments=shipments))
        return int(replay_policy(changed, epidemic, "plan", Reporting()).shortage.sum())

    base = shortage({})
    return {
        " ".join(*lever.fields.items()): (lever.saves, base - shortage(dict(lever.fields)))
        for lever in ranking.levers
    }


def play(trial: waves.Trial, days: list[int]) -> list[Savings]:
    settings, epidemic = waves.load(trial)
    until = replace(epidemic, need=epidemic.need[:, : HISTORY_DAYS + max(days)])
    orders = replay_policy(settings, until, "plan", Reporting()).orders
    return [savings(settings, from_day(settings, epidemic, orders, day)) for day in days]


def top_was_best(days: list[Savings]) -> str:
    replayed = [[true for _, true in day.values()] for day in days]
    was_best = [day[0] == max(day) for day in replayed if max(day) >= _WORTH_RANKING]
    return f"{sum(was_best)} of {len(was_best)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    waves.add_arguments(parser)
    parser.add_argument("--days", nargs="+", type=int, default=[20, 32, 44])
    given = parser.parse_args()
    trials = [
        waves.Trial(wave, "tight", Tuning(), assignments=(*_CLOSED, *given.assignments))
        for wave in waves.waves_given(given)
    ]
    with executor(given.workers, given.dask) as pool:
        results = list(pool.map(play, trials, itertools.repeat(given.days)))

    print_row(["wave", "day", "levers: as ranked, as replayed"], header=True)
    for trial, found in zip(trials, results, strict=True):
        for day, levers in zip(given.days, found, strict=True):
            cells = (f"{name}: {said:,.0f}, {true:,}" for name, (said, true) in levers.items())
            print_row([trial.wave.name, str(day), "; ".join(cells)])
    days = [levers for found in results for levers in found]
    print(f"\nThe top lever was the best on {top_was_best(days)} days.")
    others = [{k: v for k, v in day.items() if not k.startswith("stockpile")} for day in days]
    print(f"With more units left out, it was on {top_was_best(others)}.")
    ratio = np.array(
        [s / true for day in days for s, true in day.values() if true >= _WORTH_RANKING]
    )
    print(
        f"Of {len(ratio)} savings of {_WORTH_RANKING} or more, the ranked figure was "
        f"{np.median(ratio):.2f} times the replayed one at the median, and within a factor of two "
        f"for {((ratio >= 0.5) & (ratio <= 2)).mean():.0%}."
    )


if __name__ == "__main__":
    main()
