"""Build the `Briefing`: all that the day's report says, with its notices, sources and changes."""

import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress

from daemon import VERSION
from daemon.books.books_warnings import out_of_service
from daemon.books.stocktake import Stocktake
from daemon.day.day_to_run import Day
from daemon.day.rules_in_force import rules_in_force
from daemon.day.track_record import TrackRecord
from daemon.feeds.gather import FetchedFeeds, feed_alerts
from daemon.mail.drafts import followers
from daemon.planning.planner import PlannedDay
from daemon.settings.schema import Settings
from daemon.settings.travel import locations
from daemon.store.runs import has_plan
from daemon.store.store import Store
from model.demand.forecast_combination import OutsideRecord
from model.demand.predictive_distribution import PredictiveDistribution
from model.display.briefing import Briefing, ForecastBasis, InputSource, PreviousPlan
from model.display.early_warning import EarlyWarning
from model.display.outlook import Outlook
from model.ledger.open_questions import OpenQuestions
from model.ledger.position import Position
from model.ledger.requests import WeighedRequest
from model.ledger.serials import borrowed_serials
from model.notice import Notice, Subject, drop_empty
from model.notice_kinds import Kind

_DAYS_OF_WRITE_OFFS = 7
_USUAL_ON_STANDBY = (Kind.STALE_FEED, Kind.FORECAST_LOST, Kind.NOT_TYPED, Kind.NOT_RECOUNTED)


@dataclass(frozen=True)
class DayResults:
    """The results of the day's steps, from which the briefing and the stored run are made."""

    day: Day
    fetched: FetchedFeeds
    stocktake: Stocktake
    track_record: TrackRecord
    planned: PlannedDay | EarlyWarning
    requests: tuple[WeighedRequest, ...]
    news: list[Notice]  # since the day's earlier plan, if it has one


def build_briefing(settings: Settings, store: Store, results: DayResults) -> Briefing:
    day, fetched = results.day, results.fetched
    stocktake, planned, position = results.stocktake, results.planned, results.stocktake.position
    used = sorted((row for row, _ in fetched.files if row.used), key=lambda row: row.feed)
    numbered = store.ledger.with_serials() if position.incident.due else []
    briefing = Briefing(
        outlook=Outlook.of_no_plan(day.date, position.in_depots("can_ship")),
        position=position,
        unit=settings.unit,
        label=", ".join(filter(None, [settings.report.label, position.incident.name])) or None,
        notices=tuple(_notices(settings, results)),
        sources=tuple(
            InputSource(row.feed, row.name, row.issued, row.first_seen, row.age(day.date))
            for row in used
        ),
        version=VERSION,
        opens_books=not day.looking_back and not stocktake.before.stored.owned,
        decided=tuple(_decision_notices(store, stocktake)),
        coordinates=fetched.coordinates | locations(settings),
        depots=stocktake.books.depots,
        has_stockpile=not settings.lanes.only,
        earlier_orders=tuple(o for o in stocktake.orders if o.date == day.date and o.units),
        questions=OpenQuestions.among(stocktake.orders, day.date),
        serials=borrowed_serials(numbered, position.debts),
    )
    if isinstance(planned, EarlyWarning):
        asked = (each for each in store.decisions.requests().values() if each.status == "open")
        return replace(briefing, early_warning=planned, requests=tuple(map(WeighedRequest, asked)))
    distribution = planned.demand.distribution
    return replace(
        briefing,
        outlook=planned.outlook,
        notices=(*briefing.notices, *planned.notices),
        rules=tuple(rules_in_force(settings, planned)),
        tracked=tuple(compress(distribution.regions, distribution.tracked)) if distribution else (),
        scores=tuple(results.track_record.scores),
        earlier=None if day.looking_back else _previous_plan(settings, store, results, planned),
        basis=_basis(distribution, results.track_record.outside) if distribution else None,
        requests=results.requests,
    )


