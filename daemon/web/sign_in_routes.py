"""The pages for signing in and out."""

import re

from flask import Flask, redirect, request
from flask.typing import ResponseReturnValue

from daemon.web.authentication import Authenticator
from daemon.web.site import Site


def add_sign_in_routes(app: Flask, site: Site, authenticator: Authenticator) -> None:
    @app.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        name, next_path = request.form.get("name", ""), request.values.get("next", "")
        # Only a path of our own: a link must not be able to send a planner elsewhere.
        next_path = next_path if re.fullmatch(r"/(?![/\\])[!-~]*", next_path) else "/"
        submitted = request.method == "POST"
        if submitted and authenticator.sign_in(name, request.form.get("password", "")):
            return redirect(next_path, 303)
        unsent = "unsent" in request.args
        page = site.page("sign_in", name=name, next=next_path, wrong=submitted, unsent=unsent)
        return page, 401 if submitted else 200

    @app.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        authenticator.sign_out()
        return redirect("/sign-in", 303)
