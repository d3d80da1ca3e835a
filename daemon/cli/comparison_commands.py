"""The commands `compare`, `what-if` and `rerun`, which set plans side by side."""

from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli.common import (
    RUN_ARGUMENT,
    GlobalOptions,
    Html,
    Json,
    check_writable,
    command,
    given_store,
    print_json,
    print_stderr,
    print_table,
    progress_bar,
    stored_runs,
    write_file,
)
from daemon.past.compare import compare as compare_runs
from daemon.past.compare import explain as explain_change
from daemon.past.rerun import mismatches
from daemon.past.rerun import rerun as solve_again
from daemon.past.run_json import run_head
from daemon.past.what_if import what_if as solve_what_if
from daemon.past.what_if_changes import plan_settings, read_changes
from daemon.settings.schema import Settings
from model.display.comparison import Comparison
from model.errors import Failure, InputError
from reports.analyses.comparison_report import (
    MOST_ROWS,
    comparison_json,
    comparison_notes,
    comparison_page,
    comparison_summary,
    comparison_tables,
    comparison_title,
)


@command
def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="An id, a date, or latest.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The run to set against it.")],
    explain: Annotated[
        bool, typer.Option("--explain", help="Solve again, to split the change between its causes.")
    ] = False,
    as_json: Json = False,
    html: Html = None,
) -> None:
    check_writable(html)
    with stored_runs() as store:
        run_a, run_b = store.runs.find(first), store.runs.find(second)
        if explain:
            with progress_bar("Solving") as progress:
                comparison = explain_change(store, run_a, run_b, progress)
        else:
            comparison = compare_runs(store, run_a, run_b)
        runs = {"a": run_head(run_a), "b": run_head(run_b)}
        _print_comparison(comparison, runs, store.runs.settings(run_b), as_json, html)


def _option(text: str, metavar: str = "X") -> Any:
    return typer.Option(metavar=metavar, help=text)


@command
def what_if(
    run_name: Annotated[str, RUN_ARGUMENT] = "latest",
    sends: Annotated[
        list[str] | None,
        typer.Option("--send", metavar="REGION=N", help="Fix today's send, and plan around it."),
    ] = None,
    stockpile: Annotated[
        str | None, _option("That morning's count, or a change: +2000.", "N")
    ] = None,
    production: Annotated[str | None, _option("New units a day, from the next day.", "N")] = None,
    depot: Annotated[str | None, _option("The depot that those three are of.", "NAME")] = None,
    reserved_share: Annotated[str | None, _option("Share kept for other patients.")] = None,
    shared_share: Annotated[str | None, _option("Share that regions lend.")] = None,
    safety_factor: Annotated[str | None, _option("A recall leaves this multiple of need.")] = None,
    recall_above: Annotated[
        str | None, _option("Recall loans above this multiple of need.")
    ] = None,
    closed: Annotated[str | None, _option("The days on which nothing leaves.", "DAYS|none")] = None,
    lender_risk: Annotated[str | None, _option("Most chance that a lender runs short.")] = None,
    no_lanes: Annotated[bool, typer.Option("--no-lanes", help="Plan without the lanes.")] = False,
    outbound_days: Annotated[str | None, _option("Days for a send.", "N")] = None,
    days_sooner: Annotated[str | None, _option("Every depot's sends are faster.", "N")] = None,
    ready_days: Annotated[str | None, _option("Days to get units ready.", "N")] = None,
    return_days: Annotated[str | None, _option("Days for a recall.", "N")] = None,
    turnaround_days: Annotated[str | None, _option("Days to clean a recalled unit.", "N")] = None,
    repair_days: Annotated[str | None, _option("Every repair is done by then.", "N")] = None,
    region: Annotated[str | None, _option("Change the rules of this region alone.", "NAME")] = None,
    priority: Annotated[str | None, _option("With --region: the weight of its shortage.")] = None,
    lends: Annotated[
        str | None, _option("With --region: may it be recalled from?", "yes|no")
    ] = None,
    staffed: Annotated[
        str | None, _option("With --region: the most that it can staff.", "N")
    ] = None,
    case: Annotated[str | None, _option("The demand to plan for.", "forecast|I|II|III|IV")] = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    given = dict(locals())  # the options are named as the fields of WhatIfChanges

    given["lanes"] = "no" if no_lanes else None
    if sends:
        given["send_to"], equals, given["send"] = sends[0].rpartition("=")
        if not equals or len(sends) > 1:
            raise InputError('Give --send once, as REGION=N: --send "New York=200".')
    changes, assigned = read_changes(given), plan_settings(GlobalOptions.assignments)
    check_writable(html)
    with given_store() as store:
        run = store.runs.find(run_name)
        with progress_bar("Solving") as progress:
            progress(0, 1)
            comparison = solve_what_if(store, run, changes, assigned=assigned)
            progress(1, 1)
        runs = {"a": run_head(run), "b": run_head(run) | {"run": None, "status": None}}
        _print_comparison(comparison, runs, store.runs.settings(run), as_json, html)


@command
def rerun(run_name: Annotated[str, RUN_ARGUMENT] = "latest") -> None:
    with stored_runs() as store:
        run = store.runs.find(run_name)
        stored, solved_again = store.runs.briefing(run).outlook, solve_again(store, run).outlook
    if differences := list(mismatches(run, stored, solved_again)):
        raise Failure(" ".join(differences))
    cost = solved_again.proof.objective
    print(f"Run {run.id} matches: the same schedule, at a cost of {cost:,.2f}.")


def _print_comparison(
    comparison: Comparison,
    runs: dict[str, Any],
    settings: Settings,
    as_json: bool,
    html: Path | None,
) -> None:
    unit = settings.unit
    if html:
        write_file(html, comparison_page(comparison, unit, settings.report.heading))
    for note in comparison_notes(comparison):
        print_stderr(f"note: {note}")
    if as_json:
        print_json(runs | comparison_json(comparison))
        return
    print(comparison_title(comparison), *comparison_summary(comparison, unit), sep="\n")
    for heading, headings, rows in comparison_tables(comparison, unit):
        print()
        if not rows:
            print(f"{heading}: no change.")
            continue
        print_table(heading, headings, rows[:MOST_ROWS])
        if len(rows) > MOST_ROWS:
            print(f"And {len(rows) - MOST_ROWS} smaller changes, in --json and --html.")