def _notices(settings: Settings, results: DayResults) -> list[Notice]:
    day, fetched, position = results.day, results.fetched, results.stocktake.position
    _, unknown_to_followers = followers(settings, position.names)
    notices = [Notice(Kind.LOOK_BACK).as_alert()] if day.looking_back else []
    if day.by_hand and day.date > settings.schedule.today():
        notices.append(Notice(Kind.FUTURE_DATE).as_alert())
    notices += [*fetched.notices, *unknown_to_followers, *feed_alerts(settings, fetched, day.date)]
    notices += results.stocktake.notices
    if position.incident.on_standby:
        return [notice for notice in notices if notice.kind not in _USUAL_ON_STANDBY]
    return notices


def _basis(distribution: PredictiveDistribution, record: OutsideRecord) -> ForecastBasis:
    weights = distribution.weight.round(3).tolist() if distribution.outside else []
    return ForecastBasis(int(distribution.days_reported.max()), tuple(weights), record)


def _decision_notices(store: Store, stocktake: Stocktake) -> list[Notice]:
    """Return the notices of planners' decisions that bear on this plan.

    A delivery is named until it is due and a write-off for a week, and each at least once.
    """
    ledger = stocktake.before
    last_plan = store.runs.latest("planned", until=ledger.date)
    days_named = {"delivery": 1, "write-off": _DAYS_OF_WRITE_OFFS}
    changes = [
        change
        for entry in ledger.entries
        if (change := entry.change)
        and (
            (ledger.date - change.arrives).days < days_named[change.kind]
            or (last_plan and entry.id > last_plan.last_entry)
        )
    ]
    changes = ledger.renamed(changes)
    amended = (order for order in stocktake.orders if order.date == ledger.date and order.stands)
    return drop_empty(
        [
            Notice.about_orders(Kind.AMENDED, amended),
            Notice.of(Kind.HOLDS, *map(Subject.hold, ledger.holds)),
            Notice.of(Kind.DELIVERIES, *(Subject.change(c) for c in changes if c.target)),
            Notice.of(Kind.WRITE_OFFS, *(Subject.change(c) for c in changes if c.source)),
            Notice.of(Kind.OUT_OF_SERVICE, *out_of_service(stocktake.position, overdue=False)),
        ]
    )


def _previous_plan(
    settings: Settings, store: Store, results: DayResults, planned: PlannedDay
) -> PreviousPlan | None:
    """Return what the previous plan expected of the days that it shares with this one."""
    outlook = planned.outlook
    run = store.runs.latest("planned", until=outlook.start)
    if run is None or not has_plan(run):
        return None
    previous, since = store.runs.briefing(run), (outlook.start - run.date).days
    before, old_reports = previous.outlook, _newest_reports(previous.position)
    shared = max(min(before.week.days - since, len(outlook.dates)), 0)
    planned_now = outlook.by_name
    regions = [r for r in before.regions if r.name in planned_now]
    changed, news = store.runs.settings(run).differences(settings), results.news
    if since and previous.position.lanes != planned.position.lanes:
        news = [Notice(Kind.NEW_LANES)]
    old_file, new_file = store.inputs.used_by(run).get("forecast"), results.fetched.forecast.used
    return PreviousPlan(
        date=run.date,
        shared_days=shared,
        outlook={r.name: sum(r.soon.shortage[since : since + shared]) for r in regions},
        need={r.name: r.need.mean[since] for r in regions if since < len(before.dates)},
        reported=tuple(
            name
            for name, new in _newest_reports(planned.position).items()
            if new != old_reports.get(name)
        ),
        new_forecast=new_file is not None
        and (old_file is None or old_file.digest != new_file.digest),
        changed_settings=tuple(
            dict.fromkeys(
                re.sub(r"^(regions|aliases|lanes|depots)\..*", r"\1", key) for key in changed
            )
        ),
        days_without_plan=max(since - 1, 0),
        news=tuple(news),
    )


def _newest_reports(position: Position) -> dict[str, tuple[date, int]]:
    return {r.name: (r.reports[-1].date, r.reports[-1].need) for r in position.regions if r.reports}
