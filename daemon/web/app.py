"""The console: its guards, its pages, signing in and out, and its error pages."""

import re

from flask import Flask, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from daemon.settings.schema import Settings
from daemon.web.authentication import Authenticator
from daemon.web.board_routes import add_board_routes
from daemon.web.comparison_routes import add_comparison_routes
from daemon.web.count_routes import add_count_routes
from daemon.web.decision_routes import add_decision_routes
from daemon.web.guard import add_guards
from daemon.web.incident_routes import add_incident_routes
from daemon.web.order_routes import add_order_routes
from daemon.web.region_routes import add_region_routes
from daemon.web.request_routes import add_request_routes
from daemon.web.run_routes import add_run_routes
from daemon.web.site import Site, for_visitor
from model.errors import Failure, InputError


def console_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    site, authenticator = Site(settings), Authenticator(app, settings)
    add_guards(app, settings, authenticator)
    _add_sign_in_routes(app, site, authenticator)
    add_board_routes(app, site)
    add_order_routes(app, site)
    add_decision_routes(app, site)
    add_incident_routes(app, site)
    add_count_routes(app, site)
    add_request_routes(app, site)
    add_region_routes(app, site)
    add_run_routes(app, site)
    add_comparison_routes(app, site)

    @app.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> tuple[str, int]:
        return site.message_page(
            error.name.capitalize(), error.description or ""
        ), error.code or 500

    @app.errorhandler(InputError)
    def not_found(error: InputError) -> tuple[str, int]:
        return site.message_page("Nothing to show", for_visitor(error)), 404

    @app.errorhandler(Failure)
    def store_down(error: Failure) -> tuple[str, int]:
        return site.message_page("The database cannot be read", for_visitor(error)), 503

    return app


def _add_sign_in_routes(app: Flask, site: Site, authenticator: Authenticator) -> None:
    @app.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        name, next_path = request.form.get("name", ""), request.values.get("next", "")
        # Only a path of our own: a link must not be able to send a planner elsewhere.
        next_path = next_path if re.fullmatch(r"/(?![/\\])[!-~]*", next_path) else "/"
        submitted = request.method == "POST"
        if submitted and authenticator.sign_in(name, request.form.get("password", "")):
            return redirect(next_path, 303)
        why = {reason: reason in request.args for reason in ("unsent", "stale")}
        page = site.page("sign_in", name=name, next=next_path, wrong=submitted, **why)
        return page, 401 if submitted else 200

    @app.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        authenticator.sign_out()
        return redirect("/sign-in", 303)
