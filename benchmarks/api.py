"""Time the API of a real console, on a site whose regions have typed their counts for a week."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import requests

from benchmarks.console import running_console
from benchmarks.measure import VENTPLAN, print_row

_DAYS, _CALLERS = 7, 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regions", type=int, default=3100)
    parser.add_argument("--seed", type=int, default=2)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "site")
        sizes = map(str, (given.regions, _DAYS, 0, given.seed))
        subprocess.run([sys.executable, "-m", "benchmarks.typed_site", site, *sizes], check=True)
        flags = ["--config", str(site / "ventplan.toml")]
        token = subprocess.check_output([VENTPLAN, "users", "token", "planner", *flags], text=True)
        figures = json.loads((site / "today.json").read_text())
        rows = [
            {"place": place, "ventilators": units, "in_use": in_use, "waiting": waiting}
            for place, (units, in_use, waiting) in figures.items()
        ]
        with running_console(flags, os.environ) as (_, url):
            _time_requests(f"{url}/api/v1", token.strip(), rows)


def _time_requests(api: str, token: str, rows: list[dict[str, Any]]) -> None:
    def call(path: str, body: object = None) -> requests.Response:
        method, headers = "POST" if body else "GET", {"Authorization": f"Bearer {token}"}
        return requests.request(method, api + path, json=body, headers=headers, timeout=600)

    def timed(what: str, path: str, *bodies: object) -> Any:
        start = time.perf_counter()
        with ThreadPoolExecutor(len(bodies)) as callers:
            answers = list(callers.map(lambda body: call(path, body), bodies))
        statuses = sorted({answer.status_code for answer in answers})
        print_row([what, statuses, f"{time.perf_counter() - start:.1f} s"])
        return answers[0].json()

    timed("the first request, which reads the books", "/counts", rows[:1])
    for error in timed("every region's count", "/counts", rows).get("errors", ()):
        rows[error["index"]]["sure"] = True
    timed("the same, with any questions answered", "/counts", rows)
    corrected = [row | {"in_use": row["in_use"] + 1, "sure": True} for row in rows[:_CALLERS]]
    timed(f"{len(corrected)} callers at once, one count each", "/counts", *([r] for r in corrected))
    yesterday = str(date.today() - timedelta(1))
    staff = [{"place": row["place"], "date": yesterday, "staffed": 2000} for row in rows]
    timed("a figure added to each of yesterday's", "/counts", staff)
    timed("every place unknown", "/counts", [row | {"place": f"{row['place']}x"} for row in rows])
    for path in ("/orders", "/runs/latest", "/outlook"):
        timed(path, path, None)


if __name__ == "__main__":
    main()
