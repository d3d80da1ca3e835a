"""The pages for holds, stock and the log, and for planning again or withdrawing a plan."""

from typing import Any

from flask import Flask, abort, request
from flask.typing import ResponseReturnValue

from daemon.books import hold_and_stock_decisions as decisions
from daemon.books.decision_context import DecisionContext, Signature
from daemon.books.ledger_overview import LedgerOverview
from daemon.books.undoing import undo, undo_obstacle
from daemon.cycle import revise, run_day
from daemon.day.withdrawal import withdraw, withdrawal_obstacle
from daemon.past.ledger_rows import place_rows, statement_rows
from daemon.process.clock import Progress
from daemon.web import forms
from daemon.web.jobs import PageRenderer
from daemon.web.site import Site
from model.ledger.decisions import Decision
from model.ledger.records import HoldKind
from reports.console.paged_table import TablePage, table_page

_LOG_ROWS = 50
_ON_SITE = {"on-site": True, "order": False}
_HOLD_KINDS: dict[str, list[HoldKind]] = {
    "recall": ["recall"],
    "send": ["send"],
    "both": ["recall", "send"],
}


def add_decision_routes(app: Flask, site: Site) -> None:
    @app.route("/holds", methods=["GET", "POST"])
    @app.route("/stock", methods=["GET", "POST"])
    def holds_or_stock() -> ResponseReturnValue:
        def page(error: str) -> str:
            return site.decision_page(request.path.strip("/"), error, places=places)

        def places(overview: LedgerOverview) -> TablePage:
            return table_page(place_rows(overview.accounts), request.args, ["place"])

        return forms.decision_form(site, _posted_decision, page)

    @app.get("/stock/statement")
    def statement() -> str:
        place = request.args.get("place", "")

        def lines(overview: LedgerOverview) -> TablePage:
            if place not in overview.places:
                abort(404, f'The books have no place "{place}".')
            newest_first = statement_rows(overview.accounts.journal.statement(place))[::-1]
            return table_page(newest_first, request.args, ["what"])

        return site.decision_page("statement", "", place=place, lines=lines)

    @app.route("/log", methods=["GET", "POST"])
    def log() -> ResponseReturnValue:
        def page(error: str) -> str:
            page_number = min(max(request.args.get("page", 1, type=int), 1), 10**6)
            with site.store() as store:
                entries = store.decisions.newest(_LOG_ROWS + 1, (page_number - 1) * _LOG_ROWS)[::-1]
                undone = store.decisions.undone()
                in_effect = (entry for entry in entries if entry.id not in undone)
                undoable = {entry.id for entry in in_effect if not undo_obstacle(store, entry)}
            values: dict[str, Any] = {"log": entries[:_LOG_ROWS], "older": len(entries) > _LOG_ROWS}
            return site.decision_page(
                "log",
                error,
                needs_plan=False,
                page=page_number,
                undone=undone,
                undoable=undoable,
                **values,
            )

        return forms.decision_form(site, _posted_decision, page)

    @app.post("/revise")
    def plan_again() -> ResponseReturnValue:
        """Make the first plan, or that of a day that failed, or else revise the newest."""
        forms.require_planner()
        asks_to_replace = bool(forms.text("replace"))

        def work(_: Progress) -> PageRenderer:
            with site.store() as store:
                plan, failed = store.runs.latest("planned"), store.runs.latest("failed")
                # After the first of two clicks, nothing is left to replace.
                replacing = asks_to_replace and site.books.overview(store).can_replace
            if plan is None:
                outcome = run_day(site.settings, site.settings.schedule.today())
            elif failed and failed.date > plan.date:
                outcome = run_day(site.settings, failed.date)
            else:
                outcome = revise(site.settings, replacing)
            return lambda: site.page("revised", outcome=outcome)

        return site.queue_solve(work)

    @app.route("/runs/<name>/withdraw", methods=["GET", "POST"])
    def withdraw_run(name: str) -> ResponseReturnValue:
        def page(error: str) -> str:
            with site.store() as store:
                run = store.runs.find(name)
                values: dict[str, Any] = {
                    "obstacle": withdrawal_obstacle(store, run),
                    "orders": [o for o in store.ledger.orders(run.date, run.date) if o.units],
                    "owed": [row for row in store.outbox.undelivered() if row.kind == "withdrawal"],
                }
            return site.decision_page("withdraw", error, needs_plan=False, run=run, **values)

        def work(signature: Signature) -> None:
            with forms.place_in_queue():
                withdraw(site.settings, name, signature, forms.LEASE_WAIT_SECONDS)

        return forms.submit(work, page, request.path) if request.method == "POST" else page("")


def _posted_decision(context: DecisionContext) -> list[Decision]:
    """Make the hold, change of stock or undoing that the posted form asks for."""
    match forms.text("action"):
        case "hold":
            kinds = _HOLD_KINDS.get(forms.text("stops"), [])
            return decisions.hold(context, forms.text("region"), kinds, forms.day("until"))
        case "expect":
            return decisions.expect(context, forms.units(), forms.text("place"), forms.day("date"))
        case "write-off":
            day, on_site = forms.optional_day("date"), _ON_SITE.get(forms.text("which"))
            in_service, borrowed = (bool(forms.text(box)) for box in ("in_service", "borrowed"))
            units, place = forms.units(), forms.text("place")
            return decisions.write_off(context, units, place, day, on_site, in_service, borrowed)
        case "out-of-service":
            until = forms.optional_day("until")
            return decisions.take_out_of_service(context, forms.units(), forms.text("place"), until)
        case "back-in-service":
            on = forms.optional_day("on")
            return decisions.return_to_service(context, forms.units(), forms.text("place"), on)
        case _:
            return undo(context, forms.number("entry"))
