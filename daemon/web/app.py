"""The console: its guards, its pages and its error pages, with the API beside them."""

from flask import Flask
from werkzeug.exceptions import HTTPException
from werkzeug.middleware.dispatcher import DispatcherMiddleware

from daemon.settings.schema import Settings
from daemon.web.api.app import api_app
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
from daemon.web.server import API_PATH
from daemon.web.sign_in_routes import add_sign_in_routes
from daemon.web.site import Site, for_visitor
from daemon.web.user_routes import add_user_routes
from model.errors import Failure, InputError


def console_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    site, authenticator = Site(settings), Authenticator(app, settings)
    add_guards(app, settings, authenticator)
    add_sign_in_routes(app, site, authenticator)
    add_user_routes(app, site)
    add_board_routes(app, site)
    add_order_routes(app, site)
    add_decision_routes(app, site)
    add_incident_routes(app, site)
    add_count_routes(app, site)
    add_request_routes(app, site)
    add_region_routes(app, site)
    add_run_routes(app, site)
    add_comparison_routes(app, site)
    app.wsgi_app = DispatcherMiddleware(app.wsgi_app, {API_PATH: api_app(site)})  # type: ignore[method-assign]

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
