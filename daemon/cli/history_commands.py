"""The commands `history`, `trends`, `show` and `export`, which only read stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import (
    RUN_ARGUMENT,
    Html,
    Json,
    Since,
    command,
    print_json,
    print_stderr,
    print_table,
    recent_rows,
    stored_runs,
    write_file,
)
from daemon.past.export import files_of_all_runs, files_of_run, report
from daemon.past.history import briefing_with_answers, outcome
from daemon.past.history import history as history_rows
from daemon.past.history import trends as trend_rows
from daemon.past.run_json import run_json
from reports.analyses.trends_report import site_scores, trend_table, trends_page
from reports.rendering.templating import amount


@command
def history(since: Since = None, as_json: Json = False) -> None:
    with stored_runs() as store:
        entries = recent_rows(history_rows(store), since, uncapped=as_json)
    if as_json:
        print_json(entries)
    elif not entries:
        print(f"No runs in {store.name}{f' since {since}' if since else ' yet'}.")
    else:
        text_keys = ["run", "date", "outcome", "mail"]
        text_keys += ["incident"] * any(entry["incident"] for entry in entries)
        figure_headings = {
            "send": "Send",
            "recall": "Recall",
            "loan": "Loan",
            "outlook": "7-day shortage",
        }
        if not any(entry["loan"] for entry in entries):
            del figure_headings["loan"]
        rows = [
            [
                *(entry[key] for key in text_keys),
                *(
                    None if entry[key] is None else amount(round(entry[key]))
                    for key in figure_headings
                ),
            ]
            for entry in entries
        ]
        headings = [*map(str.capitalize, text_keys), *figure_headings.values()]
        print_table(None, headings, rows, text_columns=len(text_keys))


@command
def trends(since: Since = None, as_json: Json = False, html: Html = None) -> None:
    with stored_runs() as store:
        rows = trend_rows(store)
    rows_since = recent_rows(rows, since, uncapped=True)
    if html:
        write_file(html, trends_page(rows_since))
    if as_json:
        print_json(rows_since)
    elif not rows:
        print(f"No plans in {store.name} yet.")
    else:
        print_table(*trend_table(recent_rows(rows, since, uncapped=False)))
        for line in site_scores(rows_since):
            print(line)


@command
def show(
    run_name: Annotated[str, RUN_ARGUMENT] = "latest", html: Html = None, as_json: Json = False
) -> None:
    with stored_runs() as store:
        run = store.runs.find(run_name)
        if html:
            write_file(html, report(store, run, html=True))
        if as_json:
            briefing = briefing_with_answers(store, run) if run.error is None else None
            print_json(run_json(run, briefing))
        else:
            status = outcome(run, store.ledger.runs_with_shipments())
            print(f"Run {run.id}, {status}\n\n{report(store, run, html=False)}", end="")


@command
def export(
    run_name: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default, the tables of all runs.")
    ] = None,
    to: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(
        "ventplan-export"
    ),
) -> None:
    with stored_runs() as store:
        run = store.runs.find(run_name) if run_name else None
        folder = to / f"{run.date}-run-{run.id}" if run else to
        files = files_of_run(store, run) if run else files_of_all_runs(store)
        for file_name, file in files.items():
            write_file(folder / file_name, file.content())
    if run and run.status == "withdrawn":
        print_stderr(f"warning: Run {run.id} is withdrawn. Do not ship from these files.")
    print(folder)
