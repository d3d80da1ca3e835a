"""Drive a real console over HTTP while a whole state types its counts, beside another commit.

Each user has signed in and opened their page. Then all save at once, and each follows the
redirect to their page, as a browser does. A user who is asked whether a figure is right says yes.
"""

import argparse
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from threading import Barrier

import numpy as np
import psutil
import requests

from benchmarks.console import running_console
from benchmarks.measure import VENTPLAN, exported, installed, print_row
from benchmarks.typed_site import PASSWORD

Environment = Mapping[str, str]
_GIVE_UP_SECONDS = 60  # as a proxy commonly does
_FIGURES = "ventilators", "in_use", "waiting"


class User:
    def __init__(self, url: str, name: str) -> None:
        self._browser, self._page = requests.Session(), f"{url}/region?name={name}"
        self._browser.trust_env = False
        form = _hidden(self._browser.get(f"{url}/sign-in").text)
        form |= {"name": name, "password": PASSWORD}
        self._browser.post(f"{url}/sign-in", form, allow_redirects=False).raise_for_status()
        self._form: dict[str, str] = {}

    def open_page(self) -> None:
        page = self._browser.get(self._page, timeout=_GIVE_UP_SECONDS)
        page.raise_for_status()
        self._form = _hidden(page.text)

    def take_form(self, url: str) -> None:
        """Get the token from a page that costs nothing, since opening 300 may take minutes."""
        self._form = _hidden(self._browser.get(f"{url}/sign-in").text) | {"nonce": "0"}

    def save(self, figures: list[int], follow: bool = True) -> str:
        form = self._form | {"action": "count", "date": str(date.today())}
        form |= dict(zip(_FIGURES, map(str, figures), strict=True))
        with suppress(requests.RequestException):
            for sure in ("", "1"):
                answer = self._browser.post(
                    self._page,
                    form | {"sure": sure},
                    allow_redirects=follow,
                    timeout=_GIVE_UP_SECONDS,
                )
                if answer.status_code != 400:
                    break
            return "saved" if answer.ok else "refused"
        return "no answer"


def _hidden(page: str) -> dict[str, str]:
    return dict(re.findall(r'name="(token|nonce)" value="(.+?)"', page))


@contextmanager
def _console_of_copy(
    site: Path, version: Environment
) -> Iterator[tuple[psutil.Process, str, Path]]:
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(site, Path(scratch, "site"), ignore=shutil.ignore_patterns("outbox"))
        with running_console(["--config", copy / "ventplan.toml"], version) as (process, url):
            try:
                yield process, url, copy
            finally:
                process.kill()  # it may have minutes of saves left


def _todays_figures(site: Path, users: int) -> dict[str, list[int]]:
    return dict([*json.loads((site / "today.json").read_text()).items()][:users])


def rush(site: Path, version: Environment, users: int, planning: bool = False) -> list[object]:
    """All save at once. Meanwhile one more user keeps opening their page."""
    *figures, (readers_name, _) = _todays_figures(site, users + 1).items()
    with _console_of_copy(site, version) as (_, url, copy), ThreadPoolExecutor(users) as threads:
        people, reader = [User(url, name) for name, _ in figures], User(url, readers_name)
        for person in people:
            person.take_form(url)
        reader.open_page()
        start = Barrier(users + 1)

        def save(person: User, own: list[int]) -> tuple[str, float]:
            start.wait()
            began = time.perf_counter()
            return person.save(own), time.perf_counter() - began

        saves = [threads.submit(save, p, own) for p, (_, own) in zip(people, figures, strict=True)]
        run = [VENTPLAN, "run", "--config", str(copy / "ventplan.toml")]
        plan = subprocess.Popen(run, stdout=subprocess.DEVNULL, env=version) if planning else None
        time.sleep(2 if plan else 0)  # by then it holds the lease
        start.wait()
        reads = []
        while not all(each.done() for each in saves):
            began = time.perf_counter()
            with suppress(requests.RequestException):
                reader.open_page()
            reads.append(time.perf_counter() - began)
        if plan:
            plan.wait()
        answers, seconds = zip(*(each.result() for each in saves), strict=True)
        with closing(sqlite3.connect(copy / "ventplan.db")) as database:
            query = "select count(*) from decision where action = 'count' and date = ?"
            (stored,) = database.execute(query, [str(date.today())]).fetchone()
    times = np.percentile(seconds, 95), max(seconds), max(reads)
    return [
        stored,
        answers.count("refused"),
        answers.count("no answer"),
        *(f"{t:.1f}" for t in times),
    ]


def cpu_milliseconds(site: Path, version: Environment, users: int) -> list[str]:
    """The console's mean CPU time for a save, and for the page after it, once the first is done."""
    with _console_of_copy(site, version) as (process, url, _):
        spent = []
        for name, figures in _todays_figures(site, users + 1).items():
            person = User(url, name)
            person.take_form(url)
            before = sum(process.cpu_times()[:2])
            if person.save(figures, follow=False) != "saved":
                raise SystemExit(f"The count of {name} was not saved.")
            saved = sum(process.cpu_times()[:2])
            person.open_page()
            spent.append((saved - before, sum(process.cpu_times()[:2]) - saved))
    return [f"{1000 * ms:,.0f}" for ms in (*np.mean(spent[1:], axis=0), sum(spent[0]))]


def make_site(site: Path, version: Environment, regions: int, days: int, seed: int) -> Path:
    if not (site / "today.json").exists():
        script = Path(__file__).with_name("typed_site.py")
        arguments = [sys.executable, script, site, regions, days, 0, seed]
        subprocess.run(list(map(str, arguments)), env=version, check=True)
    return site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", default="52197f6", help="or an empty text")
    parser.add_argument("--regions", type=int, default=510)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--users", type=int, nargs="*", default=[60, 300])
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--sites", type=Path, help="keep the sites here, for another run today")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = {"ventplan": installed()}
        if given.against:
            versions[given.against] = installed(exported(given.against, Path(scratch, "against")))
        folder, size = given.sites or Path(scratch), (given.regions, given.days, given.seed)
        sites = {
            name: make_site(folder / "-".join(map(str, (name, *size))), version, *size)
            for name, version in versions.items()
        }
        print_row(["version", "ms for a save", "for a page", "for the first of both"], header=True)
        for name, version in versions.items():
            users = 50 if name == "ventplan" else 5
            print_row([name, *cpu_milliseconds(sites[name], version, users)])
        columns = ["stored", "refused", "no answer", "95% within", "slowest", "another's page"]
        print_row(["version", "users", *columns], header=True)
        for name, version in versions.items():
            # An older console takes 100 connections, so a larger crowd cannot even sign in.
            for users in given.users if name == "ventplan" else given.users[:1]:
                print_row([name, users, *rush(sites[name], version, users)])
        for users in given.users[-1:]:
            during_a_plan = rush(sites["ventplan"], versions["ventplan"], users, planning=True)
            print_row(["ventplan, during a plan", users, *during_a_plan])


if __name__ == "__main__":
    main()
