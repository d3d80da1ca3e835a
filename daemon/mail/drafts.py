"""Draft the emails of runs, of decisions and of reminders, and choose who gets each."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

from daemon.mail.mime import compose
from daemon.settings.addresses_of_places import addresses_of
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft, EmailKind
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.findings import first_few
from ingest.places import did_you_mean, standard_names
from model.display.briefing import Briefing
from model.display.region_view import RegionView
from model.ledger.decisions import Decision
from model.notice import Notice
from model.notice_kinds import Kind
from reports.mail import decision_emails
from reports.mail.daily_report import daily_email
from reports.mail.decision_emails import Letterhead
from reports.mail.notice_emails import (
    PlanOfTheDay,
    failure_email,
    operator_email,
    quota_email,
    refusal_email,
    withdrawal_email,
)
from reports.mail.region_report import region_report


def addressed(settings: Settings, kind: EmailKind, message: bytes, to: Sequence[str]) -> Draft:
    return Draft(kind, message, tuple(dict.fromkeys(to)) if settings.mail.host else ())


def followers(
    settings: Settings, regions: Sequence[str]
) -> tuple[list[tuple[RegionView, list[str]]], list[Notice]]:
    """An empty view for each group of mail.follow's addresses, and notices of unknown regions."""
    groups: dict[tuple[str, ...], list[str]] = {}
    notices = []
    for address, followed in settings.mail.follow.items():
        names = standard_names(followed, settings.aliases, regions).values()
        notices += [
            Notice.of(
                Kind.UNKNOWN_FOLLOWED,
                address=address,
                name=name,
                suggestion=did_you_mean(name, regions),
            )
            .for_operator()
            .as_minor()
            for name in names
            if name not in regions
        ]
        if known := tuple(sorted(set(names).intersection(regions))):
            groups.setdefault(known, []).append(address)
    return [(RegionView(names), to) for names, to in groups.items()], notices


def plan_drafts(settings: Settings, briefing: Briefing) -> Iterator[Draft]:
    """Draft the planners' report, and a regional one for each group of followers."""
    url = settings.web.url
    yield addressed(settings, "plan", compose(daily_email(briefing, url)), settings.mail.to)
    present = [region.name for region in briefing.position.regions if not region.replaced_by]
    for view, to in followers(settings, present)[0]:
        email = region_report(view.with_plan(briefing), url)
        yield addressed(settings, "regional", compose(email), to)


def failure_drafts(
    settings: Settings, today: date, reason: str, standing: PlanOfTheDay
) -> Iterator[Draft]:
    """Draft a failure notice: with the reason for operators, and without it for everyone else.

    If no operator is named, the planners get the reason. Each Message-ID is the same all day.
    """
    mail, store = settings.mail, settings.store
    installation = repr((store.name if store.url else store.path.resolve(), mail.sender))
    id_suffix = f"{today}.{hashlib.sha256(installation.encode()).hexdigest()[:16]}"
    operators = mail.operators or mail.to
    email = failure_email(today, reason, settings.report.heading, standing)
    yield addressed(settings, "failure", compose(email, f"failure-{id_suffix}"), operators)
    other_readers = [address for address in (*mail.to, *mail.follow) if address not in operators]
    if other_readers and mail.host:
        email = failure_email(today, None, settings.report.heading, standing)
        yield addressed(settings, "no plan", compose(email, f"no-plan-{id_suffix}"), other_readers)


def withdrawal_drafts(settings: Settings, run: Run, decision: Decision) -> Iterator[Draft]:
    """The planner's note goes to the planners and operators alone."""
    mail, made, label = settings.mail, settings.schedule.local(run.created), settings.report.heading
    staff = (*mail.to, *mail.operators)
    email = withdrawal_email(run.date, made, label, decision)
    yield addressed(settings, "withdrawal", compose(email), staff)
    if mail.host and (others := [address for address in settings.everyone if address not in staff]):
        yield addressed(
            settings, "withdrawal", compose(withdrawal_email(run.date, made, label)), others
        )


