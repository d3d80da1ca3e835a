"""Gather what the day's report says: alerts, warnings, sources and the forecast's record."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

from daemon import VERSION
from daemon.feeds import Fed, Feeds
from daemon.planner import Planned
from daemon.situation import Situation
from model.position import HISTORY_DAYS
from model.scoring import Score, score
from reports.daily import DailyReport

_LOOK_BACK = (
    "A later date is planned already, so this is a look back: it places no orders and is not "
    "mailed."
)


def summarise(
    feeds: Feeds, situation: Situation, planned: Planned, looking_back: bool
) -> DailyReport:
    settings, today = feeds.settings, feeds.today
    forecast, inventory = situation.forecast, situation.inventory
    assert forecast.reading is not None
    flags = dict(_flags(feeds, situation))
    if looking_back:
        flags = {"LOOK BACK, DO NOT SHIP": _LOOK_BACK} | flags
    earlier = feeds.store.latest("planned", today)
    return DailyReport(
        position=planned.position,
        problem=planned.problem,
        plan=planned.plan,
        resource=settings.forecast.resource,
        label=settings.report.label,
        revised=earlier is not None and not looking_back,
        flags=tuple(flags),
        alerts=tuple(flags.values()),
        warnings=(*situation.warnings, *planned.warnings),
        assumptions=tuple(forecast.reading.findings.assumptions),
        sources=(
            f"Forecast: {_source(forecast, today)}",
            f"Inventory: {_source(inventory, today)}",
        ),
        tracked=planned.tracked,
        scores=tuple(_scores(feeds, planned)),
        version=VERSION,
    )


def _old(days: int) -> str:
    return f"{days} day{'s' * (days != 1)} old"


def _flags(feeds: Feeds, situation: Situation) -> Iterator[tuple[str, str]]:
    """What must not be missed: a few words for the subject, and a sentence for the top."""
    settings = feeds.settings
    both: list[tuple[str, Fed[Any], int]] = [
        ("forecast", situation.forecast, settings.forecast.stale_days),
        ("inventory", situation.inventory, settings.inventory.stale_days),
    ]
    for name, fed, limit in both:
        age = fed.age(feeds.today)
        # An undated inventory that never changes is normal: the ledger carries it forward.
        can_go_stale = name == "forecast" or fed.used.issued is not None
        if fed.failure is not None:
            yield (
                f"{name} {_old(age)}",
                f"Today's {name} could not be used. This plan rests on the last good {name}, "
                f"which is {_old(age)}.",
            )
        elif can_go_stale and age > limit:
            yield f"{name} {_old(age)}", f"The newest {name} is {_old(age)}."
    if situation.shipments_down:
        yield (
            "shipments feed down",
            "The shipments feed could not be used. Orders that it has not confirmed count as "
            "carried out.",
        )


def _source(fed: Fed[Any], today: date) -> str:
    used = fed.used
    when = f"dated {used.issued}" if used.issued else f"undated, first seen {used.first_seen}"
    return f"{used.name} ({when}, {_old(fed.age(today))})"


def _scores(feeds: Feeds, planned: Planned) -> list[Score]:
    """The last weeks' forecasts against what was reported since. Floors are left out."""
    position = planned.position
    reports = position.reports(planned.problem.policy)
    actual = np.where(reports.full, np.nan, reports.need)
    first = position.date - timedelta(HISTORY_DAYS - 1)
    pairs = []
    for run in feeds.store.runs(since=first):
        if run.status == "planned" and run.date < position.date:
            index = {name: n for n, name in enumerate(position.names)}
            shared = [n for n, name in enumerate(run.outlook["regions"]) if name in index]
            rows = [index[run.outlook["regions"][n]] for n in shared]
            pairs.append(
                (np.array(run.outlook["band"])[:, shared], actual[rows, (run.date - first).days :])
            )
    return score(pairs)
