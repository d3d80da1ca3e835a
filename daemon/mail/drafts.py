"""Which letters a run writes, and to whom."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import date

from daemon.mail.mime import compose
from daemon.process.clock import local_time
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft, EmailKind
from daemon.store.store import Store
from daemon.store.tables import Run
from ingest.findings import first_few
from ingest.places import did_you_mean, standard_names
from model.display.briefing import Briefing
from model.ledger.decisions import Decision
from model.notice import Notice
from reports.mail.daily_report import daily_email
from reports.mail.notice_emails import (
    PlanOfTheDay,
    failure_email,
    operator_email,
    refusal_email,
    withdrawal_email,
)


def _draft(settings: Settings, kind: EmailKind, message: bytes, to: Sequence[str]) -> Draft:
    return Draft(kind, message, tuple(dict.fromkeys(to)) if settings.mail.host else ())


def followers(
    settings: Settings, regions: Sequence[str]
) -> tuple[dict[frozenset[str], list[str]], list[Notice]]:
    """The addresses for each set of regions, and a complaint for each region that is unknown."""
    groups: dict[frozenset[str], list[str]] = {}
    complaints = []
    for address, given in settings.mail.follow.items():
        names = standard_names(given, settings.aliases, regions).values()
        complaints += [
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
    return groups, complaints


def plan_drafts(settings: Settings, briefing: Briefing) -> Iterator[Draft]:
    briefing = briefing.for_planners()
    letter = daily_email(briefing, settings.web.url)
    yield _draft(settings, "plan", compose(letter), settings.mail.to)
    for regions, to in followers(settings, list(briefing.outlook.by_name))[0].items():
        yield _draft(settings, "regional", compose(daily_email(briefing.only(regions))), to)


def failure_drafts(
    settings: Settings, today: date, reason: str, standing: PlanOfTheDay
) -> Iterator[Draft]:
    """Everyone who waits for a plan hears of it, and operators hear why. With no operator named,
    the planners are the ones who must. Each letter's Message-ID is the same all day."""
    mail, store = settings.mail, settings.store
    installation = repr((store.name if store.url else store.path.resolve(), mail.sender))
    name = f"{today}.{hashlib.sha256(installation.encode()).hexdigest()[:16]}"
    menders = mail.operators or mail.to
    letter = failure_email(today, reason, settings.report.label, standing)
    yield _draft(settings, "failure", compose(letter, f"failure-{name}"), menders)
    others = [address for address in (*mail.to, *mail.follow) if address not in menders]
    if others and mail.host:
        letter = failure_email(today, None, settings.report.label, standing)
        yield _draft(settings, "no plan", compose(letter, f"no-plan-{name}"), others)


def withdrawal_drafts(settings: Settings, run: Run, decision: Decision) -> Draft:
    mail, made = settings.mail, local_time(run.created, settings.schedule.timezone)
    letter = withdrawal_email(decision, made, settings.report.label)
    return _draft(
        settings, "withdrawal", compose(letter), [*mail.to, *mail.operators, *mail.follow]
    )


def refusal_drafts(settings: Settings, today: date, refused: dict[str, str]) -> Iterator[Draft]:
    to = [address for address in settings.mail.operators if address not in refused]
    if to or settings.monitor.notify:
        letter = refusal_email(today, refused, settings.report.label)
        yield _draft(settings, "refusal", compose(letter), to)


def operator_drafts(
    settings: Settings,
    store: Store,
    run: Run,
    missed: Sequence[date],
    after_outage: bool,
    new_doubts: Sequence[str],
) -> Iterator[Draft]:
    """With a new plan: word of a recovery or of missed days, and once a day of lasting trouble."""
    before = store.runs.latest("planned", "failed", until=run.date)
    failed = after_outage or (before is not None and before.status == "failed")
    mended = before is not None and bool(before.troubles) and not run.troubles
    unheard = bool(run.troubles) and not store.outbox.on(run.date, "operator")
    listened_to = settings.mail.operators or settings.monitor.notify
    if listened_to and (failed or mended or missed or unheard or new_doubts):
        wrong = [*run.troubles, *new_doubts]
        letter = operator_email(
            run.date, failed or mended, first_few(missed, 10), wrong, settings.report.label
        )
        yield _draft(settings, "operator", compose(letter), settings.mail.operators)
