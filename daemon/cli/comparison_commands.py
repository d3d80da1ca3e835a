"""The commands `compare`, `what-if` and `levers`, which set plans side by side."""

import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    Html,
    Json,
    SetFlags,
    check_writable,
    print_json,
    print_stderr,
    print_table,
    progress_bar,
    store_from,
    warn_of_ignored_assignments,
    write_file,
)
from daemon.cli.history_commands import RUN_ARGUMENT
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.settings.schema import Settings
    from model.display.comparison import Comparison


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="An id, a date, or latest.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The run to set against it.")],
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Solve again, to split the change between its causes."),
    ] = False,
    as_json: Json = False,
    html: Html = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """What changed from run A to run B, on the dates that they share."""
    from daemon.past.compare import compare as compare_runs
    from daemon.past.compare import explain as explain_change

    warn_of_ignored_assignments(assignments)
    check_writable(html)
    with store_from(config, assignments) as store:
        run_a, run_b = store.runs.find(first), store.runs.find(second)
        if explain:
            with progress_bar("Solving") as progress:
                comparison = explain_change(store, run_a, run_b, progress)
        else:
            comparison = compare_runs(store, run_a, run_b)
        runs = {
            "a": {"run": run_a.id, "date": run_a.date.isoformat()},
            "b": {"run": run_b.id, "date": run_b.date.isoformat()},
        }
        _print_comparison(comparison, runs, store.runs.settings(run_b), as_json, html)


def _option(text: str, metavar: str = "X") -> Any:
    return typer.Option(metavar=metavar, help=text)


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
    return_days: Annotated[str | None, _option("Days for a recall.", "N")] = None,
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
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Plan a stored day again with other figures, and show it beside the original."""
    given = dict(locals())  # the options are named as the fields of WhatIfChanges
    from daemon.past.what_if import what_if as solve_what_if
    from daemon.past.what_if_changes import plan_settings, read_changes

    given["lanes"] = "no" if no_lanes else None
    if sends:
        given["send_to"], equals, given["send"] = sends[0].rpartition("=")
        if not equals or len(sends) > 1:
            raise InputError('Give --send once, as REGION=N: --send "New York=200".')
    changes, assigned = read_changes(given), plan_settings(assignments or ())
    check_writable(html)
    with store_from(config, assignments) as store:
        run = store.runs.find(run_name)
        with progress_bar("Solving") as progress:
            progress(0, 1)
            comparison = solve_what_if(store, run, changes, assigned=assigned)
            progress(1, 1)
        day = run.date.isoformat()
        runs = {"a": {"run": run.id, "date": day}, "b": {"run": None, "date": day}}
        _print_comparison(comparison, runs, store.runs.settings(run), as_json, html)


def levers(
    run_name: Annotated[str, RUN_ARGUMENT] = "latest",
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Rank what the agency could change, by the shortage that each change would save."""
    from daemon.planning.solver_client import warm_up

    warm_up()  # the solver's process starts while the slow imports below are loaded
    from daemon.past.levers import levers_of
    from reports.analyses import levers_report as say

    warn_of_ignored_assignments(assignments)
    with store_from(config, assignments) as store:
        run = store.runs.find(run_name)
        with progress_bar("Solving") as progress:
            ranking = levers_of(store, run, progress)
        resource = store.runs.settings(run).forecast.resource
    if as_json:
        print_json(say.levers_json(ranking))
        return
    print(f"What would help on {run.date} (run {run.id})")
    print(textwrap.fill(say.levers_summary(ranking, resource), 76))
    for lever in ranking.levers:
        flags = (f"--{name.replace('_', '-')} {shlex.quote(v)}" for name, v in lever.fields.items())
        print(f"\n{lever.change}: {say.saving_in_words(lever)}.")
        print(textwrap.indent(textwrap.fill(say.who_bears_the_cost(lever), 72), "    "))
        print(f"    ventplan what-if {run.id}", *flags)


def _print_comparison(
    comparison: "Comparison",
    runs: dict[str, Any],
    settings: "Settings",
    as_json: bool,
    html: Path | None,
) -> None:
    from reports.analyses.comparison_report import (
        MOST_ROWS,
        comparison_json,
        comparison_page,
        comparison_summary,
        comparison_tables,
        comparison_title,
    )

    resource = settings.forecast.resource
    if html:
        write_file(html, comparison_page(comparison, resource, settings.report.label))
    for note in comparison.notes:
        print_stderr(f"note: {note}")
    if as_json:
        print_json(runs | comparison_json(comparison))
        return
    print(comparison_title(comparison), *comparison_summary(comparison, resource), sep="\n")
    for heading, headings, rows in comparison_tables(comparison, resource):
        print()
        if not rows:
            print(f"{heading}: no change.")
            continue
        print_table(heading, headings, rows[:MOST_ROWS])
        if len(rows) > MOST_ROWS:
            print(f"And {len(rows) - MOST_ROWS} smaller changes, in --json and --html.")
