"""Send the outbox's emails to the mail server, the staff's first, at a pace that it allows."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from daemon.mail import drafts, smtp
from daemon.mail.chat_alerts import send_alerts
from daemon.mail.dispatch_result import DispatchResult
from daemon.mail.mime import with_addresses
from daemon.mail.server_replies import MailDown, QuotaUsed, RateLimited, Refusal
from daemon.process import shutdown
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft
from daemon.store.store import Store
from daemon.store.tables import Delivery, Letter, Run

log = logging.getLogger(__name__)
_PAUSES = (1, 2, 4, 8, 16, 32, 64)  # seconds; together they outlast a limit for each minute


class Sending:
    """One attempt to send all that is owed. `store` holds the sender's lease.

    No plan but `plan` is sent. New notices are stored with `run`.
    """

    def __init__(self, store: Store, run: Run, plan: Run | None, settings: Settings) -> None:
        self._store, self._run, self._plan, self._settings = store, run, plan, settings
        self._result, self._tried = DispatchResult(), set[int]()
        self._messages_sent, self._alerts_sent = 0, False
        self._newest_run = store.version().run

    def send_all(self) -> DispatchResult:
        store = self._store
        try:
            self._send_with_pauses()
        except MailDown as error:
            self._result.add_error(str(error))
            email = store.outbox.next_owed(self._plan, self._settings.staff, ())
            rows = store.outbox.deliveries(email.id) if email else []
            for row in rows:
                row.error = str(error)
            notices: list[Draft] = []
            if isinstance(error, QuotaUsed):
                notices += drafts.quota_drafts(self._settings, store, self._run.date, str(error))
            store.outbox.settle((row for row in rows if row.state == "owed"), self._run, notices)
        return self._result

    def _send_with_pauses(self) -> None:
        """After a 421, pause and connect again. A server that has taken nothing is just down."""
        pauses: Iterator[int] = iter(())
        while self._next_email():
            sent_before = self._messages_sent
            try:
                with smtp.session(self._settings.mail, self._store.outbox.last_sent()) as server:
                    while email := self._next_email():
                        self._send(email, server)
                        self._tried.add(email.id)
            except RateLimited:
                pauses = iter(_PAUSES) if self._messages_sent > sent_before else pauses
                if (pause := next(pauses, None)) is None:
                    raise
                log.info("The mail server asks for a pause.", extra={"seconds": pause})
                shutdown.sleep_or_stop(pause)

    def _next_email(self) -> Letter | None:
        if self._plan is None and self._store.version().run != self._newest_run:
            return None  # that run's mail goes first, and its sender sends the rest
        return self._store.outbox.next_owed(self._plan, self._settings.staff, self._tried)

    def _send(self, email: Letter, server: smtp.SmtpSession) -> None:
        """Send one email to those who are owed it and still in the settings."""
        mail, outbox = self._settings.mail, self._store.outbox
        configured = set(mail.to if email.kind == "plan" else self._settings.everyone)
        deliveries = outbox.deliveries(email.id)
        owed = {row.address: row for row in deliveries if row.state == "owed"}
        if gone := [owed.pop(address) for address in owed.keys() - configured]:
            for row in gone:
                row.state = "dropped"
            outbox.settle(gone, self._run)
        if owed.keys().isdisjoint(self._settings.staff) and not self._alerts_sent:
            self._alerts_sent = True  # the regions' mail may take long
            send_alerts(self._store, self._run, self._settings)

        to = [row.address for row in deliveries if row.address in configured]
        for accepted, refusals in server.envelopes(list(owed)):
            with shutdown.sending:
                refusal = None
                if accepted:
                    if not self._claim(email, accepted):
                        return
                    refusal = server.send_data(_addressed(email, to, self._settings))
                    self._messages_sent += refusal is None
                replies = refusals | dict.fromkeys(accepted, refusal)
                self._settle(email, [(owed[address], replies[address]) for address in replies])
            if refusal:
                server.raise_if_outage(refusal)

    def _claim(self, email: Letter, addresses: Sequence[str]) -> bool:
        # A plan that is being made lapses the orders of an unsent one, so this waits for it.
        with self._store.writing() if email.kind == "plan" else nullcontext():
            return self._store.outbox.claim(email, addresses, time.time())

    def _settle(self, email: Letter, replies: list[tuple[Delivery, Refusal | None]]) -> None:
        server, newly_refused = smtp.server_name(self._settings.mail), {}
        for row, refusal in replies:
            row.tries += 1
            if refusal is None:
                row.state, row.unsure, row.error = "sent", False, None
                if email.kind in ("plan", "regional", "alarm"):
                    self._result.sent_to.append(row.address)
                continue
            if refusal.permanent and row.error != str(refusal):
                newly_refused[row.address] = str(refusal)
            row.state, row.error = "refused" if refusal.permanent else "owed", str(refusal)
            if not refusal.outage(server):
                error = f"{server} refused {row.address} ({refusal})."
                self._result.add_error(error, refusal.permanent)
        notices: list[Draft] = []
        if newly_refused and email.kind != "refusal":
            notices += drafts.refusal_drafts(self._settings, self._run.date, newly_refused)
        self._store.outbox.settle((row for row, _ in replies), self._run, notices)


def send_unstored(draft: Draft, to: Sequence[str], settings: Settings) -> list[str]:
    """Send an email without the outbox. Return the addresses that need no retry."""
    done: list[str] = []
    try:
        with smtp.session(settings.mail) as server:
            for accepted, refusals in server.envelopes(to):
                message = _addressed(draft, draft.to, settings)
                if accepted and (refusal := server.send_data(message)):
                    refusals |= dict.fromkeys(accepted, refusal)
                done += (address for address in accepted if address not in refusals)
                done += (address for address in refusals if refusals[address].permanent)
    except MailDown as error:
        log.error("The failure notice was not delivered. %s", error)
    return done


def _addressed(email: Letter | Draft, to: Sequence[str], settings: Settings) -> bytes:
    """A mail that goes to every region names none of their addresses."""
    if email.kind in ("no plan", "withdrawal"):
        to = [address for address in to if address not in settings.mail.follow]
    return with_addresses(email.message, settings.mail.sender, to)
