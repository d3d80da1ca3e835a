"""The console: its guards, its pages and its error pages."""

from flask import Flask, g
from werkzeug.exceptions import HTTPException

from daemon.settings.schema import Settings
from daemon.web.board_routes import add_board_routes
from daemon.web.comparison_routes import add_comparison_routes
from daemon.web.decision_routes import add_decision_routes
from daemon.web.guard import guard
from daemon.web.order_routes import add_order_routes
from daemon.web.run_routes import add_run_routes
from daemon.web.sign_in_routes import add_sign_in_routes
from daemon.web.site import Site
from daemon.web.visitors import Authenticator
from model.errors import Failure, InputError


def console_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    site, door = Site(settings), Authenticator(app, settings)
    guard(app, settings.web, door)
    add_sign_in_routes(app, site, door)
    add_board_routes(app, site)
    add_order_routes(app, site)
    add_decision_routes(app, site)
    add_run_routes(app, site)
    add_comparison_routes(app, site)

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[str, int]:
        return site.message(error.name.capitalize(), error.description or ""), error.code or 500

    @app.errorhandler(InputError)
    def not_found(error: InputError) -> tuple[str, int]:
        return site.message("Nothing to show", str(error)), 404

    @app.errorhandler(Failure)
    def down(error: Failure) -> tuple[str, int]:
        # Who asks is in the database too, and a stranger is not told where that is.
        cause = str(error) if g.get("visitor") else "`ventplan check` gives the cause."
        return site.message("The database cannot be read", cause), 503

    return app
