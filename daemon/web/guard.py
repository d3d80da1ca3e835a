"""The checks on every request: its host name, its sign-in, and a form's CSRF token."""

import hmac
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from urllib.parse import urlencode, urlsplit

from flask import Flask, Response, abort, current_app, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.settings.schema import Settings
from daemon.settings.secrets_and_hosts import is_loopback
from daemon.store.store import open_store
from daemon.web.authentication import Authenticator, constant_time_equal
from daemon.web.server import MOST_BODY_BYTES

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_OPEN_TO_ALL = ("sign_in", "set_password")
# Every other route, and so any new one, is refused to the role "region". These check the region.
_OPEN_TO_REGIONS = ("own_region", "slip", "sign_out", "own_password", *_OPEN_TO_ALL)
_MOST_FORM_BYTES = 64_000  # only a table of users may be larger
# Threads share one core. So a rush of counts ends no later for queueing, and pages can pass it.
_COUNTS_AT_ONCE = 2


def _refuse(status: int, text: str) -> Response:
    return Response(text + "\n", status, mimetype="text/plain")


def add_host_check(
    app: Flask,
    names: Iterable[str],
    setting_name: str,
    also_allowed: Callable[[str], bool] = lambda _: False,
    refuse: Callable[[int, str], Response] = _refuse,
) -> None:
    """Refuse requests for any host name but loopback and `names`, against DNS rebinding."""
    allowed = {name.lower() for name in names}

    @app.before_request
    def require_known_host() -> Response | None:
        try:
            name = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        except ValueError:
            name = ""
        if is_loopback(name) or name in allowed or also_allowed(name):
            return None
        return refuse(400, f"This host name is not served. Add it to {setting_name}.")


def add_common_guards(
    app: Flask, settings: Settings, refuse: Callable[[int, str], Response] = _refuse
) -> None:
    """What the console and the API share. Whatever `g.closing` enters ends with the request."""
    add_host_check(app, settings.web.names, "web.allowed_hosts", refuse=refuse)

    @app.before_request
    def begin() -> None:
        g.closing = ExitStack()

    @app.teardown_request
    def close(_: BaseException | None) -> None:
        if closing := g.pop("closing", None):
            closing.close()

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        response.headers.update(_SECURITY_HEADERS)
        return response


def add_guards(app: Flask, settings: Settings, authenticator: Authenticator) -> None:
    """Check every request to the console. One that passes has `g.store` and `g.visitor` set."""
    add_common_guards(app, settings)

    turn_to_save = threading.BoundedSemaphore(_COUNTS_AT_ONCE)

    @app.before_request
    def open_the_store() -> None:
        limit = MOST_BODY_BYTES if request.endpoint == "users.import_table" else _MOST_FORM_BYTES
        request.max_content_length = request.max_form_memory_size = limit
        if request.form.get("action") == "count":
            g.closing.enter_context(turn_to_save)
        g.store = g.closing.enter_context(open_store(settings.store))

    @app.before_request
    def require_visitor() -> ResponseReturnValue | None:
        g.roles = g.store.users.roles()  # empty if there are no users
        g.visitor = authenticator.visitor(has_users=bool(g.roles))
        if g.visitor or (g.roles and request.endpoint in _OPEN_TO_ALL):
            return None
        if g.roles and "text/html" in request.headers.get("Accept", ""):
            onward = {"next": request.full_path.rstrip("?")}
            if request.method == "POST":
                onward = {"next": _page_of_form(), "unsent": "1"}
            return redirect(f"/sign-in?{urlencode(onward)}", 303)
        if authenticator.shared_password is None:
            return _refuse(401, "Sign in first, at /sign-in or through your agency's proxy.")
        response = _refuse(401, "Sign in with any name and the console's password.")
        response.headers["WWW-Authenticate"] = 'Basic realm="ventplan", charset="UTF-8"'
        return response

    @app.before_request
    def require_own_form() -> ResponseReturnValue | None:
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return None
        token = request.form.get("token", "")
        if not constant_time_equal(token, form_token()):
            if token and request.endpoint == "sign_in":
                onward = {"next": request.form.get("next", ""), "stale": "1"}
                return redirect(f"/sign-in?{urlencode(onward)}", 303)
            text = "This form is out of date, or from another site, so nothing was recorded."
            abort(403, f"{text} Load its page again.")
        origin, host = request.headers.get("Origin"), request.headers.get("Host")
        if origin not in (None, settings.web.url, f"http://{host}", f"https://{host}"):
            return _refuse(
                403,
                f"Nothing was recorded: this form came from {origin}, but reached the console as "
                f"{host}. If a proxy stands between, the operator must set web.url to the address "
                "that browsers use, or have the proxy pass on the Host header with its port.",
            )
        return None

    @app.before_request
    def keep_regions_to_their_pages() -> ResponseReturnValue | None:
        if not g.visitor or g.visitor.role != "region" or request.endpoint in _OPEN_TO_REGIONS:
            return None
        if (request.method, request.path) != ("GET", "/"):
            abort(403, "This page is not for regions, so nothing is shown or recorded.")
        return redirect("/region", 303)


def form_token() -> str:
    """The CSRF token that each form must post back. No visitor can work out another's."""
    visitor = g.get("visitor")
    key = (
        visitor.session.encode()
        if visitor and visitor.session
        else current_app.config["SECRET_KEY"]
    )
    return hmac.new(key, repr(visitor and visitor.name).encode(), "sha256").hexdigest()


def _page_of_form() -> str:
    """The path of the page from which a form was sent."""
    page = urlsplit(request.referrer or "/")
    return f"{page.path}?{page.query}".rstrip("?")
