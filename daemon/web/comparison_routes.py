"""The pages that ask a question of stored runs: compare, explain, what-if and levers."""

from datetime import date, timedelta
from importlib import import_module
from urllib.parse import urlencode

from flask import Flask, abort, request
from flask.typing import ResponseReturnValue

from daemon.past.compare import compare, explain
from daemon.past.history import withdrawals
from daemon.past.levers import levers_of
from daemon.past.what_if import NOTHING_CHANGED, original_values, what_if
from daemon.past.what_if_changes import CASES, WhatIfChanges, read_changes
from daemon.process.clock import Progress
from daemon.store.runs import has_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web.jobs import PageRenderer
from daemon.web.site import Site
from ingest.fetch.background import in_background
from model.display.analysis_results import LeverRanking
from model.display.comparison import Comparison
from model.errors import InputError
from model.ledger.orders import YET_TO_LEAVE
from reports.analyses import levers_report
from reports.analyses.comparison_report import comparison_page
from reports.rendering.templating import preload_templates

_OFFERED_DAYS = 60


def add_comparison_routes(app: Flask, site: Site) -> None:
    time_limit = site.settings.web.solve_seconds

    @app.get("/compare")
    def compare_runs() -> ResponseReturnValue:
        name_a, name_b = (request.args.get(key, "").strip() for key in ("a", "b"))
        error = ""
        with site.store() as store:
            try:
                if name_a and name_b:
                    a, b = store.runs.find(name_a), store.runs.find(name_b)
                    comparison = compare(store, a, b)
                    explainable = (a.id, b.id) if comparison.dates else None
                    links = _links_to(a, b)
                    return _renderer(site, store, b, comparison, "/compare", links, explainable)()
            except InputError as problem:
                error = str(problem)
            newest = store.runs.latest("planned")
            first = newest.date - timedelta(_OFFERED_DAYS) if newest else date.max
            dates = [run.date for run in store.runs.plans(first, date.max) if has_plan(run)]
        newer, older = [*map(str, dates), "", ""][:2]
        page = site.page("choose", a=name_a or older, b=name_b or newer, dates=dates, error=error)
        return page, 400 if error else 200

    @app.post("/explain")
    def explain_change() -> ResponseReturnValue:
        with site.store() as store:
            a, b = (store.runs.find(request.form.get(key, "")) for key in ("a", "b"))

        def work(progress: Progress) -> PageRenderer:
            with site.store() as store:
                comparison = explain(store, a, b, progress, time_limit)
                return _renderer(site, store, b, comparison, "/compare", _links_to(a, b))

        return site.queue_solve(work)

    def what_if_page(
        run: Run, given: dict[str, str], error: str = "", ranking: LeverRanking | None = None
    ) -> str:
        with site.store() as store:
            was, briefing = original_values(store, run), store.runs.briefing(run)
        values = {"fields": WhatIfChanges.model_fields, "cases": CASES, "given": given, "was": was}
        values |= {"ranking": ranking, "unit": briefing.unit, "say": levers_report}
        values["standing"] = withdrawals(run)
        values["depots"] = briefing.position.depot_names
        regions = list(briefing.outlook.by_name)
        return site.page("what_if", run=run, regions=regions, error=error, **values)

    @app.route("/what-if", methods=["GET", "POST"])
    def what_if_form() -> ResponseReturnValue:
        fields = WhatIfChanges.model_fields
        given = {name: text for name in fields if (text := request.values.get(name))}
        with site.store() as store:
            run = store.runs.find(request.values.get("run", "latest"))
        if request.method == "POST":
            try:
                return _queue_what_if(site, run, given)
            except InputError as problem:
                return what_if_page(run, given, str(problem)), 400
        site.jobs.warm_up()
        in_background(_preload_for_what_if)
        return what_if_page(run, given)

    @app.post("/levers")
    def rank_levers() -> ResponseReturnValue:
        with site.store() as store:
            run = store.runs.find(request.form.get("run", "latest"))

        def work(progress: Progress) -> PageRenderer:
            with site.store() as store:
                ranking = levers_of(store, run, progress, time_limit)
            return lambda: what_if_page(run, {}, ranking=ranking)

        return site.queue_solve(work)

    @app.get("/solves/<job_id>")
    def progress_or_result(job_id: str) -> ResponseReturnValue:
        job = site.jobs.get(job_id)
        if job is None:
            abort(404, "This result is no longer kept. Ask again.")
        job.poll()
        if job.error is not None:
            return site.message_page("That could not be solved", job.error), 422
        return job.render() if job.render else site.page("waiting", job=job, limit=time_limit)


def _queue_what_if(site: Site, run: Run, given: dict[str, str]) -> ResponseReturnValue:
    changes = read_changes(given)
    if changes == WhatIfChanges():
        raise InputError(NOTHING_CHANGED)
    form_link = {"Change the figures": f"/what-if?{urlencode(given | {'run': run.id})}"}

    def work(_: Progress) -> PageRenderer:
        with site.store() as store:
            comparison = what_if(store, run, changes, site.settings.web.solve_seconds)
            links = _grant_link(store, run, comparison) | form_link | _links_to(run)
            return _renderer(site, store, run, comparison, "/what-if", links)

    return site.queue_solve(work)


def _renderer(
    site: Site,
    store: Store,
    run: Run,
    comparison: Comparison,
    menu_path: str,
    links: dict[str, str],
    explainable: tuple[int, int] | None = None,
) -> PageRenderer:
    """Return a function that renders the comparison's page, even after the store is closed."""
    settings = store.runs.settings(run)
    return lambda: comparison_page(
        comparison,
        settings.unit,
        settings.report.heading,
        links=links.items(),
        explainable=explainable,
        **site.frame_values(menu_path),
    )


def _links_to(*runs: Run) -> dict[str, str]:
    return {f"Open run {run.id}": f"/runs/{run.id}" for run in runs}


def _preload_for_what_if() -> None:
    import_module("scipy.special")  # for a forecast from reported need
    preload_templates("analyses/compare.html.j2")


def _grant_link(store: Store, run: Run, comparison: Comparison) -> dict[str, str]:
    """Link to an order form, filled in to give a region the units that a what-if sent it."""
    if comparison.request is None or run != store.runs.latest("planned"):
        return {}
    region, units = comparison.request
    orders = store.ledger.orders(run.date, run.date)
    sends = [o for o in orders if (o.target, o.kind) == (region, "send") and o.units]
    extra = units - sum(order.units for order in sends)
    if sends and extra and sends[-1].units + extra >= 0 and sends[-1].state in YET_TO_LEAVE:
        form = {"action": "amend", "units": sends[-1].units + extra}
        return {"Grant it": f"/orders/{sends[-1].id}?{urlencode(form)}"}
    form = {"action": "add", "to": region, "units": extra}
    return {"Grant it": f"/orders/new?{urlencode(form)}"} if extra > 0 else {}
