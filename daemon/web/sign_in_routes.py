"""The pages for signing in and out."""

import re

from flask import Flask, redirect, request
from flask.typing import ResponseReturnValue

from daemon.web.site import Site
from daemon.web.visitors import Authenticator


def add_sign_in_routes(app: Flask, site: Site, door: Authenticator) -> None:
    @app.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        name, onward = request.form.get("name", ""), request.values.get("next", "")
        # Only a path of our own: a link must not be able to send a planner elsewhere.
        onward = onward if re.fullmatch(r"/(?![/\\])[!-~]*", onward) else "/"
        tried = request.method == "POST"
        if tried and door.sign_in(name, request.form.get("password", "")):
            return redirect(onward, 303)
        return site.page("sign_in", name=name, next=onward, wrong=tried), 401 if tried else 200

    @app.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        door.sign_out()
        return redirect("/sign-in", 303)
