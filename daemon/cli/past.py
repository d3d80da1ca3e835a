"""history, show and repeat."""

from typing import Annotated

import typer

from daemon.cli.common import (
    Config,
    Html,
    Json,
    Set,
    print_json,
    print_table,
    settings_from,
    write_file,
)
from model.errors import Failure

RunName = Annotated[str, typer.Argument(metavar="RUN", help="An id, a date, or latest.")]


def history(as_json: Json = False, config: Config = None, assignments: Set = None) -> None:
    """List the stored runs, and the days that were missed."""
    from daemon.records import history_json
    from daemon.store.store import open_store
    from reports.pages import amount

    path = settings_from(config, assignments).store.path
    with open_store(path) as store:
        entries = history_json(store)
    if as_json:
        print_json(entries)
    elif not entries:
        print(f"No runs in {path} yet.")
    else:
        rows = [
            [
                e["run"],
                e["date"],
                e["status"],
                e["mail"],
                None if e["expected_shortage"] is None else amount(e["expected_shortage"]),
            ]
            for e in entries
        ]
        print_table(None, ["Run", "Date", "Status", "Mail", "Expected shortage"], rows, text=4)


def show(
    name: RunName = "latest",
    html: Html = None,
    as_json: Json = False,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Print a stored run's report."""
    from daemon.mail import as_page, body
    from daemon.records import run_json
    from daemon.store.store import open_store

    with open_store(settings_from(config, assignments).store.path) as store:
        run = store.find(name)
        message, moves = store.mail(run).message, store.moves(run)
    if as_json:
        print_json(run_json(run, moves))
    else:
        print(f"Run {run.id}, {run.status}\n\n{body(message, 'plain')}", end="")
    if html:
        write_file(html, as_page(message))


def repeat(name: RunName = "latest", config: Config = None, assignments: Set = None) -> None:
    """Solve a stored run again from the database, and check that the schedule is the same."""
    from daemon import VERSION, records
    from daemon.repeat import repeat as solve_again
    from daemon.store.store import open_store

    with open_store(settings_from(config, assignments).store.path) as store:
        run = store.find(name)
        planned, stored = solve_again(store, run), store.moves(run)
    if records.run_json(run, records.moves(planned)) != records.run_json(run, stored):
        raise Failure(
            f"Run {run.id} now gives another schedule, costing {planned.plan.objective:,.2f} "
            "against "
            f"{run.figures['objective']:,.2f}. It was made by ventplan {run.version} on "
            f"{run.figures['solver']}"
            f"{' at the time limit' if run.figures['timed_out'] else ''}; this is {VERSION} on "
            f"{planned.plan.solver}."
        )
    print(
        f"Run {run.id} repeats exactly: {len(stored):,} moves, objective "
        f"{planned.plan.objective:,.2f}."
    )
