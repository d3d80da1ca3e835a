"""Make, list, revoke and recognise the tokens with which other systems use the API."""

import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from daemon.books.decision_context import one_line
from daemon.store.database import StoreDown
from daemon.store.tables import Token, User
from daemon.store.users import UserEdit, Users, digest, require_enabled
from model.errors import InputError

MOST_DAYS = 3650
_PREFIX = "ventplan_"  # so that a scanner for leaked secrets can tell it
_USE_NOTED_EVERY = timedelta(minutes=1)  # so that few requests need to write


def make(edit: UserEdit, user: User, label: str, days: int | None) -> str:
    """Return the new token, which cannot be shown again. Without `days`, it never expires."""
    require_enabled(user)
    label, now = one_line(label, "label"), datetime.now(UTC)
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise InputError(f"A token can last from 1 to {MOST_DAYS:,} days.")
    if label and any((each.name, each.label) == (user.name, label) for each in edit.tokens()):
        raise InputError(
            f'{user.name} has a token for "{label}" already. Revoke it, or give another label.'
        )
    secret, expires = _PREFIX + secrets.token_urlsafe(32), now + timedelta(days) if days else None
    token = Token(digest=digest(secret), name=user.name, label=label, made=now, expires=expires)
    edit.add_token(token)
    edit.log(user.name, f"Made {_in_words(token)}")
    return secret


def revoke(edit: UserEdit, number: int) -> None:
    if (token := next((each for each in edit.tokens() if each.id == number), None)) is None:
        raise InputError(f"There is no token {number}, or it is revoked already.")
    token.revoked = True
    edit.log(token.name, f"Revoked {_in_words(token)}")


def owner_of_token(users: Users, secret: str) -> User | None:
    """The user whose token this is, if it is still good. Its use is noted."""
    token, now = users.token(digest(secret)), datetime.now(UTC)
    if token is None or has_expired(token):
        return None
    if token.last_used is None or now - token.last_used > _USE_NOTED_EVERY:
        with suppress(StoreDown):  # a full disk need not stop those who only read
            users.note_use(token, now)
    return users.find(token.name)


def has_expired(token: Token) -> bool:
    return token.expires is not None and token.expires <= datetime.now(UTC)


def token_row(token: Token) -> dict[str, Any]:
    moments = {"made": token.made, "expires": token.expires, "last_used": token.last_used}
    stamps = {key: at and at.isoformat(timespec="seconds") for key, at in moments.items()}
    return {"id": token.id, "name": token.name, "label": token.label} | stamps


def _in_words(token: Token) -> str:
    return f"token {token.id} of {token.name}" + (f" ({token.label})" if token.label else "")
