"""The pages that ask a question of stored runs: compare, explain and what-if."""

from collections.abc import Callable
from datetime import date, timedelta
from importlib import import_module
from urllib.parse import urlencode

from flask import Flask, abort, request
from flask.typing import ResponseReturnValue

from daemon.past.compare import compare, explain
from daemon.past.what_if import NOTHING_CHANGED, as_it_was, what_if
from daemon.past.what_if_changes import CASES, WhatIfChanges, read_changes
from daemon.process.clock import Progress
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web.jobs import Result
from daemon.web.site import Site
from ingest.fetch.background import in_background
from model.display.comparison import Comparison
from model.errors import InputError
from reports.analyses.comparison_report import comparison_page
from reports.rendering.templating import preload_templates

_OFFERED_DAYS = 60


def add_comparison_routes(app: Flask, site: Site) -> None:
    seconds = site.settings.web.solve_seconds

    def shown(
        store: Store,
        run: Run,
        comparison: Comparison,
        current: str,
        links: dict[str, str],
        explainable: tuple[int, int] | None = None,
    ) -> Result:
        settings = store.runs.settings(run)
        return lambda: comparison_page(
            comparison,
            settings.forecast.resource,
            settings.report.label,
            links=links.items(),
            explainable=explainable,
            **site.frame(current),
        )

    def queued(work: Callable[[Store, Progress], Result]) -> ResponseReturnValue:
        def with_store(progress: Progress) -> Result:
            with site.store() as store:
                return work(store, progress)

        return site.queued(with_store)

    def both(a: Run, b: Run) -> dict[str, str]:
        return {f"Open run {run.id}": f"/runs/{run.id}" for run in (a, b)}

    @app.get("/compare")
    def comparison() -> ResponseReturnValue:
        names, error = [request.args.get(key, "").strip() for key in "ab"], ""
        with site.store() as store:
            try:
                if all(names):
                    a, b = map(store.runs.find, names)
                    found = compare(store, a, b)
                    return shown(
                        store,
                        b,
                        found,
                        "/compare",
                        both(a, b),
                        (a.id, b.id) if found.dates else None,
                    )()
            except InputError as problem:
                error = str(problem)
            newest = store.runs.latest("planned")
            first = newest.date - timedelta(_OFFERED_DAYS) if newest else date.max
            dates = [run.date for run in store.runs.plans(first, date.max)]
        newer, older = [*map(str, dates), "", ""][:2]
        page = site.page(
            "choose", a=names[0] or older, b=names[1] or newer, dates=dates, error=error
        )
        return page, 400 if error else 200

    @app.post("/explain")
    def explanation() -> ResponseReturnValue:
        with site.store() as store:
            a, b = (store.runs.find(request.form.get(key, "")) for key in "ab")
        return queued(
            lambda store, progress: shown(
                store, b, explain(store, a, b, progress, seconds), "/compare", both(a, b)
            )
        )

    @app.route("/what-if", methods=["GET", "POST"])
    def what_if_form() -> ResponseReturnValue:
        given = {
            name: text for name in WhatIfChanges.model_fields if (text := request.values.get(name))
        }
        with site.store() as store:
            run, error = store.runs.find(request.values.get("run", "latest")), ""
            was, regions = as_it_was(store, run), list(store.runs.briefing(run).outlook.by_name)
        if request.method == "POST":
            links = {
                "Change the figures": f"/what-if?{urlencode(given | {'run': run.id})}",
                f"Open run {run.id}": f"/runs/{run.id}",
            }
            try:
                changes = read_changes(given)
                if changes == WhatIfChanges():
                    raise InputError(NOTHING_CHANGED)

                def work(store: Store, _: Progress) -> Result:
                    found = what_if(store, run, changes, seconds)
                    return shown(store, run, found, "/what-if", _grant(store, run, found) | links)

                return queued(work)
            except InputError as problem:
                error = str(problem)
        site.jobs.expect()
        in_background(_prepare_answer)
        values = {"fields": WhatIfChanges.model_fields, "cases": CASES, "given": given, "was": was}
        return site.page(
            "what_if", run=run, regions=regions, error=error, **values
        ), 400 if error else 200

    @app.get("/solves/<name>")
    def solve(name: str) -> ResponseReturnValue:
        job = site.jobs.get(name)
        if job is None:
            abort(404, "This result is no longer kept. Ask again.")
        job.look()
        if job.error is not None:
            return site.message("That could not be solved", job.error), 422
        return job.page() if job.page else site.page("waiting", job=job, limit=seconds)


def _prepare_answer() -> None:
    import_module("scipy.special")  # for a forecast from reported need
    preload_templates("analyses/compare.html.j2")


def _grant(store: Store, run: Run, weighed: Comparison) -> dict[str, str]:
    """The link to the form, filled in, that brings the day's sends to what was weighed."""
    if weighed.request is None or run != store.runs.latest("planned"):
        return {}
    region, units = weighed.request
    orders = store.accounts.orders(run.date, run.date)
    sends = [o for o in orders if (o.region, o.kind) == (region, "send") and o.units]
    more = units - sum(order.units for order in sends)
    if sends and more and sends[-1].units + more >= 0 and not sends[-1].from_feed:
        form = {"action": "amend", "units": sends[-1].units + more}
        return {"Grant it": f"/orders/{sends[-1].id}?{urlencode(form)}"}
    form = {"action": "add", "to": region, "units": more}
    return {"Grant it": f"/orders/new?{urlencode(form)}"} if more > 0 else {}
