"""What a server said, in a form that is safe to log and to store."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from model.errors import Failure

_LOGIN_NEEDED = 530
_MOST_CHARACTERS = 1000


class MailDown(Failure):
    """Nothing can be sent now, to anyone."""


def quotable(text: bytes | str, secrets: Iterable[str] = ()) -> str:
    """On one line, and without the secrets, which some servers echo."""
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        # A very short password may also be part of an ordinary word.
        alone = re.escape(secret) if len(secret) > 5 else rf"(?<!\w){re.escape(secret)}(?!\w)"
        words = re.sub(alone, "[secret]", words)
    return " ".join(words.replace("\0", "").split())[:_MOST_CHARACTERS]


@dataclass(frozen=True)
class Refusal:
    text: str
    permanent: bool

    @classmethod
    def of(cls, code: int, text: bytes | str, secrets: Iterable[str] = ()) -> Self:
        return cls(f"{code} {quotable(text, secrets)}", code >= 500 and code != _LOGIN_NEEDED)

    def __str__(self) -> str:
        return self.text
