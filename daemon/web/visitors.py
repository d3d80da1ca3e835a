"""Who is asking: a signed-in user, the proxy's, a holder of the shared password, or a guest."""

import hashlib
import hmac
import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from flask import Flask, abort, request, session
from limits import parse
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from werkzeug.security import check_password_hash, generate_password_hash

from daemon.ops.user_admin import named
from daemon.settings.schema import Settings
from daemon.settings.web import shared_password
from daemon.store.database import StoreDown
from daemon.store.store import open_store
from daemon.store.tables import User

_GUESSES_AT_A_NAME = parse("5 per 15 minutes")
_GUESSES_FROM_AN_ADDRESS = parse("30 per 15 minutes")
_TOO_MANY = "Too many wrong passwords. Try again in 15 minutes."


@dataclass(frozen=True)
class Visitor:
    by: Literal["sign-in", "proxy", "shared password", "guest"]
    name: str = ""
    plans: bool = False
    session: str = ""  # tells one sign-in from another


class Authenticator:
    """Its key and its memory last as long as the process, so a restart signs everybody out."""

    def __init__(self, app: Flask, settings: Settings) -> None:
        self._settings, web = settings, settings.web
        try:
            has_users = bool(self.users())
        except StoreDown:
            has_users = True  # nobody gets in by that supposition: see `visitor`
        self.password = shared_password(web, has_users)
        self._limiter = MovingWindowRateLimiter(MemoryStorage())
        self._signed_out: set[str] = set()
        app.secret_key = secrets.token_bytes(32)
        app.config.update(
            PERMANENT_SESSION_LIFETIME=timedelta(hours=web.session_hours),
            SESSION_REFRESH_EACH_REQUEST=False,
            SESSION_COOKIE_NAME=f"ventplan-{web.port}",
            SESSION_COOKIE_SAMESITE="Lax",
            SESSION_COOKIE_SECURE=(web.url or "").startswith("https:"),
        )

    def users(self) -> list[User]:
        with open_store(self._settings.store) as store:
            return store.users.listed()

    def visitor(self, users: list[User]) -> Visitor | None:
        """None if the request must sign in first."""
        if visitor := self._from_proxy(users) or self._from_cookie(users):
            return visitor
        if (given := request.authorization) and self.password:
            self._refuse_guesser()
            if self._is_shared(given.token or given.password or ""):
                return Visitor("shared password")
            self._count_wrong_guess()
        web = self._settings.web
        locked = web.exposed or self.password or web.proxy_header or (users and not web.guests)
        return None if locked else Visitor("guest")

    def sign_in(self, name: str, password: str) -> bool:
        self._refuse_guesser()
        guessed = hashlib.sha256(name.strip().casefold().encode()).hexdigest()
        if not self._limiter.hit(_GUESSES_AT_A_NAME, guessed):
            abort(429, _TOO_MANY)
        user = named(self.users(), name)
        if user and _is_theirs(user, password):
            whose = {"name": user.name, "stamp": _stamp(user)}
        elif self._is_shared(password):
            whose = {}
        else:
            if user is None:
                generate_password_hash(password)  # so that the time taken tells no names
            self._count_wrong_guess()
            return False
        # The shared password must not buy further guesses at a user's.
        if whose or user is None:
            self._limiter.clear(_GUESSES_AT_A_NAME, guessed)
        self.sign_out()
        session.update(whose, id=secrets.token_hex(16))
        session.permanent = True
        return True

    def sign_out(self) -> None:
        """A copy of the cookie stops working too."""
        if "id" in session:
            self._signed_out.add(session["id"])
        session.clear()

    def _from_proxy(self, users: list[User]) -> Visitor | None:
        web = self._settings.web
        name = request.headers.get(web.proxy_header, "").strip() if web.proxy_header else ""
        if not (name and request.remote_addr and web.is_proxy(request.remote_addr)):
            return None
        name = name.encode("latin-1").decode(errors="replace")  # as WSGI hands over UTF-8
        user = named(users, name)
        return Visitor("proxy", user.name if user else name, bool(user and user.role == "planner"))

    def _from_cookie(self, users: list[User]) -> Visitor | None:
        if "id" not in session or session["id"] in self._signed_out:
            return None
        if "name" not in session:
            return Visitor("shared password", session=session["id"])
        user = named(users, session["name"])
        if user is None or _stamp(user) != session["stamp"]:
            return None
        return Visitor("sign-in", user.name, user.role == "planner", session["id"])

    def _is_shared(self, given: str) -> bool:
        return self.password is not None and same(given, self.password)

    def _refuse_guesser(self) -> None:
        if not self._limiter.test(_GUESSES_FROM_AN_ADDRESS, str(request.remote_addr)):
            abort(429, _TOO_MANY)

    def _count_wrong_guess(self) -> None:
        self._limiter.hit(_GUESSES_FROM_AN_ADDRESS, str(request.remote_addr))


def same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _is_theirs(user: User, password: str) -> bool:
    return user.password_hash is not None and check_password_hash(user.password_hash, password)


def _stamp(user: User) -> str:
    """Changes with the password, and tells nothing of it: the hash's salt stays secret."""
    return hashlib.sha256(str(user.password_hash).encode()).hexdigest()[:16]
