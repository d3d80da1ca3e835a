"""Send users a link that sets their password: an invitation, or a reset.

The link is a secret, so it goes straight to the mail server and never into the outbox.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daemon.mail import smtp
from daemon.mail.mime import compose, with_addresses
from daemon.ops.passwords import new_link
from daemon.ops.user_admin import editing
from daemon.settings.schema import Settings
from daemon.store.tables import User
from daemon.store.users import Users
from reports.mail.notice_emails import password_link_email

LINK_PATH = "/set-password"


@dataclass(frozen=True)
class Invitation:
    what: str  # as the log has it
    link: str | None = None  # to pass on by hand, if it could not be mailed
    was_refused: bool = False


def uninvited(users: Users) -> list[str]:
    """The users with an address, who have neither a password nor a link that still works."""
    invited = {link.name for link in users.links()}
    waiting = (u for u in users.listed() if u.address and not (u.password_hash or u.disabled))
    return [user.name for user in waiting if user.name not in invited]


@dataclass(frozen=True)
class Inviter:
    settings: Settings
    who: str
    console_url: str

    def invite(self, names: Sequence[str]) -> Iterator[Invitation]:
        """Raises `MailDown` if the mail server fails. Those who were not reached have no link."""
        if not self.settings.mail.host:
            yield from (self._invite(name, None) for name in names)
            return
        with editing(self.settings.store, self.who) as edit:
            by_mail = [name for name in names if edit.find(name).address]
        yield from (self._invite(name, None) for name in names if name not in by_mail)
        if by_mail:
            with smtp.session(self.settings.mail) as server:
                yield from (self._invite(name, server) for name in by_mail)

    def _invite(self, name: str, server: smtp.SmtpSession | None) -> Invitation:
        settings = self.settings
        with editing(settings.store, self.who) as edit:
            code, expires = new_link(edit, user := edit.find(name))
            kind = "a reset link" if user.password_hash else "an invitation"
            link = f"{self.console_url.rstrip('/')}{LINK_PATH}?code={code}"
            if server is None:
                edit.log(user.name, f"Made {kind} for {user.name}, to be passed on by hand")
                return Invitation(edit.changes[0], link)
        until, is_reset = settings.schedule.local(expires), bool(user.password_hash)
        email = password_link_email(user.name, link, until, is_reset, settings.report.heading)
        fault: str | None = "the mail server failed"
        try:
            fault = self._send(server, user, compose(email))
        finally:
            with editing(settings.store, self.who) as edit:
                about = f"{kind} to {user.name}, at {user.address}"
                edit.log(
                    user.name, f"Could not mail {about}: {fault}" if fault else f"Mailed {about}"
                )
                if fault:
                    edit.end_link(user)
        return Invitation(edit.changes[0], was_refused=bool(fault))

    def _send(self, server: smtp.SmtpSession, user: User, message: bytes) -> str | None:
        """Return the server's refusal, if any."""
        to = [str(user.address)]
        ((accepted, refusals),) = server.envelopes(to)
        addressed = with_addresses(message, self.settings.mail.sender, to)
        if refusal := server.send_data(addressed) if accepted else refusals[to[0]]:
            server.raise_if_outage(refusal)
        return str(refusal) if refusal else None
