"""The home page: the newest plan as a situation board, on which its orders can be confirmed."""

from flask import Flask, request
from flask.typing import ResponseReturnValue

from daemon.books import order_decisions
from daemon.ops.status import service_status
from daemon.past import history
from daemon.process.clock import local_now
from daemon.web import forms
from daemon.web.request_routes import worth_of
from daemon.web.run_routes import run_link_values, run_page_values
from daemon.web.site import Site
from reports.console.board_page import board_values

_VOID_STATUSES = ("lapsed", "replaced", "withdrawn")


def add_board_routes(app: Flask, site: Site) -> None:
    def page(error: str = "") -> str:
        now = local_now(site.settings.schedule.timezone)
        with site.store() as store:
            run = store.runs.latest("planned")
            last = service_status(site.settings, store, now)["last_run"]
            failed = last and last["error"]
            failure = f"The run of {last['date']} failed: {last['error']}" if failed else ""
            if run is None:
                return site.decision_page("no_plan", error, needs_plan=False, failure=failure)
            briefing = history.briefing_with_answers(store, run)
            days_orders = store.ledger.orders(run.date, run.date)
            orders = [order for order in days_orders if order.status not in _VOID_STATUSES]
            values = run_page_values(store, run, briefing) | run_link_values(store, run)
        worth = worth_of(site, run, briefing)
        stale = f"This is the newest plan, but it is not for today ({now.date()})."
        banners = [stale if run.date != now.date() else "", failure]
        values["banner"] = " ".join(filter(None, banners))
        return site.decision_page(
            "board", error, worth=worth, **values, **board_values(briefing, orders)
        )

    @app.route("/", methods=["GET", "POST"])
    def board() -> ResponseReturnValue:
        if request.method != "POST":
            return page()
        seen = forms.seen_orders()
        return forms.submit_decision(
            site, lambda context: order_decisions.confirm(context, seen), page
        )
