"""What it costs not to know that units take a day to get ready, on a past epidemic.

python -m benchmarks.ready_day --actuals need.csv --inventory units.csv --start D --end D
"""

import argparse
from datetime import date

import numpy as np

from benchmarks.measure import print_row
from daemon.analysis.replay import Reporting, replay_policy
from daemon.analysis.replay_inputs import load_epidemic
from daemon.settings.load import load_settings
from daemon.settings.policy import policy_for
from model.arrays import running_total
from model.ledger.roll_forward import position_on


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for feed in ("actuals", "inventory", "forecast"):
        parser.add_argument(f"--{feed}", required=feed != "forecast")
    for day in ("start", "end"):
        parser.add_argument(f"--{day}", type=date.fromisoformat, required=True)
    parser.add_argument("--set", action="append", default=[], dest="assignments")
    given = parser.parse_args()
    sources = {feed: getattr(given, feed) for feed in ("actuals", "inventory", "forecast")}
    unaware, aware = (
        load_settings(None, [*given.assignments, f"policy.ready_days={days}"], sources)
        for days in (0, 1)
    )
    epidemic, _ = load_epidemic(aware, given.start, given.end)
    policy, opening = policy_for(aware, epidemic.regions), position_on(epidemic.books, given.start)
    own = opening.start(policy, np.zeros((1, 1), np.int64)).stock

    print_row(["the plan knows of the day", "shortage", "once a send could be ready"], header=True)
    for name, settings in (("no", unaware), ("yes", aware)):
        orders = replay_policy(settings, epidemic, "plan", Reporting()).orders
        change = orders.stock_change(policy.outbound_days, opening.open_lanes(policy))
        short = (epidemic.actual - running_total(own[:, None], change)).clip(0)
        print_row([name, f"{short.sum():,}", f"{short[:, policy.outbound_days.min() :].sum():,}"])


if __name__ == "__main__":
    main()
