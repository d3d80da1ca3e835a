"""Gather what the day's report says: alerts, sources, changes and the forecast's record."""

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from daemon import VERSION
from daemon.feeds import Fed, Feeds
from daemon.mail.drafts import followers
from daemon.planner import Planned
from daemon.settings.wording import rules_in_words
from daemon.situation import Situation
from daemon.store.tables import Foreseen
from model.briefing import Briefing, Caveat, Earlier, Source
from model.outlook import Outlook
from model.position import HISTORY_DAYS
from model.scoring import Score, score

_LOOK_BACK = (
    "A later date is planned already, so this is a look back: it places no orders and is not "
    "mailed."
)
_TREND_LEADS = (3, 7)
_TREND_DAYS = 4  # an inventory is often a few days behind the plan date


def summarise(
    feeds: Feeds, situation: Situation, planned: Planned, looking_back: bool
) -> tuple[Briefing, Foreseen]:
    """The briefing, and the last days' reported need beside what earlier forecasts said of it."""
    settings, today, outlook = feeds.settings, feeds.today, planned.outlook
    forecast = situation.forecast
    assert forecast.reading is not None
    for complaint in followers(settings, planned.forecast.regions)[1]:
        feeds.trouble(complaint)
    scores, foreseen = _record(feeds, planned)
    briefing = Briefing(
        outlook=outlook,
        position=situation.position,
        resource=settings.forecast.resource,
        label=settings.report.label,
        alerts=({"LOOK BACK, DO NOT SHIP": _LOOK_BACK} if looking_back else {})
        | dict(_alerts(feeds, situation)),
        warnings=(*map(Caveat, feeds.warnings), *situation.warnings, *planned.warnings),
        forecast_assumptions=tuple(forecast.reading.findings.assumptions),
        rules=tuple(rules_in_words(settings, today)),
        sources=tuple(
            Source(row.feed, row.name, row.issued, row.first_seen, row.age(today))
            for row, _ in sorted(feeds.inputs, key=lambda pair: pair[0].feed)
            if row.used
        ),
        tracked=planned.tracked,
        scores=tuple(scores),
        earlier=None if looking_back else _earlier(feeds, outlook, forecast.used.digest),
        version=VERSION,
        opens_books=not looking_back and not situation.held.owned,
    )
    return briefing, foreseen


def _alerts(feeds: Feeds, situation: Situation) -> Iterator[tuple[str, str]]:
    """What must not be missed: a few words for the subject, and a sentence for the top."""
    settings = feeds.settings
    both: list[tuple[str, Fed[Any], int]] = [
        ("forecast", situation.forecast, settings.forecast.stale_days),
        ("inventory", situation.inventory, settings.inventory.stale_days),
    ]
    for name, fed, limit in both:
        age = fed.used.age(feeds.today)
        old = f"{age} day{'s' * (age != 1)} old"
        # An undated inventory that never changes is normal: the ledger carries it forward.
        can_go_stale = name == "forecast" or fed.used.issued is not None
        if fed.failure is not None:
            yield (
                f"{name} {old}",
                f"Today's {name} could not be used. This plan rests on the last good {name}, "
                f"which is {old}.",
            )
        elif can_go_stale and age > limit:
            feeds.troubles.append(f"The newest {name} is {old}.")
            yield f"{name} {old}", feeds.troubles[-1]
    if situation.shipments_down:
        yield (
            "shipments feed down",
            "The shipments feed could not be used. Orders that it has not confirmed count as "
            "carried out.",
        )


def _earlier(feeds: Feeds, outlook: Outlook, forecast_digest: str) -> Earlier | None:
    store, today = feeds.store, feeds.today
    run = store.runs.latest("planned", until=today)
    if run is None:
        return None
    before, since = store.runs.briefing(run).outlook, (today - run.date).days
    shared = max(min(len(before.dates) - since, len(outlook.dates)), 0)
    regions = [r for r in before.regions if shared and r.name in outlook.by_name]
    changed = store.runs.settings(run).differences(feeds.settings)
    return Earlier(
        date=run.date,
        shared_days=shared,
        pencilled={r.name: r.send[since] - r.recall[since] for r in regions if since},
        shortage={r.name: sum(r.shortage[since : since + shared]) for r in regions},
        new_forecast=store.inputs.used_by(run)["forecast"].digest != forecast_digest,
        changed_settings=tuple(
            dict.fromkeys(re.sub(r"^(regions|aliases)\..*", r"\1", key) for key in changed)
        ),
        days_without_plan=max(since - 1, 0),
    )


def _record(feeds: Feeds, planned: Planned) -> tuple[list[Score], Foreseen]:
    """The last weeks' forecasts against what was reported since. Scores leave floors out."""
    position, runs = planned.position, feeds.store.runs
    reports = position.reports(planned.problem.policy)
    if np.isnan(reports.need).all():
        return [], {}
    first = position.date - timedelta(HISTORY_DAYS - 1)
    index = {name: n for n, name in enumerate(position.names)}
    actual, reporting = np.where(reports.full, np.nan, reports.need), ~np.isnan(reports.need)
    recent = {
        day: {"reported": float(np.nansum(reports.need[:, day]))}
        for day in range(HISTORY_DAYS - _TREND_DAYS, HISTORY_DAYS)
        if reporting[:, day].any()
    }
    pairs = []
    for run in runs.plans(first, position.date - timedelta(1)):
        if not (shared := [r for r in runs.briefing(run).outlook.regions if r.name in index]):
            continue
        rows, made = [index[region.name] for region in shared], (run.date - first).days
        band = np.array([region.forecast for region in shared]).swapaxes(0, 1)
        pairs.append((band, actual[rows, made:]))
        for lead in _TREND_LEADS:
            if (day := made + lead) in recent and lead < band.shape[2]:
                who = reporting[rows, day]
                if who.sum() == reporting[:, day].sum():
                    recent[day][f"forecast_{lead}_days_before"] = float(band[1, who, lead].sum())
    return score(pairs), {str(first + timedelta(day)): found for day, found in recent.items()}
