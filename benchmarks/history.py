"""How long commands take with ten years of runs, beside a week of them.

A week of 51 regions is planned for real. Its last run is then copied to earlier dates, with its
counts and orders, and one more day is planned.
"""

import shutil
import sqlite3
import statistics
import tempfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.measure import VENTPLAN, installed, measure, print_row
from daemon.cycle import run_day
from daemon.settings.load import load_settings
from model.simulation.synthetic_outbreak import outbreak
from reports.analyses.forecast_csv import forecast_frame

RUNS, REAL_RUNS = 3650, 7
_START, _FIRST_DAY = date(2026, 1, 5), 16
_LAST_DAY = _START + timedelta(_FIRST_DAY + REAL_RUNS + 1)
_COPIED = "id <= 20"  # the orders of each copied day
_RECALL = {"kind": "'recall'", "source": "target", "target": "source"}
_COMMANDS = (
    *("history", "history --json", "show 3", "show 3 --html", "compare 3 4", "trends --json"),
    *("export 3 --to", "export --to", "ledger", f"run --dry-run --date {_LAST_DAY}"),
)


def plan(config: Path, days: range) -> None:
    folder, world = config.parent, outbreak(51, 90, _START, 1)
    for day in days:
        forecast = world.forecast(day, 70)
        forecast_frame(forecast).round(1).to_csv(folder / "f.csv", index=False)
        columns = {"ventilators": world.owned, "in_use": world.need[:, day], "waiting": 0}
        pd.DataFrame({"region": world.regions, **columns}).to_csv(folder / "i.csv", index=False)
        run_day(load_settings(config, environment={}), forecast.start)


def multiply(path: Path) -> None:
    """In the copies, every second day's orders go back the other way, so no place runs dry."""
    with closing(sqlite3.connect(path)) as database, database:

        def copy(table: str, where: str, **values: str) -> None:
            columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            copied = ", ".join(values.get(column, column) for column in columns)
            database.execute(f"INSERT INTO {table} SELECT {copied} FROM {table} WHERE {where}")

        first = _START + timedelta(_FIRST_DAY)
        for run in range(REAL_RUNS + 1, RUNS + 1):
            date_of_run = first - timedelta(run - REAL_RUNS)
            day, of_run = f"'{date_of_run}'", f"run_id = {REAL_RUNS}"
            copy("run", f"id = {REAL_RUNS}", id=str(run), date=day)
            for table in ("detail", "input", "letter"):
                copy(table, of_run, id="NULL", run_id=str(run), date=day)
            copy("depot_production", f"date = '{first}'", date=day, units="0")
            held = f"(SELECT total(units) FROM ledger WHERE {_COPIED} AND target = count.region)"
            units = f"ventilators + {held}" if run % 2 else "ventilators"
            copy("count", f"date = '{first}'", date=day, ventilators=units)
            if run > REAL_RUNS + 1:
                way = _RECALL if run % 2 else {}
                copy("ledger", _COPIED, id="NULL", run_id=str(run), date=day, arrives=day, **way)
        database.execute(f"UPDATE place SET since = {day}")
        orders = database.execute("SELECT count(*) FROM ledger").fetchone()[0]
    print(f"{RUNS:,} runs and {orders:,} orders, in {path.stat().st_size / 1e6:.0f} MB.\n")


def require_closed_books(path: Path) -> None:
    with closing(sqlite3.connect(path)) as database:
        if not database.execute("SELECT count(*) FROM closing").fetchone()[0]:
            raise SystemExit("The books were not closed, so the copied orders do not add up.")


def seconds(command: str, config: Path) -> str:
    target = [config.with_name(command.split()[0])] * command.endswith(("--html", "--to"))
    words, environment = [*command.split(), *target, "--config", config], installed()
    times = [measure(VENTPLAN, *words, environment=environment).seconds for _ in range(5)]
    return f"{statistics.median(times):.2f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        week, years = Path(scratch, "week"), Path(scratch, "years")
        week.mkdir()
        (week / "ventplan.toml").write_text(
            '[forecast]\nsource = "f.csv"\n[inventory]\nsource = "i.csv"\n'
            "[supply]\nstockpile = 9000\nproduction = 100\n"
        )
        plan(week / "ventplan.toml", range(_FIRST_DAY, _FIRST_DAY + REAL_RUNS))
        print(f"A run takes {(week / 'ventplan.db').stat().st_size / REAL_RUNS / 1000:.0f} KB.")
        shutil.copytree(week, years)
        multiply(years / "ventplan.db")
        configs = [folder / "ventplan.toml" for folder in (week, years)]
        for config in configs:
            plan(config, range(_FIRST_DAY + REAL_RUNS, _FIRST_DAY + REAL_RUNS + 1))
        require_closed_books(years / "ventplan.db")
        print_row(["seconds, median of 5", "a week", "ten years"], header=True)
        for command in _COMMANDS:
            print_row([f"`{command}`", *(seconds(command, config) for config in configs)])


if __name__ == "__main__":
    main()
