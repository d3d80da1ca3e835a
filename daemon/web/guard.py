"""Who may use the console, and what keeps other sites from using it through their browser."""

import hmac
from collections.abc import Callable, Iterable
from urllib.parse import urlencode, urlsplit

from flask import Flask, Response, current_app, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.settings.secrets_and_hosts import is_loopback
from daemon.settings.web import WebSettings
from daemon.web.visitors import Authenticator, same

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def check_host(
    app: Flask, names: Iterable[str], key: str, also: Callable[[str], bool] = lambda _: False
) -> None:
    """Refuse names that are not ours: another site can point its own at this address."""
    allowed = {name.lower() for name in names}

    @app.before_request
    def known_host() -> Response | None:
        try:
            name = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        except ValueError:
            name = ""
        if is_loopback(name) or name in allowed or also(name):
            return None
        return _refuse(400, f"This host name is not served. Add it to {key}.")


def guard(app: Flask, settings: WebSettings, door: Authenticator) -> None:
    """Sets `g.visitor` and `g.users` for each request that it lets through."""
    check_host(app, settings.names, "web.allowed_hosts")

    @app.before_request
    def signed_in() -> ResponseReturnValue | None:
        g.users = door.users()
        g.visitor = door.visitor(g.users)
        if g.visitor or (g.users and request.endpoint == "sign_in"):
            return None
        if g.users and "text/html" in request.headers.get("Accept", ""):
            onward = request.full_path.rstrip("?") if request.method == "GET" else "/orders"
            return redirect(f"/sign-in?{urlencode({'next': onward})}", 303)
        if door.password is None:
            return _refuse(401, "Sign in first, at /sign-in or through your agency's proxy.")
        answer = _refuse(401, "Sign in with any name and the console's password.")
        answer.headers["WWW-Authenticate"] = 'Basic realm="ventplan", charset="UTF-8"'
        return answer

    @app.before_request
    def from_our_own_form() -> Response | None:
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return None
        origin = request.headers.get("Origin")
        foreign = origin is not None and origin.partition("://")[2] != request.headers.get("Host")
        if foreign or not same(request.form.get("token", ""), form_token()):
            return _refuse(
                403, "This form is out of date, or from another site. Load its page again."
            )
        return None

    @app.after_request
    def harden(answer: Response) -> Response:
        answer.headers.update(_HEADERS)
        return answer


def form_token() -> str:
    """What each form must post back. No visitor can work out another's."""
    visitor = g.get("visitor")
    whose = repr((visitor.name, visitor.session) if visitor else None)
    return hmac.new(current_app.config["SECRET_KEY"], whose.encode(), "sha256").hexdigest()


def _refuse(status: int, text: str) -> Response:
    return Response(text + "\n", status, mimetype="text/plain")
