"""The operators' notices again, for chat and pagers, with word of the mail itself.

Each is a letter of its own in the outbox, so it is sent once and retried, and its fate never
counts as the mail's.
"""

import logging
from collections.abc import Iterator, Sequence
from datetime import timedelta

from daemon.mail import chat
from daemon.mail.mime import compose, parse_email
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft, EmailKind
from daemon.store.store import Store
from daemon.store.tables import Run
from model.errors import Failure, InputError
from reports.mail.notice_emails import MAIL_BACK, MAIL_DOWN, MAIL_HELD, mail_outage_notice
from reports.rendering.templating import Email

log = logging.getLogger(__name__)
_COPIED: tuple[EmailKind, ...] = ("failure", "operator", "refusal")
_FRESH = timedelta(days=1)  # a pager mended after a month must not get a month of notices


def alert(store: Store, run: Run, settings: Settings, mail_faults: Sequence[str]) -> bool:
    """`mail_faults` keep mail from going out for now. True if some notice is still owed."""
    if names := tuple(chat.channels(settings.monitor)):
        messages = [*_copies(store, run), *_news_of_mail(store, run, settings, mail_faults)]
        if messages:
            store.outbox.record([], run, [Draft("chat", message, names) for message in messages])
    return _send_owed(store, run, settings)


def alert_unstored(message: bytes, names: Sequence[str], settings: Settings) -> list[str]:
    """Send past the outbox. Gives the channels that took it."""
    urls = chat.channels(settings.monitor)
    return [name for name in names if _try(name, urls[name], parse_email(message)) is None]


def _copies(store: Store, run: Run) -> list[bytes]:
    copied = {letter.message for letter in store.outbox.on(run.date, "chat")}
    notices = [letter for kind in _COPIED for letter in store.outbox.on(run.date, kind)]
    notices.sort(key=lambda letter: letter.id)
    return [letter.message for letter in notices if letter.message not in copied]


def _news_of_mail(
    store: Store, run: Run, settings: Settings, faults: Sequence[str]
) -> Iterator[bytes]:
    """A fault is told once a day, and again if it changes. Its end is told once."""
    said = [
        (day, state)
        for day in (run.date - _FRESH, run.date)
        for letter in sorted(store.outbox.on(day, "chat"), key=lambda letter: letter.id)
        for state in (MAIL_DOWN, MAIL_HELD, MAIL_BACK)
        if parse_email(letter.message).subject.endswith(state)
    ]
    if faults:
        plan = store.runs.latest("planned", on=run.date)
        state = MAIL_HELD if plan and store.outbox.reached_planners(plan) else MAIL_DOWN
        if said[-1:] != [(run.date, state)]:
            yield compose(mail_outage_notice(run.date, state, faults, settings.report.label))
    elif said and said[-1][1] != MAIL_BACK:
        lacking = store.outbox.undelivered(since=run.date)
        if all(row.kind == "chat" for row in lacking):
            yield compose(mail_outage_notice(run.date, MAIL_BACK, (), settings.report.label))


def _send_owed(store: Store, run: Run, settings: Settings) -> bool:
    """Oldest first. A channel that fails is not tried again in this round, to keep that order."""
    urls = chat.channels(settings.monitor)
    failed: dict[str, str] = {}
    owed = {row.letter_id: row.date for row in store.outbox.undelivered() if row.kind == "chat"}
    for letter_id, day in owed.items():
        letter = parse_email(store.outbox.letter(letter_id).message)
        for row in store.outbox.deliveries(letter_id):
            if row.state != "owed":
                continue
            if row.address not in urls or day < run.date - _FRESH:
                row.state = "dropped"
            elif error := failed.get(row.address) or _try(row.address, urls[row.address], letter):
                row.error = failed[row.address] = error
                row.tries += 1
            else:
                row.state, row.error, row.tries = "sent", None, row.tries + 1
            store.outbox.record([row], run)
    return bool(failed)


def _try(name: str, url: str, letter: Email) -> str | None:
    """Gives the error, if any. A broken channel must never cost a plan."""
    try:
        chat.send(name, url, letter, _tone(letter.subject))
    except (InputError, Failure) as error:
        log.warning("%s", error)
        return str(error)
    return None


def _tone(subject: str) -> chat.Tone:
    if "ventplan FAILED" in subject or subject.endswith(MAIL_DOWN):
        return "failure"
    return "success" if subject.endswith((": recovered", MAIL_BACK)) else "warning"
