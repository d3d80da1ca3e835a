"""Send the outbox's emails to the mail server or, if none is set, write them to mail.folder."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from daemon.mail import chat, drafts, smtp
from daemon.mail.chat_alerts import send_alerts, send_unstored_alert
from daemon.mail.mime import parse_email, with_addresses
from daemon.mail.server_replies import MailDown
from daemon.process import shutdown
from daemon.settings.schema import Settings
from daemon.store.outbox import FOLDER, NEWS_KINDS, Draft
from daemon.store.store import Store
from daemon.store.tables import Delivery, Letter, Run
from reports.rendering.templating import with_embedded_images

log = logging.getLogger(__name__)


@dataclass
class DispatchResult:
    sent_to: list[str] = field(default_factory=list)  # who was sent the plan, whole or regional
    page: Path | None = None  # the report, if it went to the folder
    errors: list[str] = field(default_factory=list)
    worth_retrying: bool = False

    def add_error(self, error: str, permanent: bool = False) -> None:
        if error not in self.errors:
            self.errors.append(error)
        self.worth_retrying |= not permanent


def dispatch(store: Store, run: Run, settings: Settings, retry_refused: bool) -> DispatchResult:
    """Send what is owed on the run's date. A superseded plan, or another date's, is never sent."""
    if settings.mail.host:
        if plan := store.runs.latest("planned", on=run.date):
            _readdress(store, plan, settings, retry_refused)
        result = _send_to_server(store, run, plan, settings)
    else:
        result = _write_to_folder(store, run, settings)
    # A permanent refusal is no outage, and has a notice of its own.
    faults = result.errors if result.worth_retrying else []
    result.worth_retrying |= send_alerts(store, run, settings, faults)
    return result


def dispatch_news(store: Store, settings: Settings) -> DispatchResult:
    """Send what is owed of the emails that go out between plans. No plan is sent with them."""
    owed, run = store.outbox.owed_news(), store.runs.latest("planned")
    if run is None or not owed:
        return DispatchResult()
    if settings.mail.host:
        return _send_to_server(store, run, None, settings)
    result = DispatchResult()
    with _writing(settings, result):
        for row in owed:
            email = store.outbox.email(row.letter_id)
            _file(email, f"{row.date}-run-{row.run_id}-{email.kind}-{email.id}", settings)
            filed = Delivery(letter_id=email.id, address=row.address, state="filed")
            store.outbox.record([filed], run)
    return result


def _send_to_server(store: Store, run: Run, plan: Run | None, settings: Settings) -> DispatchResult:
    """Send every email that is owed, but no plan other than `plan`."""
    result, tried = DispatchResult(), set[int]()
    try:
        if _next_email(store, plan, tried):
            with smtp.session(settings.mail) as server:
                while email := _next_email(store, plan, tried):
                    tried.add(email.id)
                    _send_email(store, run, email, server, settings, result)
    except MailDown as error:
        result.add_error(str(error))
        if email := _next_email(store, plan, set()):
            rows = [row for row in store.outbox.deliveries(email.id) if row.state == "owed"]
            for row in rows:
                row.error = str(error)
            store.outbox.record(rows, run)
    return result


def _readdress(store: Store, plan: Run, settings: Settings, retry_refused: bool) -> None:
    """Owe the plan to the addresses now in the settings, so that a corrected address gets it."""
    retried_states = ("dropped", "refused") if retry_refused else ("dropped",)
    changed = []
    for email in store.outbox.emails(plan):
        stored = {row.address: row for row in store.outbox.deliveries(email.id)}
        wanted = {"plan": settings.mail.to, "regional": [*stored.keys() & settings.mail.follow]}
        for address in wanted.get(email.kind, ()):
            row = stored.get(address) or Delivery(letter_id=email.id, address=address)
            if address not in stored or row.state in retried_states:
                row.state = "owed"
                changed.append(row)
    if changed:
        store.outbox.record(changed, plan)


def _next_email(store: Store, plan: Run | None, tried: set[int]) -> Letter | None:
    """Return the next owed email that may be sent now. The plan comes before all others."""
    owed = [row for row in store.outbox.undelivered() if row.letter_id not in tried]
    # Orders that reach no planner lapse, so no region may hear of them before a planner has.
    reached_planners = plan and store.outbox.reached_planners(plan)
    for row in sorted(owed, key=lambda row: row.kind != "plan"):
        is_current = plan is not None and row.run_id == plan.id
        may_send = {"plan": is_current, "regional": is_current and reached_planners, "chat": False}
        if may_send.get(row.kind, True):
            return store.outbox.email(row.letter_id)
    return None


def _send_email(
    store: Store,
    run: Run,
    email: Letter,
    server: smtp.SmtpSession,
    settings: Settings,
    result: DispatchResult,
) -> None:
    """Send one email to those who are owed it and still in the settings, and store the outcome."""
    mail, deliveries = settings.mail, store.outbox.deliveries(email.id)
    configured = mail.to if email.kind == "plan" else mail.everyone
    owed = [row for row in deliveries if row.state == "owed"]
    for row in owed:
        if row.address not in configured:
            row.state = "dropped"
    recipients = [row for row in owed if row.state == "owed"]
    refusals = server.offer([row.address for row in recipients]) if recipients else {}
    accepted = [row for row in recipients if row.address not in refusals]
    was_unsure = {row.address: row.unsure for row in recipients}
    with shutdown.sending:
        if accepted:
            # Stored first: after a crash in the next step, nobody can tell whether the email went.
            for row in accepted:
                row.unsure = True
            store.outbox.record(accepted, run)
            to = [row.address for row in deliveries if row.address in configured]
            if refusal := server.send_data(_addressed(email, to, settings)):
                refusals |= {row.address: refusal for row in accepted}
        newly_refused = {}
        for row in recipients:
            row.tries += 1
            if refusal := refusals.get(row.address):
                if refusal.permanent and row.error != str(refusal):
                    newly_refused[row.address] = str(refusal)
                row.state = "refused" if refusal.permanent else "owed"
                row.unsure, row.error = was_unsure[row.address], str(refusal)
                error = f"{smtp.server_name(mail)} refused {row.address} ({refusal})."
                result.add_error(error, refusal.permanent)
            else:
                row.state, row.unsure, row.error = "sent", False, None
                if email.kind in ("plan", "regional"):
                    result.sent_to.append(row.address)
        notices: list[Draft] = []
        if newly_refused and email.kind != "refusal":
            notices += drafts.refusal_drafts(settings, run.date, newly_refused)
        store.outbox.record(owed, run, notices)


def _addressed(email: Letter | Draft, to: Sequence[str], settings: Settings) -> bytes:
    """A mail that goes to every region names none of their addresses."""
    if email.kind in ("no plan", "withdrawal"):
        to = [address for address in to if address not in settings.mail.follow]
    return with_addresses(email.message, settings.mail.sender, to)


def dispatch_unstored(draft: Draft, notified: Collection[str], settings: Settings) -> list[str]:
    """Send a failure notice without the outbox, for when the database itself has failed.

    Skips those already `notified`. Returns the addresses and channels that need no retry.
    """
    to = [address for address in draft.to if address not in notified]
    channels = [name for name in chat.channels(settings.monitor) if name not in notified]
    mailed = _mail_unstored(draft, to, settings) if to else []
    return [*mailed, *send_unstored_alert(draft.message, channels, settings)]


def _mail_unstored(draft: Draft, to: list[str], settings: Settings) -> list[str]:
    try:
        with smtp.session(settings.mail) as server:
            refusals = server.offer(to)
            message = _addressed(draft, draft.to, settings)
            if len(refusals) < len(to) and (refusal := server.send_data(message)):
                refusals = dict.fromkeys(to, refusal)
    except MailDown as error:
        log.error("The failure notice was not delivered. %s", error)
        return []
    return [address for address in to if address not in refusals or refusals[address].permanent]


def _write_to_folder(store: Store, run: Run, settings: Settings) -> DispatchResult:
    result = DispatchResult()
    with _writing(settings, result):
        emails = (email for email in store.outbox.emails(run) if email.kind not in NEWS_KINDS)
        for index, email in enumerate(emails):
            name = f"{run.date}-run-{run.id}" + (f"-{email.kind}-{index}" if index else "")
            page = _file(email, name, settings)
            if index == 0:
                result.page = page
                filed = Delivery(letter_id=email.id, address=FOLDER, state="filed")
                store.outbox.record([filed], run)
    return result


@contextmanager
def _writing(settings: Settings, result: DispatchResult) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = settings.mail.folder
        result.add_error(f"{folder}: cannot be written ({error.strerror}). Check mail.folder.")


def _file(email: Letter, name: str, settings: Settings) -> Path:
    """Write the email to the folder, as a message and as a page. Return the page."""
    mail, parsed = settings.mail, parse_email(email.message)
    page = mail.folder / f"{name}.html"
    _write_atomically(mail.folder / f"{name}.eml", with_addresses(email.message, mail.sender, ()))
    _write_atomically(page, with_embedded_images(parsed.html, parsed.images).encode())
    return page


def _write_atomically(path: Path, data: bytes) -> None:
    """Write by renaming, so that a program that watches the folder never sees half a file."""
    if not (path.is_file() and path.read_bytes() == data):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(data)
        partial.replace(path)
