"""The pages for signing in and out, and for choosing one's own password."""

import re

from flask import Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.ops import passwords
from daemon.ops.invitations import LINK_PATH
from daemon.web.authentication import Authenticator
from daemon.web.site import Site
from model.errors import InputError


def add_sign_in_routes(app: Flask, site: Site, authenticator: Authenticator) -> None:
    @app.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        name, next_path = request.form.get("name", ""), request.values.get("next", "")
        # Only a path of our own: a link must not be able to send a planner elsewhere.
        next_path = next_path if re.fullmatch(r"/(?![/\\])[!-~]*", next_path) else "/"
        submitted = request.method == "POST"
        if submitted and authenticator.sign_in(name, request.form.get("password", "")):
            return redirect(next_path, 303)
        why = {reason: reason in request.args for reason in ("unsent", "stale", "chosen")}
        page = site.page("sign_in", name=name, next=next_path, wrong=submitted, **why)
        return page, 401 if submitted else 200

    @app.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        authenticator.sign_out()
        return redirect("/sign-in", 303)

    @app.route("/password", methods=["GET", "POST"])
    def own_password() -> ResponseReturnValue:
        if g.visitor.method != "sign-in":
            abort(
                403, "You did not sign in with a password of your own, so there is none to change."
            )
        name, error = g.visitor.name, ""
        if request.method == "POST":
            try:
                password_hash = passwords.checked_hash(_new_password(), name)
                if not authenticator.is_own_password(request.form.get("current", "")):
                    raise InputError("That is not your present password.")
                with g.store.users.editing(name) as edit:
                    passwords.set_password(edit, edit.find(name), password_hash)
                authenticator.begin_session(name, password_hash)
                return redirect("/password?changed=1", 303)
            except InputError as problem:
                error = str(problem)
        changed = "changed" in request.args and not error
        page = site.page("password", name=name, code="", error=error, changed=changed)
        return page, 400 if error else 200

    @app.route(LINK_PATH, methods=["GET", "POST"])
    def set_password() -> ResponseReturnValue:
        """Mail filters open links, so only the form uses one up."""
        code, error = request.values.get("code", ""), ""
        if (name := passwords.owner_of_link(g.store.users, code)) is None:
            return site.message_page("This link does not work", passwords.LINK_IS_DEAD), 410
        if request.method == "POST":
            try:
                passwords.use_link(g.store.users, name, code, _new_password())
                return redirect("/sign-in?chosen=1", 303)
            except InputError as problem:
                error = str(problem)
        page = site.page("password", name=name, code=code, error=error, changed=False, here="/")
        return page, 400 if error else 200


def _new_password() -> str:
    if (password := request.form.get("password", "")) != request.form.get("again", ""):
        raise InputError("The two new passwords differ. Type them again.")
    return password
