"""The page on which planners answer the regions' requests, and the weighing of those."""

from collections.abc import Callable
from functools import partial

from flask import Flask
from flask.typing import ResponseReturnValue

from daemon.books import request_decisions as decisions
from daemon.books.decision_context import DecisionContext
from daemon.past.compare import with_time_limit
from daemon.past.rerun import plan_from, stored_forecast
from daemon.planning.fixed_send import weigh_request
from daemon.process.clock import Progress
from daemon.store.tables import Run
from daemon.web import forms
from daemon.web.jobs import PageRenderer
from daemon.web.site import Site
from model.display.briefing import Briefing
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.requests import Request
from reports.rendering.templating import unit_days
from reports.wording.request_wording import worth_in_words

_WAIT_SECONDS = 8


def add_request_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        with site.store() as store:
            run = store.runs.latest("planned")
            worth = run and worth_of(site, run, store.runs.briefing(run))
        return site.decision_page("requests", error, worth=worth)

    @app.route("/requests", methods=["GET", "POST"])
    def requests() -> ResponseReturnValue:
        return forms.decision_form(site, _posted_decision, page)


def worth_of(site: Site, run: Run, briefing: Briefing) -> Callable[[Request], str]:
    """Return a function that says what granting a request would gain and cost, by that run.

    A request that came after the run is weighed in the console's queue of solves, once.
    """
    days_word = unit_days(briefing.unit)
    stored = {each.request.id: each for each in briefing.requests if each.days}

    def work(asked: Request, _: Progress) -> PageRenderer:
        with site.store() as store:
            forecast, settings = stored_forecast(store, run), store.runs.settings(run)
        settings = with_time_limit(settings, site.settings.web.solve_seconds)
        plan = partial(plan_from, forecast, settings=settings)
        weighed = weigh_request(settings, asked, briefing.position, briefing.outlook, plan)
        return partial(worth_in_words, weighed, days_word)

    def worth(asked: Request) -> str:
        if briefing.early_warning:
            return "There is no plan to weigh it against."
        if asked.id in stored:
            return worth_in_words(stored[asked.id], days_word)
        job = site.jobs.once((run.id, asked.id), partial(work, asked), _WAIT_SECONDS)
        if job and job.error:
            return f"It could not be weighed. {job.error}"
        return job.render() if job and job.render else "It is being weighed. Load this page again."

    return worth


def _posted_decision(context: DecisionContext) -> list[Decision]:
    number = forms.number("request")
    match forms.action():
        case "grant":
            return decisions.grant(context, number, forms.units(), forms.text("from") or None)
        case "decline":
            forms.require_note("Say why the request is declined. The region reads it.")
            return decisions.decline(context, number)
        case _:
            raise InputError(forms.DAMAGED_FORM)
