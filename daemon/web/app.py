"""The console: its guards, its pages and its error pages."""

from flask import Flask, g
from werkzeug.exceptions import HTTPException

from daemon.settings.schema import Settings
from daemon.web.authentication import Authenticator
from daemon.web.board_routes import add_board_routes
from daemon.web.comparison_routes import add_comparison_routes
from daemon.web.decision_routes import add_decision_routes
from daemon.web.guard import add_guards
from daemon.web.order_routes import add_order_routes
from daemon.web.run_routes import add_run_routes
from daemon.web.sign_in_routes import add_sign_in_routes
from daemon.web.site import Site
from model.errors import Failure, InputError


def console_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    site, authenticator = Site(settings), Authenticator(app, settings)
    add_guards(app, settings.web, authenticator)
    add_sign_in_routes(app, site, authenticator)
    add_board_routes(app, site)
    add_order_routes(app, site)
    add_decision_routes(app, site)
    add_run_routes(app, site)
    add_comparison_routes(app, site)

    @app.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> tuple[str, int]:
        return site.message_page(
            error.name.capitalize(), error.description or ""
        ), error.code or 500

    @app.errorhandler(InputError)
    def not_found(error: InputError) -> tuple[str, int]:
        return site.message_page("Nothing to show", str(error)), 404

    @app.errorhandler(Failure)
    def store_down(error: Failure) -> tuple[str, int]:
        # The error may give the database's address, so only a known visitor is shown it.
        cause = str(error) if g.get("visitor") else "`ventplan check` gives the cause."
        return site.message_page("The database cannot be read", cause), 503

    return app
