"""history, trends, show, export and rerun: they read the database alone."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    Html,
    Json,
    Set,
    date_option,
    print_json,
    print_table,
    say,
    store_from,
    unused_assignments,
    write_file,
)
from model.errors import Failure

RUN = typer.Argument(metavar="RUN", help="An id, a date, or latest.")
Since = Annotated[date | None, date_option("--since", "Leave out earlier dates.")]
_NEWEST_ROWS = 60


def recent(
    rows: list[dict[str, Any]], since: date | None, everything: bool
) -> list[dict[str, Any]]:
    if since or everything:
        return [row for row in rows if row["date"] >= (since or date.min).isoformat()]
    if len(rows) > _NEWEST_ROWS:
        say(f"The newest {_NEWEST_ROWS} of {len(rows):,}. --since or --json gives more.")
    return rows[-_NEWEST_ROWS:]


def history(
    since: Since = None, as_json: Json = False, config: Config = None, assignments: Set = None
) -> None:
    """List the stored runs, and the days that were missed."""
    from daemon.past.history import history as listed
    from reports.rendering.templating import amount

    unused_assignments(assignments)
    with store_from(config, assignments) as store:
        entries = recent(listed(store), since, as_json)
    if as_json:
        print_json(entries)
    elif not entries:
        print(f"No runs in {store.name}{f' since {since}' if since else ' yet'}.")
    else:
        words = ("run", "date", "outcome", "mail")
        figures = {"send": "Send", "recall": "Recall", "loan": "Loan", "outlook": "7-day shortage"}
        if not any(entry["loan"] for entry in entries):
            del figures["loan"]
        rows = [
            [
                *(entry[key] for key in words),
                *(entry[key] and amount(entry[key]) for key in figures),
            ]
            for entry in entries
        ]
        headings = ["Run", "Date", "Outcome", "Mail", *figures.values()]
        print_table(None, headings, rows, text=4)


def trends(
    since: Since = None,
    as_json: Json = False,
    html: Html = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """How the expected peak, the forecast's record and the orders moved from run to run."""
    from daemon.past.history import trends as listed
    from reports.analyses.trends_report import site_scores, trend_table, trends_page

    unused_assignments(assignments)
    with store_from(config, assignments) as store:
        rows = listed(store)
    if html:
        write_file(html, trends_page(recent(rows, since, True)))
    if as_json:
        print_json(recent(rows, since, True))
    elif not rows:
        print(f"No plans in {store.name} yet.")
    else:
        print_table(*trend_table(recent(rows, since, False)))
        for line in site_scores(recent(rows, since, True)):
            print(line)


def show(
    name: Annotated[str, RUN] = "latest",
    html: Html = None,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print a stored run's report."""
    from daemon.past.export import report
    from daemon.past.history import briefing_with_answers, outcome, run_json

    unused_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(name)
        if html:
            write_file(html, report(store, run, html=True))
        if as_json:
            print_json(
                run_json(run, briefing_with_answers(store, run) if run.error is None else None)
            )
        else:
            status = outcome(run, store.accounts.runs_with_shipments())
            print(f"Run {run.id}, {status}\n\n{report(store, run, html=False)}", end="")


def export(
    name: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default, the tables of all runs.")
    ] = None,
    to: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(
        "ventplan-export"
    ),
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Write the runs, ledger, log and trends as CSV; or one run's report, tables and inputs."""
    from daemon.past.export import files_of_all_runs, files_of_run

    unused_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(name) if name else None
        folder = to / f"{run.date}-run-{run.id}" if run else to
        for file_name, file in (
            files_of_run(store, run) if run else files_of_all_runs(store)
        ).items():
            write_file(folder / file_name, file.content())
    print(folder)


def rerun(
    name: Annotated[str, RUN] = "latest", config: Config = None, assignments: Set = None
) -> None:
    """Solve a stored run again from its stored inputs. Exits 1 unless the plan matches."""
    from daemon.past.rerun import mismatches
    from daemon.past.rerun import rerun as solve_again

    unused_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(name)
        stored, again = store.runs.briefing(run).outlook, solve_again(store, run).outlook
    if differences := list(mismatches(run, stored, again)):
        raise Failure(" ".join(differences))
    print(f"Run {run.id} matches: the same schedule, at a cost of {again.proof.objective:,.2f}.")
