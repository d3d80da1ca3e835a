"""The API's app: its OpenAPI document, and the checks of each request's rate, token and body."""

import math
import time
from typing import Any

from flask import abort, g, request
from flask_openapi.openapi import OpenAPI
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from werkzeug.exceptions import BadRequest, TooManyRequests

from daemon import VERSION
from daemon.ops.tokens import owner_of_token
from daemon.store.store import open_store
from daemon.store.users import digest
from daemon.web.api import problems
from daemon.web.api.read_routes import add_read_routes
from daemon.web.api.replies import Problem
from daemon.web.api.write_routes import add_write_routes
from daemon.web.authentication import Visitor
from daemon.web.guard import add_common_guards
from daemon.web.server import API_PATH, MOST_BODY_BYTES
from daemon.web.site import Site
from model.errors import Failure, InputError

_ABOUT = (
    "Read ventplan's runs, orders, requests and books, send counts, and answer orders. A token "
    "has its user's role, and a region's token sees only that region. Replies may gain keys."
)


def api_app(site: Site) -> OpenAPI:
    api = OpenAPI(
        __name__,
        static_folder=None,
        info={"title": "ventplan", "version": VERSION, "description": _ABOUT},
        servers=[{"url": API_PATH}],
        security_schemes={"token": {"type": "http", "scheme": "bearer"}},
        openapi_extensions={"security": [{"token": []}]},
        operation_id_callback=lambda name, **_: name,
        responses=problems.documented(),
        validation_error_model=Problem,
        validation_error_callback=problems.of_validation,
        doc_ui=False,
    )
    api.openapi_version = "3.1.0"
    api.config["MAX_CONTENT_LENGTH"] = MOST_BODY_BYTES
    api.json.sort_keys = False  # type: ignore[attr-defined]
    api.url_map.merge_slashes = False
    _add_guards(api, site)
    problems.add_error_handlers(api)
    add_read_routes(api, site)
    add_write_routes(api, site)

    @api.route("/openapi.json")
    def document() -> dict[str, Any]:
        return api.api_doc

    return api


def _add_guards(api: OpenAPI, site: Site) -> None:
    """A request that passes has `g.store` and `g.visitor` set. No cookie or proxy signs it in."""
    web, limiter = site.settings.web, FixedWindowRateLimiter(MemoryStorage())
    rate = RateLimitItemPerMinute(web.api_per_minute)
    add_common_guards(api, site.settings, problems.problem)

    @api.before_request
    def require_token() -> None:
        if request.endpoint == "document":
            return
        given = request.authorization
        if not (token := given and given.type == "bearer" and given.token):
            abort(401, "Give a token, in the header `Authorization: Bearer TOKEN`.")
        if not limiter.hit(rate, digest(token)):
            seconds = limiter.get_window_stats(rate, digest(token)).reset_time - time.time()
            too_many = f"A token may make {web.api_per_minute:,} requests a minute."
            raise TooManyRequests(too_many, retry_after=max(math.ceil(seconds), 1))
        try:
            g.store = g.closing.enter_context(open_store(site.settings.store))
        except InputError as error:  # which is no fault of the request
            raise Failure(str(error)) from None
        if (user := owner_of_token(g.store.users, token)) is None:
            abort(401, "This token is unknown, has expired or was revoked. An admin can make one.")
        g.visitor = Visitor.of("token", user, site.settings)

    @api.before_request
    def require_decider_and_json() -> None:
        if request.method != "POST" or request.endpoint is None:
            return
        if g.visitor.role not in ("planner", "region"):
            abort(403, f"The role {g.visitor.role} may only read, so nothing is recorded.")
        # The library would take a body that it cannot parse for none, and so act on defaults.
        try:
            if request.get_data() and not isinstance(request.get_json(force=True), dict | list):
                raise BadRequest
        except (BadRequest, RecursionError):
            abort(400, "The body is not a JSON object or list, so nothing is recorded.")
