"""Identify a visitor: by sign-in, by the trusted proxy, by the shared password, or as a guest."""

import hmac
import math
import secrets
import time
from dataclasses import dataclass
from typing import Literal, Self

from flask import Flask, Response, abort, after_this_request, g, request
from limits import parse
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter

from daemon.ops import passwords
from daemon.settings.schema import Settings
from daemon.settings.web import shared_password
from daemon.store.database import StoreDown
from daemon.store.store import open_store
from daemon.store.tables import SignIn, User
from daemon.store.users import digest
from ingest.places import standard_names
from model.ledger.life_cycle import Action, actions_of, role_of
from model.ledger.orders import Order, Role

Method = Literal["sign-in", "proxy", "token", "shared password", "guest"]
_GUESSES_PER_NAME = parse("5 per 15 minutes")
_GUESSES_PER_ADDRESS = parse("30 per 15 minutes")
_TOO_MANY_GUESSES = "Too many wrong passwords. Try again in 15 minutes."


@dataclass(frozen=True)
class Visitor:
    method: Method
    name: str = ""
    role: str = "viewer"
    regions: tuple[str, ...] = ()  # with the role "region"
    session: str = ""  # the token of a sign-in

    @classmethod
    def of(cls, method: Method, user: User, settings: Settings, session: str = "") -> Self:
        """The user's regions are under any new names that aliases have given them."""
        own = user.regions or []
        regions = tuple(standard_names(own, settings.aliases, own).values())
        return cls(method, user.name, user.role, regions, session)

    @property
    def is_planner(self) -> bool:
        return self.role == "planner"

    def answers_for(self, region: str | None) -> bool:
        return self.is_planner or region in self.regions

    def role_for(self, order: Order, action: Action) -> Role | None:
        """The part that the visitor takes in this answer, if any. A planner may take a region's."""
        if self.is_planner and action in actions_of(Role.PLANNER):
            return Role.PLANNER
        return role_of(order.regions if self.is_planner else self.regions, order, action)


class Authenticator:
    """Signs visitors in and out, and limits their guesses at passwords.

    A cookie holds a random token, and the database its digest, so a sign-in outlasts a restart.
    """

    def __init__(self, app: Flask, settings: Settings) -> None:
        self._settings, web = settings, settings.web
        try:
            with open_store(settings.store) as store:
                has_users = bool(store.users.roles())
        except StoreDown:
            has_users = True  # safe to assume: `visitor` goes by the users read at each request
        self.shared_password = shared_password(web, has_users)
        self._limiter = MovingWindowRateLimiter(MemoryStorage())
        self._cookie, self._seconds = f"ventplan-{web.port}", web.session_hours * 3600
        app.secret_key = secrets.token_bytes(32)  # for the forms of those who have no sign-in

    def visitor(self, has_users: bool) -> Visitor | None:
        """Identify who made this request. None means that they must sign in first."""
        if visitor := self._from_proxy() or self._from_cookie():
            return visitor
        if (given := request.authorization) and self.shared_password:
            self._refuse_if_rate_limited()
            if self._is_shared_password(given.token or given.password or ""):
                return Visitor("shared password")
            self._count_wrong_guess()
        web = self._settings.web
        if (
            web.exposed
            or self.shared_password
            or web.proxy_header
            or (has_users and not web.guests)
        ):
            return None
        return Visitor("guest")

    def sign_in(self, name: str, password: str) -> bool:
        user = g.store.users.find(name)
        if self._check_guess(name, user, password):
            self.begin_session(user.name, user.password_hash)
        elif self._is_shared_password(password):
            # Giving the shared password must not reset the count of guesses at a user's password.
            if user is None:
                self._limiter.clear(_GUESSES_PER_NAME, _name_key(name))
            self.begin_session("", password)
        else:
            self._count_wrong_guess(user)
            return False
        return True

    def is_own_password(self, password: str) -> bool:
        """Check a signed-in user's password. A wrong one counts as it would on signing in."""
        user = g.store.users.find(g.visitor.name)
        if not (is_right := self._check_guess(g.visitor.name, user, password)):
            self._count_wrong_guess(user)
        return is_right

    def _check_guess(self, name: str, user: User | None, password: str) -> bool:
        self._refuse_if_rate_limited()
        if not self._limiter.hit(_GUESSES_PER_NAME, _name_key(name)):
            abort(429, _TOO_MANY_GUESSES)
        if not (passwords.is_password_of(user, password) and user):
            return False
        self._limiter.clear(_GUESSES_PER_NAME, _name_key(name))
        passwords.clear_failures(g.store.users, user)
        return True

    def begin_session(self, name: str, secret: str) -> None:
        """`secret` is the user's password hash, or else the shared password."""
        self.sign_out()
        token, now = secrets.token_urlsafe(32), time.time()
        sign_in = SignIn(digest=digest(token), name=name, stamp=_stamp(token, secret), began=now)
        g.store.users.add_sign_in(sign_in, expired_before=now - self._seconds)
        self._set_cookie(token, self._seconds)

    def sign_out(self) -> None:
        """End this session, so that any copy of its cookie stops working too."""
        if token := request.cookies.get(self._cookie):
            g.store.users.end_sign_in(digest(token))

    def _set_cookie(self, token: str, seconds: float) -> None:
        secure = (self._settings.web.url or "").startswith("https:")

        @after_this_request
        def set_cookie(response: Response) -> Response:
            age = math.ceil(seconds)
            response.set_cookie(
                self._cookie, token, age, secure=secure, httponly=True, samesite="Lax"
            )
            return response

    def _from_proxy(self) -> Visitor | None:
        web = self._settings.web
        name = request.headers.get(web.proxy_header, "").strip() if web.proxy_header else ""
        if not (name and request.remote_addr and web.is_proxy(request.remote_addr)):
            return None
        name = name.encode("latin-1").decode(errors="replace")  # as WSGI hands over UTF-8
        user = g.store.users.find(name)
        if user and user.disabled:
            abort(403, f"{user.name} is disabled. Ask an admin.")
        return Visitor.of("proxy", user, self._settings) if user else Visitor("proxy", name)

    def _from_cookie(self) -> Visitor | None:
        if not (token := request.cookies.get(self._cookie)):
            return None
        sign_in = g.store.users.sign_in(digest(token))
        if sign_in is None or time.time() - sign_in.began > self._seconds:
            return None
        user = g.store.users.find(sign_in.name)
        if user and not user.disabled and sign_in.stamp == _stamp(token, user.password_hash):
            return Visitor.of("sign-in", user, self._settings, token)
        shared = self.shared_password
        if not sign_in.name and shared and sign_in.stamp == _stamp(token, shared):
            return Visitor("shared password", session=token)
        return None

    def _is_shared_password(self, given: str) -> bool:
        return self.shared_password is not None and constant_time_equal(given, self.shared_password)

    def _refuse_if_rate_limited(self) -> None:
        if not self._limiter.test(_GUESSES_PER_ADDRESS, str(request.remote_addr)):
            abort(429, _TOO_MANY_GUESSES)

    def _count_wrong_guess(self, user: User | None = None) -> None:
        self._limiter.hit(_GUESSES_PER_ADDRESS, str(request.remote_addr))
        if user:
            passwords.count_failure(g.store.users, user)


def constant_time_equal(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _name_key(name: str) -> str:
    return digest(name.strip().casefold())


def _stamp(token: str, secret: str | None) -> str:
    """A value that changes with the password, but reveals nothing about it without the token."""
    return hmac.new(token.encode(), str(secret).encode(), "sha256").hexdigest()
