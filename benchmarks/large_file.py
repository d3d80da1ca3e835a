"""Read a made-up worldwide file in IHME's layout, 300 MB long."""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import VENTPLAN, measure, print_row

MEGABYTES = 300
DAYS = 900
START = date(2020, 2, 4)
SERIES = ["allbed", "ICUbed", "InvVen", "deaths", "admis", "newICU", "totdea", "bedover", "icuover"]


def write(path: Path) -> int:
    rng, places = np.random.default_rng(0), 0
    columns = [f"{series}_{bound}" for series in SERIES for bound in ("mean", "lower", "upper")]
    with path.open("w") as file:
        file.write(",".join(["V1", "location_name", "date", "location_id", *columns]) + "\n")
        while file.tell() < MEGABYTES * 1e6:
            places += 1
            values = np.kron(rng.uniform(1, 500, (DAYS, len(SERIES))), [1, 0.6, 1.7]).tolist()
            for day, row in enumerate(values):
                numbers = ",".join(f"{value:.12g}" for value in row)
                file.write(f'{day},"Place {places}",{START + timedelta(day)},{places},{numbers}\n')
    return places


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        forecast, inventory = Path(scratch, "world.csv"), Path(scratch, "inventory.csv")
        places = write(forecast)
        inventory.write_text(
            "region,ventilators\n" + "".join(f"Place {n},2000\n" for n in range(1, 52))
        )
        store = ("--set", f"store.path={scratch}/ventplan.db", "--set", f"mail.folder={scratch}")
        commands = {
            f"`inspect forecast`, all {places * DAYS:,} rows": ("inspect", "forecast", forecast),
            "`run` for 51 regions, file stored": (
                "run",
                "--date",
                START,
                "--forecast",
                forecast,
                "--inventory",
                inventory,
            ),
        }
        print_row(["command", "seconds", "MB"], header=True)
        for name, command in commands.items():
            measured = measure(VENTPLAN, *command, *store)
            print_row([name, f"{measured.seconds:.1f}", f"{measured.megabytes:.0f}"])


if __name__ == "__main__":
    main()
