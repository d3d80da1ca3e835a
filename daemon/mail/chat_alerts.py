"""Copy the operators' notices to chat and pager channels, and report mail outages there.

Each notice is an outbox entry of kind "chat". It is sent once and retried like an email, but its
delivery never counts as delivery of the mail.
"""

import logging
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from daemon.mail import chat
from daemon.mail.mime import compose, parse_email
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft, EmailKind
from daemon.store.store import Store
from daemon.store.tables import Run
from model.errors import Failure, InputError
from reports.mail.notice_emails import Topic, mail_outage_notice
from reports.rendering.templating import Email

log = logging.getLogger(__name__)
_COPIED_KINDS: tuple[EmailKind, ...] = ("failure", "operator", "refusal", "alarm")
_MAX_AGE = timedelta(days=1)  # a pager mended after a month must not get a month of notices
# For each topic of a notice, the alerts that it opens or resolves, by their keys on a pager.
_ALERTS: dict[str, dict[str, chat.NotifyType]] = {
    Topic.FAILED: {"run": "failure"},
    Topic.RECOVERED: {"run": "success", "inputs": "success"},
    Topic.DAYS_MISSED: {"days were missed": "warning"},
    Topic.INPUT_TROUBLE: {"inputs": "warning"},
    Topic.MAIL_REFUSED: {"mail refused for good": "warning"},
    Topic.MAIL_DOWN: {"mail": "failure"},
    Topic.MAIL_HELD: {"mail": "warning"},
    Topic.MAIL_BACK: {"mail": "success"},
    Topic.SHORTAGE_LIKELY: {"shortage likely": "failure"},
}


def send_alerts(
    store: Store, run: Run, settings: Settings, mail_faults: Sequence[str] | None = None
) -> bool:
    """Queue the new notices and send all that are owed. Return whether any is still owed.

    `mail_faults` are the temporary errors that keep mail from going out; None if it is going.
    """
    if names := tuple(chat.channels(settings.monitor)):
        messages = _uncopied_notices(store, run)
        if mail_faults is not None:
            messages += _outage_notices(store, run, settings, mail_faults)
        if messages:
            store.outbox.record([], run, [Draft("chat", message, names) for message in messages])
    return _send_owed(store, run, settings)


def send_unstored_alert(message: bytes, names: Sequence[str], settings: Settings) -> list[str]:
    """Send a notice without using the outbox. Return the channels that need no retry."""
    urls = chat.channels(settings.monitor)
    errors = {name: _try_send(name, urls[name], parse_email(message)) for name in names}
    return [name for name, error in errors.items() if not error or _is_final(error)]


def _uncopied_notices(store: Store, run: Run) -> list[bytes]:
    copied = {email.message for email in store.outbox.on(run.date, "chat")}
    notices = [email for kind in _COPIED_KINDS for email in store.outbox.on(run.date, kind)]
    notices.sort(key=lambda email: email.id)
    return [email.message for email in notices if email.message not in copied]


def _outage_notices(
    store: Store, run: Run, settings: Settings, faults: Sequence[str]
) -> Iterator[bytes]:
    """Report a mail outage once a day and whenever its state changes, and report its end once."""
    last_day, last_state = _last_outage_notice(store, run.date)
    if faults:
        plan = store.runs.latest("planned", on=run.date)
        state = Topic.MAIL_HELD if plan and store.outbox.reached_planners(plan) else Topic.MAIL_DOWN
        if (last_day, last_state) != (run.date, state):
            yield compose(mail_outage_notice(run.date, state, faults, settings.report.heading))
    elif last_state in (Topic.MAIL_DOWN, Topic.MAIL_HELD):
        undelivered = store.outbox.undelivered(since=run.date)
        if all(row.kind == "chat" for row in undelivered):
            yield compose(
                mail_outage_notice(run.date, Topic.MAIL_BACK, (), settings.report.heading)
            )


def _last_outage_notice(store: Store, today: date) -> tuple[date, str] | tuple[None, None]:
    """Return the date and the state of the newest outage notice of today or yesterday."""
    notices = [
        (day, state)
        for day in (today - _MAX_AGE, today)
        for email in sorted(store.outbox.on(day, "chat"), key=lambda email: email.id)
        for state in parse_email(email.message).topics
        if "mail" in _ALERTS[state]
    ]
    return notices[-1] if notices else (None, None)


def _send_owed(store: Store, run: Run, settings: Settings) -> bool:
    """Send the owed notices, oldest first. Return whether any channel failed.

    A channel that fails is skipped for the rest of this call, so that its notices stay in order.
    """
    urls = chat.channels(settings.monitor)
    errors: dict[str, Exception] = {}
    owed = {row.letter_id: row.date for row in store.outbox.undelivered() if row.kind == "chat"}
    for email_id, day in owed.items():
        email = parse_email(store.outbox.email(email_id).message)
        for row in store.outbox.deliveries(email_id):
            if row.state != "owed":
                continue
            channel = row.address
            if channel not in urls or day < run.date - _MAX_AGE:
                row.state = "dropped"
            elif error := errors.get(channel) or _try_send(channel, urls[channel], email):
                row.error, row.tries = str(error), row.tries + 1
                if _is_final(error):
                    row.state = "refused"
                else:
                    errors[channel] = error
            else:
                row.state, row.error, row.tries = "sent", None, row.tries + 1
            store.outbox.record([row], run)
    return bool(errors)


def _try_send(name: str, url: str, email: Email) -> Exception | None:
    """Send, and return the error if there is one: a broken channel must never cost a plan."""
    try:
        chat.send(name, url, email, _alerts_in(email))
    except (InputError, Failure) as error:
        log.warning("%s", error)
        return error
    return None


def _is_final(error: Exception) -> bool:
    return isinstance(error, chat.NoticeRefused)


def _alerts_in(email: Email) -> dict[str, chat.NotifyType]:
    """The alerts that a notice resolves and opens, by key, the gravest last."""
    if not email.topics:  # an earlier version stored it
        return {"notice": "warning"}
    alerts: dict[str, chat.NotifyType] = {}
    for topic in email.topics:
        alerts |= _ALERTS[topic]
    return dict(sorted(alerts.items(), key=lambda alert: alert[1] != "success"))
