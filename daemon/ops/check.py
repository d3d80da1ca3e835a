"""Try everything that a day needs, without storing or sending anything."""

import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from daemon.books.stocktake import take_stock
from daemon.books.stored_books import read_books
from daemon.feeds.gather import fetch_feeds, outside_forecast
from daemon.feeds.storeless_feeds import require_sources
from daemon.mail import chat, smtp
from daemon.mail.drafts import followers
from daemon.planning.demand_step import forecast_demand
from daemon.planning.solver_client import solve_in_child
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.settings.service import StoreSettings
from daemon.settings.web import shared_password
from daemon.store.store import open_store
from ingest.fetch.sources import fetch
from ingest.forecast.forecast_reader import ForecastFile
from model.allocation.problem import InitialState, Problem, Scenarios
from model.errors import Failure, InputError
from model.notice import operator_troubles
from reports.rendering.templating import counted

_LEAST_FREE_MB = 100


@dataclass(frozen=True)
class CheckResult:
    part: str
    text: str  # what was found; for an error, its cause and the fix
    error: InputError | Failure | None


def check(settings: Settings, today: date) -> Iterator[CheckResult]:
    """Every part is tried, whatever became of the others."""
    regions: list[str] = []

    def tried(part: str, attempt: Callable[[], str]) -> CheckResult:
        try:
            return CheckResult(part, attempt(), None)
        except (InputError, Failure) as error:
            return CheckResult(part, str(error), error)

    database = tried("database", lambda: _database(settings.store))
    yield database
    # Without a database, the feeds are still judged, as a first run would.
    books = StoreSettings(path=Path(os.devnull, "none")) if database.error else settings.store
    yield tried("feeds", lambda: _feeds(settings, books, today, regions))
    yield tried("solver", lambda: _solver(settings, len(regions) or 1))
    yield tried("mail", lambda: _mail(settings))
    if settings.monitor.notify:
        yield tried("chat", lambda: _chat(settings))
    if settings.web.enabled:
        yield tried("console", lambda: _console(settings, books))


def _writable(path: Path, key: str) -> None:
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"{path}: cannot be written. Change its owner, or set {key}.")
    if (free := shutil.disk_usage(nearest).free / 1e6) < _LEAST_FREE_MB:
        raise Failure(f"{path}: its disk has only {free:.0f} MB free. Make room.")


def _database(settings: StoreSettings) -> str:
    if not settings.url:
        _writable(settings.path, "store.path")
    with open_store(settings) as store:
        if settings.url or settings.path.exists():
            store.try_writing()
        run = store.runs.latest("planned")
    return f"{settings.name}, " + (f"last plan {run.date}." if run else "no plan yet.")


def _feeds(settings: Settings, books: StoreSettings, today: date, regions: list[str]) -> str:
    require_sources(settings, "inventory")
    with open_store(books) as store:
        held = read_books(settings, store, today)
        fetched = fetch_feeds(settings, store, today, held.expected, held.stored.owned)
    try:
        position = take_stock(settings, held, fetched).position
        regions += position.names
        need = forecast_demand(settings, position, outside_forecast(settings, fetched, position))
    except (InputError, Failure) as error:
        causes = [cause for cause in operator_troubles(fetched.notices) if str(error) not in cause]
        causes.append(str(error))
        if fetched.inventory.lost and settings.forecast.source:
            causes += _forecast_alone(settings, today)
        raise type(error)("\n".join(causes)) from None
    policy_for(settings, regions)
    reporting = int(need.distribution.tracked.sum()) if need.distribution else 0
    _, unknown_to_followers = followers(settings, regions)
    if problems := operator_troubles([*fetched.notices, *unknown_to_followers]):
        raise Failure("\n".join(problems))
    ages = [f"{row.feed} {row.name} (age in days: {row.age(today)})" for row, _ in fetched.files]
    warnings = [notice.full_text for notice in fetched.notices if notice.severity == "warning"]
    return "\n".join(
        [
            f"{len(regions)} regions, {reporting} of them forecast from reported need.",
            *([f"{counted(len(position.lanes), 'lane')}."] if position.lanes else ()),
            *ages,
            *warnings,
        ]
    )


def _forecast_alone(settings: Settings, today: date) -> Iterator[str]:
    """When the inventory fails, the forecast was never reached. See whether it can be fetched."""
    feed = settings.forecast
    try:
        ForecastFile(fetch(str(feed.source), feed, today), feed, settings.aliases)
    except (InputError, Failure) as error:
        yield str(error)


def _solver(settings: Settings, regions: int) -> str:
    """A problem of the real size, since a trial licence passes small ones."""
    names, days = [str(n) for n in range(regions)], settings.scenarios.horizon_days
    policy = policy_for(settings.model_copy(update={"regions": {}}), names)
    start = InitialState.at_rest(np.ones(regions, np.int64), 1, np.zeros(days, np.int64))
    problem = Problem(Scenarios.certain(np.full((regions, days), 2)), start, policy)
    solver = settings.solver.model_copy(update={"time_limit": 5, "gap": 0.5})
    plan = solve_in_child(problem, solver)
    return "\n".join(filter(None, [f"{plan.solver} solved a trial problem.", plan.fallback]))


def _mail(settings: Settings) -> str:
    mail = settings.mail
    if not mail.host:
        _writable(mail.folder, "mail.folder")
        return f"No mail.host is set, so reports go to {mail.folder} and nobody is mailed."
    everyone = list(dict.fromkeys([*mail.to, *mail.operators, *mail.follow]))
    with smtp.session(mail) as server:
        refusals = server.offer(everyone)
    if refusals:
        raise Failure(
            "\n".join(
                f"{smtp.server_name(mail)} refuses {address} ({refusal}). Correct the address, or "
                "ask for the server to relay to it."
                for address, refusal in refusals.items()
            )
        )
    heard = mail.operators or settings.monitor.notify
    unset = "" if heard else " With no mail.operators, refusals are only logged."
    return f"{smtp.server_name(mail)} takes mail for every address. Nothing was sent.{unset}"


def _console(settings: Settings, books: StoreSettings) -> str:
    with open_store(books) as store:
        users = store.users.listed()
    web, planners = settings.web, sum(user.role == "planner" for user in users)
    locked = shared_password(web, bool(users)) is not None
    deciding = (
        f"{counted(planners, 'planner')} can decide there."
        if planners
        else ("It only reads, until `ventplan users add NAME --role planner`.")
    )
    return f"{web.host}:{web.port}, {'with a' if locked else 'no'} password. {deciding}"


def _chat(settings: Settings) -> str:
    chat.check(settings.monitor)
    return "Apprise knows every URL in monitor.notify. Nothing was sent."
