"""The console: its guards, its pages and its error pages."""

from flask import Flask
from werkzeug.exceptions import HTTPException

from daemon.settings.schema import Settings
from daemon.web.asking import add_asking
from daemon.web.guard import guard
from daemon.web.reading import add_reading
from daemon.web.site import Site
from model.errors import Failure, InputError


def console_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    site = Site(settings, guard(app, settings.web))
    add_reading(app, site)
    add_asking(app, site)

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[str, int]:
        return site.message(error.name.capitalize(), error.description or ""), error.code or 500

    @app.errorhandler(InputError)
    def not_found(error: InputError) -> tuple[str, int]:
        return site.message("Nothing to show", str(error)), 404

    @app.errorhandler(Failure)
    def down(error: Failure) -> tuple[str, int]:
        return site.message("The database cannot be read", str(error)), 503

    return app
