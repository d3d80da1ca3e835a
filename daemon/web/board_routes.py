"""The home page: the newest plan as a situation board, on which its orders can be confirmed."""

from flask import Flask
from flask.typing import ResponseReturnValue

from daemon.ops.status import service_status
from daemon.past import history
from daemon.web import forms
from daemon.web.order_routes import posted_answers
from daemon.web.request_routes import worth_of
from daemon.web.run_routes import run_link_values, run_page_values
from daemon.web.site import Site
from model.display.counts_in_doubt import counts_in_doubt
from reports.console.board_page import board_values


def add_board_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        now = site.settings.schedule.now()
        with site.store() as store:
            run = store.runs.latest("planned")
            last = service_status(site.settings, store, now)["last_run"]
            failed = last and last["error"]
            failure = f"The run of {last['date']} failed: {last['error']}" if failed else ""
            if run is None:
                return site.decision_page("no_plan", error, needs_plan=False, failure=failure)
            briefing = history.briefing_with_answers(store, run)
            overview = site.books.overview(store)
            values = run_page_values(run, briefing) | run_link_values(store, run)
        worth = worth_of(site, run, briefing)
        values |= {"today": now.date(), "failure": failure}
        if briefing.early_warning or overview.incident.on_standby:
            return site.decision_page(
                "standby", error, overview=overview, report=briefing, **values
            )
        values["in_doubt"] = counts_in_doubt(briefing, overview.accounts.books)
        values |= board_values(
            briefing, [*overview.to_confirm, *overview.answered], overview.in_service
        )
        return site.decision_page("board", error, overview=overview, worth=worth, **values)

    @app.route("/", methods=["GET", "POST"])
    def board() -> ResponseReturnValue:
        return forms.decision_form(site, posted_answers, page)
