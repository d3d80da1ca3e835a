"""Try everything that a day needs, without storing or sending anything."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from daemon.books.ledger import read_ledger
from daemon.books.stocktake import fetch_for, take_stock
from daemon.feeds.gather import outside_forecast
from daemon.mail import chat, smtp
from daemon.mail.drafts import followers
from daemon.planning.demand_step import NothingToForecast, forecast_demand
from daemon.planning.plan_warnings import licence_warnings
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
from reports.wording.notice_wording import in_full

_LEAST_FREE_MB = 100


@dataclass(frozen=True)
class CheckResult:
    part: str
    text: str  # what was found; for an error, its cause and the fix
    error: InputError | Failure | None


def run_checks(settings: Settings, today: date) -> Iterator[CheckResult]:
    """Check each part of the set-up in turn, going on even if an earlier part failed."""
    regions: list[str] = []  # filled in by the check of the feeds, to size the solver's trial

    def try_part(part: str, attempt: Callable[[], str]) -> CheckResult:
        try:
            return CheckResult(part, attempt(), None)
        except (InputError, Failure) as error:
            return CheckResult(part, str(error), error)

    database = try_part("database", lambda: _check_database(settings.store))
    yield database
    # Without a database, the feeds are still judged, as a first run would.
    store_settings = (
        StoreSettings(path=Path(os.devnull, "none")) if database.error else settings.store
    )
    yield try_part("feeds", lambda: _check_feeds(settings, store_settings, today, regions))
    yield try_part("solver", lambda: _check_solver(settings, len(regions) or 1))
    yield try_part("mail", lambda: _check_mail(settings))
    if settings.monitor.notify:
        yield try_part("chat", lambda: _check_chat(settings))
    if settings.web.enabled:
        yield try_part("console", lambda: _check_console(settings, store_settings))


def _require_writable(path: Path, key: str) -> None:
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
        raise InputError(f"{path}: cannot be written. Change its owner, or set {key}.")
    if (free := shutil.disk_usage(nearest).free / 1e6) < _LEAST_FREE_MB:
        raise Failure(f"{path}: its disk has only {free:.0f} MB free. Make room.")


def _check_database(settings: StoreSettings) -> str:
    if not settings.url:
        _require_writable(settings.path, "store.path")
    with open_store(settings) as store:
        if settings.url or settings.path.exists():
            store.try_writing()
        run = store.runs.latest("planned")
    return f"{settings.name}, " + (f"last plan {run.date}." if run else "no plan yet.")


def _check_feeds(
    settings: Settings, store_settings: StoreSettings, today: date, regions: list[str]
) -> str:
    """Read the feeds as a run would. The regions are added to `regions` even if a feed fails."""
    settings.require_sources("inventory")
    with open_store(store_settings) as store:
        ledger = read_ledger(settings, store, today, replacing="filed")
        fetched, distribution = fetch_for(settings, store, ledger), None
        try:
            position = take_stock(settings, ledger, fetched).position
            regions += position.names
            outside = outside_forecast(settings, fetched, position)
            is_active = position.incident.phase == "active"  # if not, counts may have stopped
            with nullcontext() if is_active else suppress(NothingToForecast):
                distribution = forecast_demand(settings, position, outside).distribution
        except (InputError, Failure) as error:
            troubles = operator_troubles(fetched.notices)
            causes = in_full(each for each in troubles if each.values.get("error") != str(error))
            causes.append(str(error))
            if fetched.inventory.lost and settings.forecast.source:
                causes += _forecast_errors(settings, today)
            raise type(error)("\n".join(causes)) from None
    policy_for(settings, regions)  # raises if the rules do not fit these regions
    reporting = int(distribution.tracked.sum()) if distribution else 0
    _, unknown_to_followers = followers(settings, regions)
    if problems := operator_troubles([*fetched.notices, *unknown_to_followers]):
        raise Failure("\n".join(in_full(problems)))
    ages = [f"{row.feed} {row.name} (age in days: {row.age(today)})" for row, _ in fetched.files]
    warnings = in_full(notice for notice in fetched.notices if notice.severity == "warning")
    return "\n".join(
        [
            f"{len(regions)} regions, {reporting} of them forecast from reported need.",
            *([f"{counted(len(position.lanes), 'lane')}."] if position.lanes else ()),
            *ages,
            *warnings,
        ]
    )


def _forecast_errors(settings: Settings, today: date) -> Iterator[str]:
    """Try the forecast by itself, since a failed inventory stops the feeds before it is read."""
    feed = settings.forecast
    try:
        ForecastFile(fetch(str(feed.source), feed, today), feed, settings.aliases)
    except (InputError, Failure) as error:
        yield str(error)


def _check_solver(settings: Settings, region_count: int) -> str:
    """Solve a trial problem of the real size, since a trial licence passes small ones."""
    names, days = [str(n) for n in range(region_count)], settings.scenarios.horizon_days
    policy = policy_for(settings.model_copy(update={"regions": {}, "depots": {}}), names)
    start = InitialState.at_rest(
        np.ones(region_count, np.int64), np.array([1]), np.zeros((1, days), int)
    )
    problem = Problem(Scenarios.certain(np.full((region_count, days), 2)), start, policy)
    solver = settings.solver.model_copy(update={"time_limit": 5, "gap": 0.5})
    plan = solve_in_child(problem, solver)
    if plan.fallback and solver.name == "gurobi":
        raise Failure(plan.fallback)
    ran = " and ".join(plan.solver if method == "milp" else method for method in plan.route)
    return "\n".join([f"A trial problem was solved by {ran}.", *in_full(licence_warnings(plan))])


def _check_mail(settings: Settings) -> str:
    mail = settings.mail
    if not mail.host:
        _require_writable(mail.folder, "mail.folder")
        return f"No mail.host is set, so reports go to {mail.folder} and nobody is mailed."
    everyone = list(dict.fromkeys([*mail.to, *mail.operators, *mail.follow]))
    with smtp.session(mail) as server:
        refusals = {
            a: why for _, refused in server.envelopes(everyone) for a, why in refused.items()
        }
    if refusals:
        raise Failure(
            "\n".join(
                f"{smtp.server_name(mail)} refuses {address} ({refusal}). Correct the address, or "
                "ask for the server to relay to it."
                for address, refusal in refusals.items()
            )
        )
    has_operators = mail.operators or settings.monitor.notify
    caveat = "" if has_operators else " With no mail.operators, refusals are only logged."
    return f"{smtp.server_name(mail)} takes mail for every address. Nothing was sent.{caveat}"


def _check_console(settings: Settings, store_settings: StoreSettings) -> str:
    with open_store(store_settings) as store:
        users = store.users.listed()
    web, planners = settings.web, sum(user.role == "planner" for user in users)
    has_password = shared_password(web, bool(users)) is not None
    who_decides = (
        f"{counted(planners, 'planner')} can decide there."
        if planners
        else "It only reads, until `ventplan users add NAME --role planner`."
    )
    return f"{web.host}:{web.port}, {'with a' if has_password else 'no'} password. {who_decides}"


def _check_chat(settings: Settings) -> str:
    chat.check(settings.monitor)
    return "Apprise knows every URL in monitor.notify. Nothing was sent."
