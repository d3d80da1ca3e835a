"""How long the commands that read the past take with ten years of runs.

A week of 51 regions is planned for real. Its last run is then copied to earlier dates.
"""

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


def plan_a_week(folder: Path) -> Path:
    config = folder / "ventplan.toml"
    config.write_text(
        '[forecast]\nsource = "f.csv"\n[inventory]\nsource = "i.csv"\n'
        "[supply]\nstockpile = 9000\nproduction = 100\n"
    )
    settings, world = load_settings(config, environment={}), outbreak(51, 90, date(2026, 1, 5), 1)
    sizes = []
    for day in range(16, 16 + REAL_RUNS):
        forecast = world.forecast(day, 70)
        forecast_frame(forecast).round(1).to_csv(folder / "f.csv", index=False)
        columns = {"ventilators": world.owned, "in_use": world.need[:, day], "waiting": 0}
        pd.DataFrame({"region": world.regions, **columns}).to_csv(folder / "i.csv", index=False)
        run_day(settings, forecast.start)
        sizes.append(settings.store.path.stat().st_size)
    print(f"The database grew by {(sizes[-1] - sizes[0]) / (REAL_RUNS - 1) / 1000:.0f} KB a run.\n")
    return config


def multiply(path: Path) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        first = date.fromisoformat(database.execute("SELECT min(date) FROM run").fetchone()[0])
        for run in range(REAL_RUNS + 1, RUNS + 1):
            day = f"'{first - timedelta(run - REAL_RUNS)}'"
            for table in ("run", "detail", "input", "letter", "ledger"):
                key = "id" if table == "run" else "run_id"
                values = {"id": "NULL", key: str(run), "date": day}
                columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
                copied = ", ".join(values.get(column, column) for column in columns)
                database.execute(
                    f"INSERT INTO {table} SELECT {copied} FROM {table} WHERE {key} = {REAL_RUNS}"
                )
        orders = database.execute("SELECT count(*) FROM ledger").fetchone()[0]
    print(f"{RUNS:,} runs and {orders:,} orders, in {path.stat().st_size / 1e6:.0f} MB.\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        config, environment = plan_a_week(Path(scratch)), installed()
        multiply(Path(scratch, "ventplan.db"))
        print_row(["command", "seconds, median of 5"], header=True)
        for command in (
            "history",
            "history --json",
            "show 3",
            "show 3 --html",
            "export --to",
            "export 3 --to",
            "compare 3 4",
            "trends --json",
        ):
            target = [Path(scratch, command.split()[0])] * command.endswith(("--html", "--to"))
            words = [*command.split(), *target, "--config", config]
            times = [measure(VENTPLAN, *words, environment=environment).seconds for _ in range(5)]
            print_row([f"`{command.removesuffix(' --to')}`", f"{statistics.median(times):.2f}"])


if __name__ == "__main__":
    main()
