"""The pages on which an admin manages users, their tokens and their invitations."""

import threading
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue
from pydantic import TypeAdapter, ValidationError

from daemon.ops import tokens, user_admin
from daemon.ops.invitations import Invitation, Inviter, uninvited
from daemon.ops.user_admin import ROLES, KnownRegions, role_in_words, status_in_words
from daemon.ops.user_import import changes_from, fingerprint, import_users
from daemon.store.tables import MAX_ID, User
from daemon.web import forms
from daemon.web.site import Site
from ingest.fetch.background import in_background
from ingest.fetch.document import Document
from ingest.users_reader import UserTable, read_users
from model.errors import Failure, InputError
from reports.console.paged_table import table_page

_MAIL_WAIT_SECONDS = 10
_ONE_STEP = {
    "disable": user_admin.disable,
    "enable": user_admin.enable,
    "remove": user_admin.remove,
}
_TABLE = TypeAdapter(UserTable)
_inviting = threading.Lock()
Shown = dict[str, Any]  # a result that is stored nowhere, and so is shown in place of a redirect


def add_user_routes(app: Flask, site: Site) -> None:
    pages = Blueprint("users", __name__, url_prefix="/users")

    @pages.before_request
    def require_admin() -> None:
        if g.visitor.role != "admin":
            abort(403, "Only an admin can see or change the users.")

    def list_page(error: str, **shown: Any) -> str:
        users = g.store.users
        invited = {link.name for link in users.links()}
        rows = [
            {"name": user.name, "role": role_in_words(user), "address": user.address}
            | {"status": status_in_words(user, invited)}
            for user in users.listed()
        ]
        table = table_page(rows, request.args, ["name", "role", "address", "status"])
        waiting = [] if site.settings.web.proxy_header else uninvited(users)
        return _page(site, "users", error, shown=table, uninvited=waiting, **shown)

    @pages.route("", methods=["GET", "POST"])
    def all_users() -> ResponseReturnValue:
        def work() -> Shown | None:
            if forms.action() == "invite":
                return _invite(site, uninvited(g.store.users))
            role, regions = _posted_role(site)
            with g.store.users.editing(g.visitor.name) as edit:
                user_admin.add(edit, forms.text("name"), role, regions, forms.text("address"))
            return _invite(site, [forms.text("name")]) if forms.text("invite") else None

        return _form(work, list_page, "/users?")

    @pages.post("/import")
    def import_table() -> ResponseReturnValue:
        def work() -> Shown | None:
            if forms.action() == "import":
                import_users(site.settings, g.visitor.name, _shown_table(), forms.text("shown"))
                return None
            if not (file := request.files.get("file")):
                raise InputError("Choose a file.")
            table = read_users(Document(file.filename or "The file", file.read()))
            changes = changes_from(site.settings, g.visitor.name, table)
            fields = {"table": _TABLE.dump_json(table).decode(), "shown": fingerprint(changes)}
            return {"preview": {"changes": changes, "notes": table.notes, "fields": fields}}

        return _form(work, list_page, "/users?")

    @pages.route("/one", methods=["GET", "POST"])
    def one_user() -> ResponseReturnValue:
        users, name = g.store.users, request.args.get("name", "")
        if (user := users.find(name)) is None:
            abort(404, f'There is no user "{name}".')

        def page(error: str, **shown: Any) -> str:
            now = users.find(name) or user
            link = next((link for link in users.links() if link.name == now.name), None)
            own = [(t, tokens.has_expired(t)) for t in users.tokens() if t.name == now.name]
            status = status_in_words(now, [now.name] if link else [])
            values = {"status": status, "link": link, "tokens": own, "log": users.changes(now.name)}
            return _page(site, "user", error, user=now, **values, **shown)

        onward = (
            "/users?" if forms.action() == "remove" else f"/users/one?{urlencode({'name': name})}&"
        )
        return _form(lambda: _change(site, user), page, onward)

    @pages.get("/log")
    def log() -> str:
        rows = [change.model_dump() for change in g.store.users.changes()[::-1]]
        return _page(site, "user_log", "", shown=table_page(rows, request.args, ["who", "what"]))

    app.register_blueprint(pages)


def _form(
    work: Callable[[], Shown | None], page: Callable[..., str], onward: str
) -> ResponseReturnValue:
    """Show the page or, if one of its forms was posted, do the work and show what it logged."""
    if request.method != "POST":
        return page("")
    g.since = g.store.users.last_change()
    try:
        if shown := work():
            g.given = {}
            return page("", **shown)
    except (InputError, Failure) as error:
        return page(str(error)), 400 if isinstance(error, InputError) else 503
    own = g.store.users.find(g.visitor.name)
    is_still_admin = own and own.role == "admin" and not own.disabled
    return redirect(f"{onward}since={g.since}" if is_still_admin else "/", 303)


def _page(site: Site, template: str, error: str, **values: Any) -> str:
    since, changed = g.get("since", request.args.get("since", type=int)), None
    if since is not None:
        log = g.store.users.changes(after=min(abs(since), MAX_ID))
        changed = [change.what for change in log if change.who == g.visitor.name]
    unshown: Shown = {"links": [], "secret": None, "preview": None, "still_mailing": False}
    frame = site.frame_values("/users") | {"may_decide": True, "changed": changed, "roles": ROLES}
    return site.form_page(template, error, None, **frame | unshown | values)


def _posted_role(site: Site) -> tuple[str, list[str] | None]:
    role, lines = forms.text("role"), forms.text("regions").splitlines()
    given = [line.strip() for line in lines if line.strip()]
    return role, KnownRegions(site.settings).for_role(role, given)


def _shown_table() -> UserTable:
    try:
        return _TABLE.validate_json(forms.text("table"))
    except ValidationError:
        raise InputError(forms.DAMAGED_FORM) from None


def _change(site: Site, shown: User) -> Shown | None:
    if (action := forms.action()) == "invite":
        return _invite(site, [shown.name])
    role, regions = _posted_role(site) if action == "change" else ("", None)
    with g.store.users.editing(g.visitor.name) as edit:
        user = edit.find(shown.name)
        if action == "change":
            user_admin.set_role(edit, user, role, regions)
            user_admin.set_address(edit, user, forms.text("address"))
        elif action == "token":
            return {"secret": tokens.make(edit, user, forms.text("label"), _days())}
        elif action == "revoke":
            tokens.revoke(edit, forms.number("id"))
        elif action in _ONE_STEP:
            _ONE_STEP[action](edit, user)
        else:
            raise InputError(forms.DAMAGED_FORM)
    return None


def _days() -> int | None:
    days = forms.text("days")
    if days and not (days.isdecimal() and len(days) < 10):
        raise InputError(f'Give the days as a whole number, not "{days}".')
    return int(days) if days else None


def _invite(site: Site, names: list[str]) -> Shown | None:
    """The mail server may allow only a few messages a minute, so the page does not wait for all."""
    inviter = Inviter(site.settings, g.visitor.name, site.settings.web.url or request.host_url)
    if not _inviting.acquire(blocking=False):
        raise Failure(
            "Other invitations are still being mailed. Send this one when they have gone."
        )

    def invite() -> list[Invitation]:
        try:
            return list(inviter.invite(names))
        finally:
            _inviting.release()

    sending = in_background(invite)
    if not wait([sending], _MAIL_WAIT_SECONDS if site.settings.mail.host else None).done:
        return {"still_mailing": True}
    if refused := [each.what for each in sending.result() if each.was_refused]:
        raise InputError(f"{refused[0]}. Correct the address, and send it again.")
    links = [each for each in sending.result() if each.link]
    return {"links": links} if links else None
