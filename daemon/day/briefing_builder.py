"""Gather what the day's report says: its notices, its sources, and what changed."""

import re
from datetime import date
from itertools import compress

from daemon import VERSION
from daemon.books.stocktake import Stocktake
from daemon.day.day import Day
from daemon.day.track_record import TrackRecord
from daemon.feeds.gather import FetchedFeeds, feed_alerts
from daemon.mail.drafts import followers
from daemon.planning.planner import PlannedDay
from daemon.process.clock import in_the_future
from daemon.settings.rule_wording import rules_in_words
from daemon.settings.schema import Settings
from daemon.store.store import Store
from model.demand.forecast_combination import OutsideRecord
from model.demand.predictive_distribution import PredictiveDistribution
from model.display.briefing import Briefing, ForecastBasis, InputSource, PreviousPlan
from model.ledger.position import Position
from model.notice import Notice
from reports.wording.decision_wording import decided_notices
from reports.wording.region_status import shortage_soon, week_of

_LOOK_BACK = Notice(
    "A later date is planned already, so this is a look back: it places no orders and is not "
    "mailed. If that later date is a mistake, withdraw its plan.",
    severity="alert",
    headline="LOOK BACK, DO NOT SHIP",
)
_FUTURE = Notice(
    "This plan was made before its date. If the date is a mistake, ship nothing and withdraw the "
    "plan: until then, no earlier day can be planned.",
    severity="alert",
    headline="FUTURE DATE",
)
_DAYS_OF_WRITE_OFFS = 7


def build_briefing(
    settings: Settings,
    store: Store,
    day: Day,
    fetched: FetchedFeeds,
    stock: Stocktake,
    planned: PlannedDay,
    so_far: TrackRecord,
) -> Briefing:
    outlook, expected = planned.outlook, planned.demand.distribution
    _, unknown_to_followers = followers(settings, planned.position.names)
    notices = [_LOOK_BACK] if day.looking_back else []
    if day.by_hand and in_the_future(day.date, settings.schedule.timezone):
        notices.append(_FUTURE)
    notices += [*fetched.notices, *unknown_to_followers, *feed_alerts(settings, fetched, day.date)]
    notices += [*stock.notices, *planned.notices]
    used = sorted((row for row, _ in fetched.files if row.used), key=lambda row: row.feed)
    ready_made = planned.demand.published.kind == "scenarios"
    lanes = [lane for lane in stock.position.lanes if lane.is_open]
    return Briefing(
        outlook=outlook,
        position=stock.position,
        resource=settings.forecast.resource,
        label=settings.report.label,
        notices=tuple(notices),
        rules=tuple(rules_in_words(settings, day.date, lanes, ready_made, bool(expected))),
        sources=tuple(
            InputSource(row.feed, row.name, row.issued, row.first_seen, row.age(day.date))
            for row in used
        ),
        tracked=tuple(compress(expected.regions, expected.tracked)) if expected else (),
        scores=tuple(so_far.scores),
        earlier=None if day.looking_back else _earlier(settings, store, planned, fetched),
        version=VERSION,
        opens_books=not day.looking_back and not stock.before.stored.owned,
        decided=tuple(_decided(store, stock)),
        coordinates=fetched.coordinates,
        basis=_basis(expected, so_far.outside) if expected else None,
        has_stockpile=planned.problem.policy.has_stockpile,
    )


def _basis(expected: PredictiveDistribution, record: OutsideRecord) -> ForecastBasis:
    weights = expected.weight.round(3).tolist() if expected.outside else []
    return ForecastBasis(int(expected.days_reported.max()), tuple(weights), record)


def _decided(store: Store, stock: Stocktake) -> list[Notice]:
    """A delivery is named until it is due and a write-off for a week, and each at least once."""
    held, last = stock.before, store.runs.latest("planned", until=stock.before.date)
    days_named = {"delivery": 1, "write-off": _DAYS_OF_WRITE_OFFS}
    changes = [
        change
        for entry in held.entries
        if (change := entry.change)
        and (
            (held.date - change.arrives).days < days_named[change.kind]
            or (last and entry.after_run >= last.id)
        )
    ]
    return decided_notices(held.date, stock.orders, held.holds, held.renamed(changes))


def _earlier(
    settings: Settings, store: Store, planned: PlannedDay, fetched: FetchedFeeds
) -> PreviousPlan | None:
    outlook = planned.outlook
    run = store.runs.latest("planned", until=outlook.start)
    if run is None:
        return None
    briefed, since = store.runs.briefing(run), (outlook.start - run.date).days
    before, known = briefed.outlook, _newest_reports(briefed.position)
    shared = max(min(week_of(before).days - since, len(outlook.dates)), 0)
    planned_now = outlook.by_name
    regions = [r for r in before.regions if r.name in planned_now]
    changed = [*store.runs.settings(run).differences(settings)]
    changed += ["lanes"] * (briefed.position.lanes != planned.position.lanes)
    then, now = store.inputs.used_by(run).get("forecast"), fetched.forecast.used
    return PreviousPlan(
        date=run.date,
        shared_days=shared,
        outlook={r.name: sum(shortage_soon(r)[since : since + shared]) for r in regions},
        need={r.name: r.need.mean[since] for r in regions if since < len(before.dates)},
        reported=tuple(
            name
            for name, new in _newest_reports(planned.position).items()
            if new != known.get(name)
        ),
        new_forecast=now is not None and (then is None or then.digest != now.digest),
        changed_settings=tuple(
            dict.fromkeys(re.sub(r"^(regions|aliases|lanes)\..*", r"\1", key) for key in changed)
        ),
        days_without_plan=max(since - 1, 0),
    )


def _newest_reports(position: Position) -> dict[str, tuple[date, int]]:
    return {r.name: (r.reports[-1].date, r.reports[-1].need) for r in position.regions if r.reports}
