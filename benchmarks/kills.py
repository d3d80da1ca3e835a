"""Kill runs and decisions with SIGKILL, and fill the disk. The next run must complete the day.

python -m benchmarks.kills [--kills N] [--decisions N] [--fills N] [--small-disk DIR] [--seed N]
"""

import argparse
import random
import resource
import shutil
import sqlite3
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks.agency import PLANNERS, Agency, agency, require
from benchmarks.measure import VENTPLAN, print_row
from daemon.cycle import run_day
from daemon.store.store import open_store
from model.ledger.records import Shipment

START = date(2025, 1, 1)
# Most of a run is start-up and solving, so chance alone would seldom hit the steps that matter.
_MOMENTS = ("any time", "any time", "while storing", "recipient", "data")


def _launch(
    site: Agency, today: date, limit: Callable[[], None] | None = None
) -> "subprocess.Popen[bytes]":
    command = [VENTPLAN, "run", "--config", str(site.config), "--date", str(today)]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=limit
    )


def kill_runs(folder: Path, count: int, seed: int) -> Counter[str]:
    """How often each state was left behind."""
    rng, found = random.Random(seed), Counter[str]()
    with agency(folder, START) as site:
        site.publish(today := START)
        began = time.monotonic()
        require(_launch(site, today).wait() == 0, "an undisturbed run failed")
        seconds = time.monotonic() - began
        while found.total() < count:
            site.publish(today := today + timedelta(1))
            moment = rng.choice(_MOMENTS)
            process = _launch(site, today)
            if moment == "any time":
                with suppress(subprocess.TimeoutExpired):
                    process.wait(rng.uniform(0, seconds))
            elif moment == "while storing":
                _until_log_exceeds(
                    folder / "ventplan.db-wal", rng.randrange(15_000, 150_000), process
                )
            else:
                site.inbox.on_step = partial(_kill_at, moment, rng.uniform(0, 0.01), process)
                process.wait()
            process.kill()
            process.communicate()
            site.inbox.on_step = lambda step: None
            state = _left_behind(site, today)
            found[state] += process.returncode < 0
            _complete(site, today)
            site.answer(today, rng)
    return +found


def kill_decisions(folder: Path, count: int, seed: int) -> Counter[str]:
    """A loan must be in both the ledger and the log, or in neither."""
    rng, found = random.Random(seed), Counter[str]()
    with agency(folder, START) as site:
        site.publish(today := START)
        _complete(site, today)
        while found.total() < count:
            lender, borrower = rng.sample(site.regions, 2)
            loan = Shipment(lender, borrower, 2, today, today + timedelta(2))
            command = ["orders", "add", "--from", lender, "--to", borrower, "--units", "2"]
            command += ["--arrives", str(loan.arrives)]
            process = subprocess.Popen(
                [VENTPLAN, *command, "--config", str(site.config)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _until_log_exceeds(folder / "ventplan.db-wal", rng.randrange(50_000), process)
            process.kill()
            require(process.wait() <= 0, "a decision failed")
            with open_store(site.settings().store) as store:
                logged = len(store.decisions.listed()) > site.decisions
            if logged:
                site.recorded(loan)
            found["decision stored" if logged else "nothing stored"] += process.returncode < 0
            site.answer(today, rng)
            site.publish(today := today + timedelta(1))
            _complete(site, today)
    return +found


def _until_log_exceeds(log: Path, size: int, process: "subprocess.Popen[bytes]") -> None:
    while process.poll() is None:
        with suppress(FileNotFoundError):
            if log.stat().st_size > size:
                return
        time.sleep(0.0002)


def _kill_at(moment: str, delay: float, process: "subprocess.Popen[bytes]", step: str) -> None:
    if step == moment:
        threading.Timer(delay, process.kill).start()


def fill_disk(folder: Path, count: int, seed: int, real: bool) -> Counter[str]:
    """If `real`, the folder's own small disk is filled. Otherwise no file may grow past a limit."""
    rng, found, filler = random.Random(seed), Counter[str](), folder / "filler"
    with agency(folder, START) as site:
        site.publish(START)
        _complete(site, START)
        for today in (START + timedelta(n + 1) for n in range(count)):
            site.publish(today)
            room = rng.choice([0, rng.randrange(400_000), rng.randrange(400_000)])
            limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room))
            if real:
                filler.write_bytes(bytes(max(shutil.disk_usage(folder).free - room, 0)))
            process = _launch(site, today, None if real else limit)
            error = process.communicate()[1].decode()
            filler.unlink(missing_ok=True)
            require("Traceback" not in error and "fault in" not in error, error)
            told = site.inbox.got("plan", today) or site.inbox.got("notice", today)
            require(told, f"{today}: neither a plan nor a notice. {error}")
            stored = _left_behind(site, today) != "nothing stored"
            outcome = "plan stored, notice sent" if stored else "no plan stored, notice sent"
            found["the run fitted" if process.returncode == 0 else outcome] += 1
            _complete(site, today)
    return found


def _left_behind(site: Agency, today: date) -> str:
    """The day's run must be in the database whole, or not at all."""
    settings = site.settings().store
    with closing(sqlite3.connect(settings.path)) as database:
        require(database.execute("PRAGMA integrity_check").fetchall() == [("ok",)], "corrupt")
        require(not database.execute("PRAGMA foreign_key_check").fetchall(), "orphaned rows")
    with open_store(settings) as store:
        run, books = store.runs.latest("planned", on=today), store.ledger.books(today)
        ordered = sum(order.units for order in store.ledger.orders(today))
        booked = books is not None and any(day == today for _, day in books.production)
        if run is None:
            require(
                not (ordered or booked or site.inbox.got("plan", today)), f"{today}: half stored"
            )
            return "nothing stored"
        outlook, letter = store.runs.briefing(run).outlook, store.outbox.emails(run)[0]
        lent = sum(loan.units for loan in outlook.transfers if loan.date == today)
        whole = (
            booked
            and ordered == outlook.by_day("send")[0] + outlook.by_day("recall")[0] + lent
            and len(store.inputs.used_by(run)) == 3
            and len(store.outbox.deliveries(letter.id)) == len(PLANNERS)
        )
        require(whole, f"{today}: half stored")
        mail = store.outbox.states(run)[run.id]
    arrived = ", and it had arrived" * (mail == "unconfirmed" and site.inbox.got("plan", today))
    return f"run stored, mail {mail}{arrived}"


def _complete(site: Agency, today: date) -> None:
    outcome = run_day(site.settings("store.lease_seconds=1200"), today)
    require(not outcome.posted.errors and site.inbox.got("plan", today), f"{today}: report lost")
    site.audit(today)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--decisions", type=int, default=40)
    parser.add_argument("--fills", type=int, default=20)
    parser.add_argument(
        "--small-disk", type=Path, help="a file system of about 16 MB, to be filled"
    )
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print_row(["trial", "state left behind", "runs"], header=True)
    with tempfile.TemporaryDirectory(dir=given.small_disk) as folder:
        found = fill_disk(Path(folder), given.fills, given.seed, given.small_disk is not None)
    for state, runs in found.most_common():
        print_row(["full disk", state, runs])
    with tempfile.TemporaryDirectory() as folder:
        for state, runs in kill_runs(Path(folder), given.kills, given.seed).most_common():
            print_row(["SIGKILL", state, runs])
    with tempfile.TemporaryDirectory() as folder:
        for state, runs in kill_decisions(Path(folder), given.decisions, given.seed).most_common():
            print_row(["SIGKILL of a decision", state, runs])


if __name__ == "__main__":
    main()
