"""A mail or token server's replies and errors, in a form that is safe to log and to store."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from model.errors import Failure

_LOGIN_NEEDED = 530
_MAX_CHARACTERS = 1000


class MailDown(Failure):
    """Nothing can be sent now, to anyone."""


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

    @classmethod
    def from_reply(cls, code: int, text: bytes | str, secrets: Iterable[str] = ()) -> Self:
        return cls(f"{code} {sanitised(text, secrets)}", code >= 500 and code != _LOGIN_NEEDED)

    def __str__(self) -> str:
        return self.text
