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
from model.ledger.decisions import Decision
from model.notice import Notice
from reports.mail import decision_emails
from reports.mail.daily_report import daily_email
from reports.mail.decision_emails import Letterhead
from reports.mail.notice_emails import (
    PlanOfTheDay,
    failure_email,
    operator_email,
    refusal_email,
    withdrawal_email,
)


def addressed(settings: Settings, kind: EmailKind, message: bytes, to: Sequence[str]) -> Draft:
    return Draft(kind, message, tuple(dict.fromkeys(to)) if settings.mail.host else ())


def followers(
    settings: Settings, regions: Sequence[str]
) -> tuple[dict[frozenset[str], list[str]], list[Notice]]:
    """Group mail.follow's addresses by their regions, with a notice for each unknown region."""
    groups: dict[frozenset[str], list[str]] = {}
    notices = []
    for address, followed in settings.mail.follow.items():
        names = standard_names(followed, settings.aliases, regions).values()
        notices += [
            Notice(
                f'mail.follow: {address} hears nothing of "{name}", which is not in the plan.'
                + did_you_mean(name, regions),
                audience="operator",
            )
            for name in names
            if name not in regions
        ]
        if known := frozenset(names).intersection(regions):
            groups.setdefault(known, []).append(address)
    return groups, notices


def plan_drafts(settings: Settings, briefing: Briefing) -> Iterator[Draft]:
    """Draft the planners' report, and a regional one for each group of followers."""
    briefing = briefing.for_planners()
    email = daily_email(briefing, settings.web.url)
    yield addressed(settings, "plan", compose(email), settings.mail.to)
    for regions, to in followers(settings, list(briefing.outlook.by_name))[0].items():
        yield addressed(settings, "regional", compose(daily_email(briefing.only(regions))), to)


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
    email = failure_email(today, reason, settings.report.label, standing)
    yield addressed(settings, "failure", compose(email, f"failure-{id_suffix}"), operators)
    other_readers = [address for address in (*mail.to, *mail.follow) if address not in operators]
    if other_readers and mail.host:
        email = failure_email(today, None, settings.report.label, standing)
        yield addressed(settings, "no plan", compose(email, f"no-plan-{id_suffix}"), other_readers)


def withdrawal_draft(settings: Settings, run: Run, decision: Decision) -> Draft:
    mail, planned_at = settings.mail, settings.schedule.local(run.created)
    email = withdrawal_email(decision, planned_at, settings.report.label)
    return addressed(settings, "withdrawal", compose(email), mail.everyone)


def refusal_drafts(settings: Settings, today: date, refused: dict[str, str]) -> Iterator[Draft]:
    to = [address for address in settings.mail.operators if address not in refused]
    if to or settings.monitor.notify:
        email = refusal_email(today, refused, settings.report.label)
        yield addressed(settings, "refusal", compose(email), to)


def operator_drafts(
    settings: Settings,
    store: Store,
    run: Run,
    missed: Sequence[date],
    after_outage: bool,
    new_warnings: Sequence[str],
) -> Iterator[Draft]:
    """Draft the operators' email that goes with a new plan, if there is anything to report.

    It reports a recovery, missed days, new warnings and, once a day, feeds that are still unusable.
    """
    previous = store.runs.latest("planned", "failed", until=run.date)
    had_failed = after_outage or (previous is not None and previous.status == "failed")
    troubles_ended = previous is not None and bool(previous.troubles) and not run.troubles
    troubles_unreported = bool(run.troubles) and not store.outbox.on(run.date, "operator")
    has_audience = settings.mail.operators or settings.monitor.notify
    recovered = had_failed or troubles_ended
    if has_audience and (recovered or missed or troubles_unreported or new_warnings):
        problems = [*run.troubles, *new_warnings]
        email = operator_email(
            run.date, recovered, first_few(missed, 10), problems, settings.report.label
        )
        yield addressed(settings, "operator", compose(email), settings.mail.operators)


def decision_drafts(
    settings: Settings, decisions: Sequence[Decision], regions: Sequence[str], today: date
) -> Iterator[Draft]:
    """One email for each reader, however many decisions were made together."""
    mail = settings.mail
    head = Letterhead(
        today, settings.report.label, settings.web.url, addresses_of(settings, regions)
    )
    emails = [
        (decision_emails.warehouse_email(decisions, head), mail.warehouse),
        (decision_emails.planners_email(decisions, head), mail.to),
        *(
            (decision_emails.region_email(decisions, followed, head), tuple(to))
            for followed, to in followers(settings, regions)[0].items()
        ),
    ]
    for email, to in emails:
        if email and to:
            yield addressed(settings, "news", compose(email), to)


def reminder_drafts(
    settings: Settings, regions: Sequence[str], silent: Collection[str], day: date
) -> Iterator[Draft]:
    head = Letterhead(day, settings.report.label, settings.web.url)
    for followed, to in followers(settings, regions)[0].items():
        if names := sorted(followed.intersection(silent)):
            email = decision_emails.reminder_email(
                names, day, f"{settings.schedule.at:%H:%M}", head
            )
            yield replace(addressed(settings, "reminder", compose(email), to), date=day)
