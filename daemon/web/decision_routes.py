"""The pages for holds, stock and the log, and for planning again or withdrawing a plan."""

from flask import Flask, request
from flask.typing import ResponseReturnValue

from daemon.books import hold_and_stock_decisions
from daemon.books.decision_recorder import DecisionContext, Signature
from daemon.cycle import revise
from daemon.day.withdrawal import withdraw, withdrawal_obstacle
from daemon.process.clock import Progress
from daemon.web import forms
from daemon.web.jobs import Result
from daemon.web.site import Site
from model.ledger.books import HoldKind
from model.ledger.decisions import Decision

_LOG_ROWS = 50
_HELD: dict[str, list[HoldKind]] = {
    "recall": ["recall"],
    "send": ["send"],
    "both": ["recall", "send"],
}


def add_decision_routes(app: Flask, site: Site) -> None:
    @app.route("/holds", methods=["GET", "POST"])
    @app.route("/stock", methods=["GET", "POST"])
    def holds_or_stock() -> ResponseReturnValue:
        def page(error: str = "") -> str:
            return site.desk_page(request.path.strip("/"), error)

        return forms.answer(site, _entry, page) if request.method == "POST" else page()

    @app.route("/log", methods=["GET", "POST"])
    def log() -> ResponseReturnValue:
        def page(error: str = "") -> str:
            number = min(max(request.args.get("page", 1, type=int), 1), 10**6)
            with site.store() as store:
                found = store.log.newest(_LOG_ROWS + 1, (number - 1) * _LOG_ROWS)[::-1]
                undone = store.log.undone()
            shown = {"log": found[:_LOG_ROWS], "older": len(found) > _LOG_ROWS}
            return site.desk_page(
                "log", error, needs_plan=False, page=number, undone=undone, **shown
            )

        return forms.answer(site, _entry, page) if request.method == "POST" else page()

    @app.post("/revise")
    def plan_again() -> ResponseReturnValue:
        forms.require_planner()

        def work(_: Progress) -> Result:
            outcome = revise(site.settings)
            return lambda: site.page("revised", outcome=outcome)

        return site.queued(work)

    @app.route("/runs/<name>/withdraw", methods=["GET", "POST"])
    def withdraw_run(name: str) -> ResponseReturnValue:
        def page(error: str = "") -> str:
            with site.store() as store:
                run = store.runs.find(name)
                found = {
                    "obstacle": withdrawal_obstacle(store, run),
                    "orders": [o for o in store.accounts.orders(run.date, run.date) if o.units],
                    "owed": [row for row in store.outbox.undelivered() if row.kind == "withdrawal"],
                }
            return site.desk_page("withdraw", error, needs_plan=False, run=run, **found)

        def work(signed: Signature) -> None:
            withdraw(site.settings, name, signed, forms.PATIENCE_SECONDS)

        return forms.attempt(work, page, request.path) if request.method == "POST" else page()


def _entry(desk: DecisionContext) -> list[Decision]:
    match forms.text("action"):
        case "hold":
            kinds = _HELD.get(forms.text("stops"), [])
            return hold_and_stock_decisions.hold(
                desk, forms.text("region"), kinds, forms.day("until")
            )
        case "expect":
            return hold_and_stock_decisions.expect(
                desk, forms.units(), forms.text("place"), forms.day("date")
            )
        case "write-off":
            day = forms.optional_day("date")
            return hold_and_stock_decisions.write_off(desk, forms.units(), forms.text("place"), day)
        case _:
            return hold_and_stock_decisions.undo(desk, request.form.get("entry", 0, type=int))
