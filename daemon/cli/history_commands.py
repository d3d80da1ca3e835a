"""The commands `history`, `trends`, `show`, `export` and `rerun`, which only read stored runs."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    Html,
    Json,
    SetFlags,
    date_option,
    print_json,
    print_stderr,
    print_table,
    store_from,
    warn_of_ignored_assignments,
    write_file,
)
from model.errors import Failure

RUN_ARGUMENT = typer.Argument(metavar="RUN", help="An id, a date, or latest.")
Since = Annotated[date | None, date_option("--since", "Leave out earlier dates.")]
_NEWEST_ROWS = 60


def recent_rows(
    rows: list[dict[str, Any]], since: date | None, uncapped: bool
) -> list[dict[str, Any]]:
    """The rows from `since` on. Without `since`, only the newest are kept, unless `uncapped`."""
    if since or uncapped:
        return [row for row in rows if row["date"] >= (since or date.min).isoformat()]
    if len(rows) > _NEWEST_ROWS:
        print_stderr(f"The newest {_NEWEST_ROWS} of {len(rows):,}. --since or --json gives more.")
    return rows[-_NEWEST_ROWS:]


def history(
    since: Since = None, as_json: Json = False, config: Config = None, assignments: SetFlags = None
) -> None:
    """List the stored runs, and the days that were missed."""
    from daemon.past.history import history as history_rows
    from reports.rendering.templating import amount

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
        entries = recent_rows(history_rows(store), since, uncapped=as_json)
    if as_json:
        print_json(entries)
    elif not entries:
        print(f"No runs in {store.name}{f' since {since}' if since else ' yet'}.")
    else:
        text_keys = ("run", "date", "outcome", "mail")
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
                *(entry[key] and amount(entry[key]) for key in figure_headings),
            ]
            for entry in entries
        ]
        headings = ["Run", "Date", "Outcome", "Mail", *figure_headings.values()]
        print_table(None, headings, rows, text_columns=len(text_keys))


def trends(
    since: Since = None,
    as_json: Json = False,
    html: Html = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """How the expected peak, the forecast's record and the orders moved from run to run."""
    from daemon.past.history import trends as trend_rows
    from reports.analyses.trends_report import site_scores, trend_table, trends_page

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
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


def show(
    run_name: Annotated[str, RUN_ARGUMENT] = "latest",
    html: Html = None,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Print a stored run's report."""
    from daemon.past.export import report
    from daemon.past.history import briefing_with_answers, outcome, run_json

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(run_name)
        if html:
            write_file(html, report(store, run, html=True))
        if as_json:
            briefing = briefing_with_answers(store, run) if run.error is None else None
            print_json(run_json(run, briefing))
        else:
            status = outcome(run, store.ledger.runs_with_shipments())
            print(f"Run {run.id}, {status}\n\n{report(store, run, html=False)}", end="")


def export(
    run_name: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default, the tables of all runs.")
    ] = None,
    to: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(
        "ventplan-export"
    ),
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Write the runs, ledger, log and trends as CSV; or one run's report, tables and inputs."""
    from daemon.past.export import files_of_all_runs, files_of_run

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(run_name) if run_name else None
        folder = to / f"{run.date}-run-{run.id}" if run else to
        files = files_of_run(store, run) if run else files_of_all_runs(store)
        for file_name, file in files.items():
            write_file(folder / file_name, file.content())
    print(folder)


def rerun(
    run_name: Annotated[str, RUN_ARGUMENT] = "latest",
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Solve a stored run again from its stored inputs. Exits 1 unless the plan matches."""
    from daemon.past.rerun import mismatches
    from daemon.past.rerun import rerun as solve_again

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(run_name)
        stored, solved_again = store.runs.briefing(run).outlook, solve_again(store, run).outlook
    if differences := list(mismatches(run, stored, solved_again)):
        raise Failure(" ".join(differences))
    cost = solved_again.proof.objective
    print(f"Run {run.id} matches: the same schedule, at a cost of {cost:,.2f}.")
