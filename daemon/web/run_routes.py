"""The pages that show what is stored: history, one run, its regions, and downloads."""

import io
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from flask import Flask, Response, abort, request, send_file

from daemon.past import export, history
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web.site import Site
from model.display.briefing import Briefing
from reports.analyses.trends_report import trends_page
from reports.console.board_page import region_rows
from reports.console.paged_table import table_page
from reports.console.region_page import region_page
from reports.wording.region_status import week_of

_PAGE_ROWS = 14
_LEDGER_DAYS = 14


def about(store: Store, run: Run, briefing: Briefing) -> dict[str, Any]:
    """What every page of a run needs."""
    names = briefing.outlook.by_name

    def region_url(name: str) -> str | None:
        return f"/runs/{run.id}/region?{urlencode({'name': name})}" if name in names else None

    return {"run": run, "banner": history.banner(store, run), "region_url": region_url}


def run_links(store: Store, run: Run) -> dict[str, Any]:
    """What became of a run, and where one can go from it."""
    return {
        "previous": store.runs.latest("planned", until=run.date - timedelta(1)),
        "mail": store.outbox.states(run).get(run.id),
        "outcome": history.outcome(run, store.accounts.runs_with_shipments()),
        "newest": run == store.runs.latest("planned"),
    }


def add_run_routes(app: Flask, site: Site) -> None:
    @app.get("/runs/<name>")
    def one_run(name: str) -> str:
        with site.store() as store:
            run = store.runs.find(name)
            if run.error is not None:
                return site.message(f"Run {run.id} of {run.date} failed", run.error)
            page = about(store, run, store.runs.briefing(run)) | run_links(store, run)
            return export.report(
                store,
                run,
                True,
                console="" if run.id in store.accounts.runs_with_shipments() else None,
                to_confirm=sum(o.status == "assumed" for o in store.accounts.orders(run.date)),
                can_revise=page["newest"] and bool(store.log.unplanned(run)),
                **page,
                **site.frame(),
            )

    @app.get("/runs/<name>/regions")
    def regions(name: str) -> str:
        with site.store() as store:
            run = store.runs.find(name)
            briefing = history.briefing_with_answers(store, run)
            page = about(store, run, briefing)
        status = request.args.get("status")
        rows = [row for row in region_rows(briefing) if not status or row["status"] == status]
        shown = table_page(rows, request.args, ["name"])
        return site.page("regions", shown=shown, week=week_of(briefing.outlook), **page)

    @app.get("/runs/<name>/region")
    def region(name: str) -> str:
        with site.store() as store:
            run, wanted = store.runs.find(name), request.args.get("name", "")
            briefing = history.briefing_with_answers(store, run)
            if wanted not in briefing.outlook.by_name:
                abort(404, f'Run {run.id} has no region "{wanted}".')
            recent = store.accounts.orders(run.date - timedelta(_LEDGER_DAYS), run.date)
            ledger = [order for order in recent if wanted in (order.region, order.lender)]
            page = about(store, run, briefing) | site.frame()
        return region_page(briefing, wanted, ledger=ledger[::-1], **page)

    @app.get("/history")
    def past() -> str:
        with site.store() as store:
            entries, rows = history.history(store)[::-1], history.trends(store)
        shown = table_page(entries, request.args, ["date", "outcome", "mail"], _PAGE_ROWS)
        return trends_page(rows, shown=shown, **site.frame())

    @app.get("/downloads")
    def downloads() -> str:
        with site.store() as store:
            name = request.args.get("run")
            run = store.runs.find(name) if name else store.runs.latest("planned")
            groups = [("All runs", "", export.files_of_all_runs(store))]
            if run:
                groups.insert(
                    0,
                    (
                        f"Run {run.id}, of {run.date}",
                        f"?run={run.id}",
                        export.files_of_run(store, run),
                    ),
                )
            return site.page("downloads", groups=groups)

    @app.get("/files/<file>")
    def download(file: str) -> Response:
        with site.store() as store:
            run = store.runs.find(name) if (name := request.args.get("run")) else None
            files = export.files_of_run(store, run) if run else export.files_of_all_runs(store)
            if file not in files:
                abort(404, f'There is no file "{file}".')
            saved_as = f"{run.date}-run-{run.id}-{file}" if run else file
            content = io.BytesIO(files[file].content())
        return send_file(
            content, "application/octet-stream", as_attachment=True, download_name=saved_as
        )
