"""Identify a visitor: by sign-in, by the trusted proxy, by the shared password, or as a guest."""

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

from daemon.ops.user_admin import find_user
from daemon.settings.schema import Settings
from daemon.settings.web import shared_password
from daemon.store.database import StoreDown
from daemon.store.store import open_store
from daemon.store.tables import User

_GUESSES_PER_NAME = parse("5 per 15 minutes")
_GUESSES_PER_ADDRESS = parse("30 per 15 minutes")
_TOO_MANY_GUESSES = "Too many wrong passwords. Try again in 15 minutes."


@dataclass(frozen=True)
class Visitor:
    method: Literal["sign-in", "proxy", "shared password", "guest"]
    name: str = ""
    is_planner: bool = False
    session: str = ""  # tells one sign-in from another


class Authenticator:
    """Signs visitors in and out, and limits their guesses at passwords.

    The key that signs cookies lasts only as long as the process, so a restart signs everybody out.
    """

    def __init__(self, app: Flask, settings: Settings) -> None:
        self._settings, web = settings, settings.web
        try:
            has_users = bool(self.users())
        except StoreDown:
            has_users = True  # safe to assume: `visitor` goes by the users read at each request
        self.shared_password = shared_password(web, has_users)
        self._limiter = MovingWindowRateLimiter(MemoryStorage())
        self._ended_sessions: set[str] = set()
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
        """Identify who made this request. None means that they must sign in first."""
        if visitor := self._from_proxy(users) or self._from_cookie(users):
            return visitor
        if (given := request.authorization) and self.shared_password:
            self._refuse_if_rate_limited()
            if self._is_shared_password(given.token or given.password or ""):
                return Visitor("shared password")
            self._count_wrong_guess()
        web = self._settings.web
        if web.exposed or self.shared_password or web.proxy_header or (users and not web.guests):
            return None
        return Visitor("guest")

    def sign_in(self, name: str, password: str) -> bool:
        self._refuse_if_rate_limited()
        name_key = hashlib.sha256(name.strip().casefold().encode()).hexdigest()
        if not self._limiter.hit(_GUESSES_PER_NAME, name_key):
            abort(429, _TOO_MANY_GUESSES)
        user = find_user(self.users(), name)
        if user and _is_users_password(user, password):
            identity = {"name": user.name, "stamp": _password_stamp(user)}
        elif self._is_shared_password(password):
            identity = {}
        else:
            if user is None:
                generate_password_hash(password)  # so that timing does not reveal who is a user
            self._count_wrong_guess()
            return False
        # Giving the shared password must not reset the count of guesses at a user's password.
        if identity or user is None:
            self._limiter.clear(_GUESSES_PER_NAME, name_key)
        self.sign_out()
        session.update(identity, id=secrets.token_hex(16))
        session.permanent = True
        return True

    def sign_out(self) -> None:
        """End this session, so that any copy of its cookie stops working too."""
        if "id" in session:
            self._ended_sessions.add(session["id"])
        session.clear()

    def _from_proxy(self, users: list[User]) -> Visitor | None:
        web = self._settings.web
        name = request.headers.get(web.proxy_header, "").strip() if web.proxy_header else ""
        if not (name and request.remote_addr and web.is_proxy(request.remote_addr)):
            return None
        name = name.encode("latin-1").decode(errors="replace")  # as WSGI hands over UTF-8
        user = find_user(users, name)
        return Visitor("proxy", user.name if user else name, bool(user and user.role == "planner"))

    def _from_cookie(self, users: list[User]) -> Visitor | None:
        if "id" not in session or session["id"] in self._ended_sessions:
            return None
        if "name" not in session:
            return Visitor("shared password", session=session["id"])
        user = find_user(users, session["name"])
        if user is None or _password_stamp(user) != session["stamp"]:
            return None
        return Visitor("sign-in", user.name, user.role == "planner", session["id"])

    def _is_shared_password(self, given: str) -> bool:
        return self.shared_password is not None and constant_time_equal(given, self.shared_password)

    def _refuse_if_rate_limited(self) -> None:
        if not self._limiter.test(_GUESSES_PER_ADDRESS, str(request.remote_addr)):
            abort(429, _TOO_MANY_GUESSES)

    def _count_wrong_guess(self) -> None:
        self._limiter.hit(_GUESSES_PER_ADDRESS, str(request.remote_addr))


def constant_time_equal(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _is_users_password(user: User, password: str) -> bool:
    return user.password_hash is not None and check_password_hash(user.password_hash, password)


def _password_stamp(user: User) -> str:
    """A value for the cookie that changes with the password, but reveals nothing about it."""
    return hashlib.sha256(str(user.password_hash).encode()).hexdigest()[:16]
