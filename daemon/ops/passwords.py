"""Set and check passwords: by the rules of NIST SP 800-63B, and through links that work once."""

import secrets
from datetime import UTC, datetime, timedelta

from werkzeug.security import check_password_hash, generate_password_hash

from daemon.settings.web import SHORTEST_PASSWORD
from daemon.store.tables import MOST_FAILURES, PasswordLink, User
from daemon.store.users import UserEdit, Users, digest, require_enabled
from model.errors import InputError

_LEAST_SCORE = 3  # on zxcvbn's scale, which means over 10^8 guesses
_MOST_SCORED = 72  # characters; zxcvbn refuses more, since it would take long
_INVITATION_LASTS, _RESET_LASTS = timedelta(days=7), timedelta(days=1)
LINK_IS_DEAD = "This link has been used, has expired, or is not whole. Ask an admin for a new one."


def checked_hash(password: str, name: str) -> str:
    """Hash a new password. That is slow, so it is done before the edit that stores it."""
    from zxcvbn import zxcvbn  # its lists are slow to load

    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    if zxcvbn(password[:_MOST_SCORED], [name, "ventplan"])["score"] < _LEAST_SCORE:
        raise InputError(
            "That password is too common, or too like one that is. Try a few unrelated words."
        )
    return generate_password_hash(password, "scrypt")


def set_password(edit: UserEdit, user: User, password_hash: str) -> None:
    """It unlocks the user, and ends their sign-ins and any link."""
    user.password_hash, user.failures = password_hash, 0
    edit.end_sign_ins(user)
    edit.end_link(user)
    edit.log(user.name, f"Set the password of {user.name}")


def is_password_of(user: User | None, password: str) -> bool:
    if user is None or user.password_hash is None or user.disabled or user.is_locked:
        generate_password_hash(password)  # so that timing does not reveal who can sign in
        return False
    return check_password_hash(user.password_hash, password)


def count_failure(users: Users, user: User) -> None:
    if user.password_hash and not (user.is_locked or user.disabled):
        with users.editing("ventplan") as edit:
            if stored := edit.get(user.name):
                stored.failures += 1
                if stored.failures == MOST_FAILURES:
                    edit.log(user.name, f"Locked {user.name} after {MOST_FAILURES} wrong passwords")


def clear_failures(users: Users, user: User) -> None:
    if user.failures:
        with users.editing("ventplan") as edit:
            edit.find(user.name).failures = 0


def new_link(edit: UserEdit, user: User) -> tuple[str, datetime]:
    """Make a link in place of any earlier one. Return its code, and when it expires."""
    require_enabled(user)
    code = secrets.token_urlsafe(32)
    expires = datetime.now(UTC) + (_RESET_LASTS if user.password_hash else _INVITATION_LASTS)
    edit.put_link(PasswordLink(name=user.name, digest=digest(code), expires=expires))
    return code, expires


def owner_of_link(users: Users, code: str) -> str | None:
    wanted = digest(code)
    return next((link.name for link in users.links() if link.digest == wanted), None)


def use_link(users: Users, name: str, code: str, password: str) -> None:
    password_hash = checked_hash(password, name)
    with users.editing(name) as edit:
        link = edit.link(user := edit.find(name))
        if link is None or link.digest != digest(code):  # another request was first
            raise InputError(LINK_IS_DEAD)
        set_password(edit, user, password_hash)
