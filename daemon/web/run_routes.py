"""The pages that show what is stored: history, one run, its regions, and downloads."""

import io
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from flask import Flask, Response, abort, request, send_file

from daemon.past import export, history
from daemon.store.runs import has_plan, require_plan
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web.site import Site
from model.display.briefing import Briefing
from reports.analyses.trends_report import trends_page
from reports.console.board_page import region_rows
from reports.console.paged_table import table_page
from reports.console.region_page import region_page

_PAGE_ROWS = 14
_LEDGER_DAYS = 14


def run_page_values(run: Run, briefing: Briefing) -> dict[str, Any]:
    """The template values that every page of a run needs."""
    names = briefing.outlook.by_name

    def region_url(name: str) -> str | None:
        return f"/runs/{run.id}/region?{urlencode({'name': name})}" if name in names else None

    return {"run": run, "region_url": region_url}


def run_link_values(store: Store, run: Run) -> dict[str, Any]:
    """The template values for a run's outcome, its mail, and its links to other runs."""
    previous = store.runs.latest("planned", until=run.date - timedelta(1))
    return {
        "has_plan": has_plan(run),
        "previous": previous if previous and has_plan(previous) else None,
        "mail": store.outbox.states(run).get(run.id),
        "outcome": history.outcome(run, store.ledger.runs_with_shipments()),
        "newest": run == store.runs.latest("planned"),
    }


def add_run_routes(app: Flask, site: Site) -> None:
    @app.get("/runs/<name>")
    def one_run(name: str) -> str:
        with site.store() as store:
            run = store.runs.find(name)
            if run.error is not None:
                return site.message_page(f"Run {run.id} of {run.date} failed", run.error)
            briefing = store.runs.briefing(run)
            values = run_page_values(run, briefing) | run_link_values(store, run)
            return export.report(
                store,
                run,
                html=True,
                console="" if run.id in store.ledger.runs_with_shipments() else None,
                to_confirm=sum(o.awaits_go_ahead for o in store.ledger.orders(run.date)),
                **values,
                **site.frame_values(),
            )

    @app.get("/runs/<name>/regions")
    def regions(name: str) -> str:
        with site.store() as store:
            require_plan(run := store.runs.find(name))
            briefing = history.briefing_with_answers(store, run)
            values, standing = run_page_values(run, briefing), history.standing(store, run)
        status = request.args.get("status")
        rows = [row for row in region_rows(briefing) if not status or row["status"] == status]
        shown = table_page(rows, request.args, ["name"])
        return site.page(
            "regions", shown=shown, week=briefing.outlook.week, standing=standing, **values
        )

    @app.get("/runs/<name>/region")
    def region(name: str) -> str:
        with site.store() as store:
            run, region_name = store.runs.find(name), request.args.get("name", "")
            briefing = history.briefing_with_answers(store, run)
            if region_name not in briefing.outlook.by_name:
                abort(404, f'Run {run.id} has no region "{region_name}".')
            recent = store.ledger.orders(run.date - timedelta(_LEDGER_DAYS), run.date)
            ledger = [order for order in recent if region_name in order.regions]
            values = run_page_values(run, briefing) | site.frame_values()
            values["standing"] = history.standing(store, run)
        return region_page(briefing, region_name, ledger=ledger[::-1], **values)

    @app.get("/history")
    def history_page() -> str:
        with site.store() as store:
            entries, rows = history.history(store)[::-1], history.trends(store)
        shown = table_page(
            entries, request.args, ["date", "outcome", "mail", "incident"], _PAGE_ROWS
        )
        return trends_page(rows, shown=shown, **site.frame_values())

    @app.get("/downloads")
    def downloads() -> str:
        with site.store() as store:
            name = request.args.get("run")
            run = store.runs.find(name) if name else store.runs.latest("planned")
            groups = [("All runs", "", export.files_of_all_runs(store))]
            if run:
                title = f"Run {run.id}, of {run.date}"
                groups.insert(0, (title, f"?run={run.id}", export.files_of_run(store, run)))
            return site.page(
                "downloads", groups=groups, standing=history.withdrawals(run) if run else ()
            )

    @app.get("/files/<file>")
    def download(file: str) -> Response:
        with site.store() as store:
            run = store.runs.find(name) if (name := request.args.get("run")) else None
            files = export.files_of_run(store, run) if run else export.files_of_all_runs(store)
            if file not in files:
                abort(404, f'There is no file "{file}".')
            mark = "WITHDRAWN-" if run and run.status == "withdrawn" else ""
            saved_as = f"{run.date}-run-{run.id}-{mark}{file}" if run else file
            content = io.BytesIO(files[file].content())
        return send_file(
            content, "application/octet-stream", as_attachment=True, download_name=saved_as
        )
