"""Empty the outbox: to the mail server, or with none set, into the folder."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from daemon.mail import chat, drafts, smtp
from daemon.mail.chat_alerts import alert, alert_unstored
from daemon.mail.mime import addressed, parse_email
from daemon.mail.server_replies import MailDown
from daemon.process import shutdown
from daemon.settings.schema import Settings
from daemon.store.outbox import FOLDER, Draft
from daemon.store.store import Store
from daemon.store.tables import Delivery, Letter, Run
from reports.rendering.templating import with_embedded_images

log = logging.getLogger(__name__)


@dataclass
class DispatchResult:
    sent_to: list[str] = field(default_factory=list)  # of the plan
    page: Path | None = None  # the report, if it went to the folder
    errors: list[str] = field(default_factory=list)
    worth_retrying: bool = False

    def fail(self, error: str, permanent: bool = False) -> None:
        if error not in self.errors:
            self.errors.append(error)
        self.worth_retrying |= not permanent


def dispatch(store: Store, run: Run, settings: Settings, retry_refused: bool) -> DispatchResult:
    """Send what is owed on the run's date. Plans of other dates, or superseded, never go out."""
    if settings.mail.host:
        posted = _mail(store, run, settings, retry_refused)
    else:
        posted = _file(store, run, settings)
    faults = posted.errors if posted.worth_retrying else []  # a refusal for good has its own notice
    posted.worth_retrying |= alert(store, run, settings, faults)
    return posted


def _mail(store: Store, run: Run, settings: Settings, retry_refused: bool) -> DispatchResult:
    posted, plan = DispatchResult(), store.runs.latest("planned", on=run.date)
    if plan is not None:
        _readdress(store, plan, settings, retry_refused)
    tried: set[int] = set()
    try:
        if _next(store, plan, tried):
            with smtp.session(settings.mail) as server:
                while letter := _next(store, plan, tried):
                    tried.add(letter.id)
                    _send(store, run, letter, server, settings, posted)
    except MailDown as error:
        posted.fail(str(error))
        if letter := _next(store, plan, set()):
            rows = [row for row in store.outbox.deliveries(letter.id) if row.state == "owed"]
            for row in rows:
                row.error = str(error)
            store.outbox.record(rows, run)
    return posted


def _readdress(store: Store, plan: Run, settings: Settings, retry_refused: bool) -> None:
    """The day's plan follows mail.to as it is now, so that mending an address delivers it."""
    revive = ("dropped", "refused") if retry_refused else ("dropped",)
    changed = []
    for letter in store.outbox.letters(plan):
        held = {row.address: row for row in store.outbox.deliveries(letter.id)}
        wanted = {"plan": settings.mail.to, "regional": [*held.keys() & settings.mail.follow]}
        for address in wanted.get(letter.kind, ()):
            row = held.get(address) or Delivery(letter_id=letter.id, address=address)
            if address not in held or row.state in revive:
                row.state = "owed"
                changed.append(row)
    if changed:
        store.outbox.record(changed, plan)


def _next(store: Store, plan: Run | None, tried: set[int]) -> Letter | None:
    """The next letter that may go: the plan first."""
    owed = [row for row in store.outbox.undelivered() if row.letter_id not in tried]
    # Orders that reach no planner lapse, so no region may hear of them before a planner has.
    reached = plan and store.outbox.reached_planners(plan)
    for letter_id, group in groupby(
        sorted(owed, key=lambda row: row.kind != "plan"), lambda row: row.letter_id
    ):
        row = next(group)
        current = plan is not None and row.run_id == plan.id
        may_go = {"plan": current, "regional": current and reached, "chat": False}
        if may_go.get(row.kind, True):
            return store.outbox.letter(letter_id)
    return None


def _send(
    store: Store,
    run: Run,
    letter: Letter,
    server: smtp.SmtpSession,
    settings: Settings,
    posted: DispatchResult,
) -> None:
    mail, everyone = settings.mail, store.outbox.deliveries(letter.id)
    listed = mail.to if letter.kind == "plan" else (*mail.to, *mail.operators, *mail.follow)
    owed = [row for row in everyone if row.state == "owed"]
    rows = [row for row in owed if row.address in listed]
    for row in owed:
        row.state = "owed" if row in rows else "dropped"
    refusals = server.offer([row.address for row in rows]) if rows else {}
    taken = [row for row in rows if row.address not in refusals]
    unsure_before = {row.address: row.unsure for row in rows}
    with shutdown.sending:
        if taken:
            # Written first: after a crash in the next step, nobody can tell whether it went.
            for row in taken:
                row.unsure = True
            store.outbox.record(taken, run)
            to = [row.address for row in everyone if row.address in listed]
            if refusal := server.hand_over(addressed(letter.message, mail.sender, to)):
                refusals |= dict.fromkeys((row.address for row in taken), refusal)
        news = {}
        for row in rows:
            refusal = refusals.get(row.address)
            row.tries += 1
            if refusal is None:
                row.state, row.unsure, row.error = "sent", False, None
                if letter.kind in ("plan", "regional"):
                    posted.sent_to.append(row.address)
                continue
            if refusal.permanent and row.error != str(refusal):
                news[row.address] = str(refusal)
            row.state = "refused" if refusal.permanent else "owed"
            row.unsure, row.error = unsure_before[row.address], str(refusal)
            posted.fail(
                f"{smtp.server_name(mail)} refused {row.address} ({refusal}).", refusal.permanent
            )
        tell = news and letter.kind != "refusal"
        store.outbox.record(
            owed, run, [*drafts.refusal_drafts(settings, run.date, news)] if tell else []
        )


def dispatch_unstored(draft: Draft, told: Collection[str], settings: Settings) -> list[str]:
    """Send past the outbox, for when the database is the fault. Gives those who need no retry."""
    to = [address for address in draft.to if address not in told]
    channels = [name for name in chat.channels(settings.monitor) if name not in told]
    mailed = _mail_unstored(draft, to, settings) if to else []
    return [*mailed, *alert_unstored(draft.message, channels, settings)]


def _mail_unstored(draft: Draft, to: list[str], settings: Settings) -> list[str]:
    try:
        with smtp.session(settings.mail) as server:
            refusals = server.offer(to)
            message = addressed(draft.message, settings.mail.sender, draft.to)
            if len(refusals) < len(to) and (refusal := server.hand_over(message)):
                refusals = dict.fromkeys(to, refusal)
    except MailDown as error:
        log.error("The failure notice was not delivered. %s", error)
        return []
    return [address for address in to if address not in refusals or refusals[address].permanent]


def _file(store: Store, run: Run, settings: Settings) -> DispatchResult:
    mail, posted = settings.mail, DispatchResult()
    try:
        for index, letter in enumerate(store.outbox.letters(run)):
            name = f"{run.date}-run-{run.id}" + (f"-{letter.kind}-{index}" if index else "")
            read = parse_email(letter.message)
            _write(mail.folder / f"{name}.eml", addressed(letter.message, mail.sender, ()))
            _write(
                mail.folder / f"{name}.html", with_embedded_images(read.html, read.images).encode()
            )
            if not index:
                posted.page = mail.folder / f"{name}.html"
                filed = Delivery(letter_id=letter.id, address=FOLDER, state="filed")
                store.outbox.record([filed], run)
    except OSError as error:
        posted.fail(f"{mail.folder}: cannot be written ({error.strerror}). Check mail.folder.")
    return posted


def _write(path: Path, data: bytes) -> None:
    """Whole or not at all, for whatever watches the folder."""
    if not (path.is_file() and path.read_bytes() == data):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(data)
        partial.replace(path)