def refusal_drafts(settings: Settings, today: date, refused: dict[str, str]) -> Iterator[Draft]:
    to = [address for address in settings.mail.operators if address not in refused]
    if to or settings.monitor.notify:
        email = refusal_email(today, refused, settings.report.heading)
        yield addressed(settings, "refusal", compose(email), to)


def quota_drafts(settings: Settings, store: Store, today: date, cause: str) -> Iterator[Draft]:
    """One notice, however often the server says it."""
    is_owed = any(row.kind == "quota" for row in store.outbox.undelivered())
    if settings.mail.operators and not (is_owed or store.outbox.on(today, "quota")):
        email = quota_email(today, cause, settings.report.heading)
        yield addressed(settings, "quota", compose(email), settings.mail.operators)


def operator_drafts(
    settings: Settings,
    store: Store,
    run: Run,
    missed: Sequence[date],
    after_outage: bool,
    new_warnings: Sequence[str],
    reports_today: bool,
) -> Iterator[Draft]:
    """Draft the operators' email that goes with a new plan, if there is anything to report.

    It reports a recovery, missed days, new warnings and unusable feeds. It repeats those once on
    each day that planners get a report.
    """
    previous = store.runs.latest("planned", "failed", until=run.date)
    had_failed = after_outage or (previous is not None and previous.status == "failed")
    troubles_ended = previous is not None and bool(previous.troubles) and not run.troubles
    is_due = reports_today or previous is None or not previous.troubles
    troubles_unreported = run.troubles and is_due and not store.outbox.on(run.date, "operator")
    has_audience = settings.mail.operators or settings.monitor.notify
    recovered = had_failed or troubles_ended
    if has_audience and (recovered or missed or troubles_unreported or new_warnings):
        problems = [*run.troubles, *new_warnings]
        email = operator_email(
            run.date, recovered, first_few(missed, 10), problems, settings.report.heading
        )
        yield addressed(settings, "operator", compose(email), settings.mail.operators)


def decision_drafts(
    settings: Settings, decisions: Sequence[Decision], regions: Sequence[str], today: date
) -> Iterator[Draft]:
    """One email for each reader, however many decisions were made together."""
    mail = settings.mail
    head = Letterhead(today, settings.report.heading, settings.web.url)
    addresses = addresses_of(settings, regions)
    emails = [
        *(
            (decision_emails.warehouse_email(decisions, depots, addresses, head), tuple(to))
            for depots, to in _warehouses(settings).items()
        ),
        (decision_emails.planners_email(decisions, head), mail.to),
        *(
            (decision_emails.region_email(view.with_decisions(decisions), head), tuple(to))
            for view, to in followers(settings, regions)[0]
        ),
    ]
    for email, to in emails:
        if email and to:
            yield addressed(settings, "news", compose(email), to)


def _warehouses(settings: Settings) -> dict[tuple[str, ...], list[str]]:
    """The warehouses' addresses, grouped by the depots that each is told of."""
    depots_of: dict[str, list[str]] = {}
    for name in settings.depot_names:
        for address in dict.fromkeys(settings.depot(name).warehouse):
            depots_of.setdefault(address, []).append(name)
    groups: dict[tuple[str, ...], list[str]] = {}
    for address, depots in depots_of.items():
        groups.setdefault(tuple(depots), []).append(address)
    return groups


def reminder_drafts(
    settings: Settings, regions: Sequence[str], silent: Collection[str], day: date
) -> Iterator[Draft]:
    head = Letterhead(day, settings.report.heading, settings.web.url)
    for view, to in followers(settings, regions)[0]:
        late = RegionView(tuple(name for name in view.names if name in silent))
        if email := decision_emails.reminder_email(late, f"{settings.schedule.at:%H:%M}", head):
            yield replace(addressed(settings, "reminder", compose(email), to), date=day)
