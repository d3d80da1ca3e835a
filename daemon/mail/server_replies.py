"""A mail or token server's replies and errors, in a form that is safe to log and to store."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from model.errors import Failure

_LOGIN_NEEDED = 530
_MAX_CHARACTERS = 1000
_CLOSING = 421  # Exchange's answer above its rate limit
_TOO_MANY_RECIPIENTS = (452, 552)  # RFC 5321 has clients read the old 552 as temporary
_QUOTA_USED = re.compile(r"550 5\.4\.5\b")  # Gmail's. Despite the 5, it passes within a day.


class MailDown(Failure):
    """Nothing can be sent now, to anyone."""


class RateLimited(MailDown):
    """The server ends the session, and may take more after a pause."""


class QuotaUsed(MailDown):
    """The server takes no more until its daily quota is renewed."""


def sanitised(text: bytes | str, secrets: Iterable[str] = ()) -> str:
    """Return the text on one line, shortened, and without the secrets, which some servers echo."""
    line = text.decode(errors="replace") if isinstance(text, bytes) else text
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        # A very short password may also be part of an ordinary word.
        pattern = re.escape(secret) if len(secret) > 5 else rf"(?<!\w){re.escape(secret)}(?!\w)"
        line = re.sub(pattern, "[secret]", line)
    return " ".join(line.replace("\0", "").split())[:_MAX_CHARACTERS]


@dataclass(frozen=True)
class Refusal:
    """An SMTP server's refusal of an address, a message or a login."""

    text: str
    permanent: bool
    code: int = 0

    @classmethod
    def from_reply(cls, code: int, text: bytes | str, secrets: Iterable[str] = ()) -> Self:
        line = f"{code} {sanitised(text, secrets)}"
        return cls(
            line, code >= 500 and code != _LOGIN_NEEDED and not _QUOTA_USED.match(line), code
        )

    @property
    def may_be_too_many(self) -> bool:
        """As an answer to one recipient: the message may have too many."""
        return self.code in _TOO_MANY_RECIPIENTS

    def outage(self, server: str) -> MailDown | None:
        """The error to raise, if this reply would be the same for any other message."""
        if _QUOTA_USED.match(self.text):
            return QuotaUsed(
                f"{server}: its daily quota is used up ({self}). The mail is kept, and tried again."
            )
        if self.code == _CLOSING:
            return RateLimited(
                f"{server}: takes no mail for now ({self}). The server calls this temporary. If it "
                "limits the rate, set mail.per_minute."
            )
        return None

    def __str__(self) -> str:
        return self.text
