"""The pages for the incident's phase, its after-action report, and finding a unit."""

import io
import json
from datetime import date
from urllib.parse import urlencode

from flask import Flask, abort, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug import Response

from daemon.books import incident_decisions as decisions
from daemon.books.decision_context import DecisionContext
from daemon.books.serial_decisions import find_unit
from daemon.books.undoing import undo
from daemon.cycle import plan_now
from daemon.past.after_action import after_action
from daemon.process.clock import Progress
from daemon.web import forms
from daemon.web.jobs import PageRenderer
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.incident import ACTIVE
from reports.analyses import after_action_report
from reports.wording.incident_wording import OPEN_WITHOUT_PLAN


def add_incident_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        with site.store() as store:
            phases = store.decisions.phases()[::-1]
        now = phases[0].incident if phases else ACTIVE
        return site.decision_page("incident", error, needs_plan=False, phases=phases, incident=now)

    def plan(_: Progress) -> PageRenderer:
        try:
            outcome = plan_now(site.settings)
        except InputError as error:
            raise InputError(f"{OPEN_WITHOUT_PLAN} {error}") from None
        return lambda: site.page("revised", outcome=outcome)

    @app.route("/incident", methods=["GET", "POST"])
    def incident() -> ResponseReturnValue:
        answer = forms.decision_form(site, _posted_decision, page)
        is_opened = forms.action() == "open" and isinstance(answer, Response)  # a redirect
        return site.queue_solve(plan) if is_opened else answer

    @app.get("/after-action")
    @app.get("/after-action/<file>")
    def after_action_page(file: str | None = None) -> ResponseReturnValue:
        days = {key: _day(text) for key in ("since", "until") if (text := request.args.get(key))}
        with site.store() as store:
            report = after_action(site.settings, store, **days)
        files = after_action_report.csv_files(report)
        files["report.json"] = json.dumps(after_action_report.as_json(report), indent=2)
        if file is None:
            links = [(name, f"/after-action/{name}?{urlencode(days)}") for name in files]
            page = site.frame_values("/incident") | {"files": links}
            return after_action_report.as_page(report, site.settings.unit, **page)
        if file not in files:
            abort(404, f'There is no file "{file}".')
        content, name = io.BytesIO(files[file].encode()), f"{report.since}-{report.until}-{file}"
        return send_file(
            content, "application/octet-stream", as_attachment=True, download_name=name
        )

    @app.get("/units")
    def units() -> str:
        serial, unit, error = request.args.get("serial", "").strip(), None, ""
        with site.store() as store:
            try:
                unit = find_unit(store, serial) if serial else None
            except InputError as problem:
                error = str(problem)
        return site.page("units", serial=serial, unit=unit, error=error)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        abort(400, f'"{text}" is not a date. Write it like 2020-04-30.')


def _posted_decision(context: DecisionContext) -> list[Decision]:
    match forms.action():
        case "open":
            return decisions.open_incident(context, forms.text("name"))
        case "stand-down":
            return decisions.stand_down(context, forms.day("by"))
        case "standby":
            return decisions.standby(context)
        case _:
            return undo(context, forms.number("entry"))
