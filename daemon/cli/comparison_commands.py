"""compare, what-if and web."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    Html,
    Json,
    Set,
    check_writable,
    print_json,
    print_table,
    progress_bar,
    say,
    settings_from,
    store_from,
    unused_assignments,
    write_file,
)
from daemon.cli.history_commands import RUN
from model.errors import InputError

if TYPE_CHECKING:
    from daemon.settings.schema import Settings
    from model.display.comparison import Comparison


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="An id, a date, or latest.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The run to set against it.")],
    explain: Annotated[
        bool,
        typer.Option(
            "--explain",
            help="Solve again, to split the change between its causes.",
        ),
    ] = False,
    as_json: Json = False,
    html: Html = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """What changed from run A to run B, on the dates that they share."""
    from daemon.past import compare as comparing

    unused_assignments(assignments)
    check_writable(html)
    with store_from(config, assignments) as store:
        a, b = store.runs.find(first), store.runs.find(second)
        if explain:
            with progress_bar("Solving") as progress:
                found = comparing.explain(store, a, b, progress)
        else:
            found = comparing.compare(store, a, b)
        runs = {
            key: {"run": run.id, "date": run.date.isoformat()} for key, run in (("a", a), ("b", b))
        }
        _give(found, runs, store.runs.settings(b), as_json, html)


def _figure(text: str, metavar: str = "X") -> Any:
    return typer.Option(metavar=metavar, help=text)


def what_if(
    name: Annotated[str, RUN] = "latest",
    sends: Annotated[
        list[str] | None,
        typer.Option("--send", metavar="REGION=N", help="Fix today's send, and plan around it."),
    ] = None,
    stockpile: Annotated[
        str | None, _figure("That morning's count, or a change: +2000.", "N")
    ] = None,
    production: Annotated[str | None, _figure("New units a day, from the next day.", "N")] = None,
    reserved_share: Annotated[str | None, _figure("Share kept for other patients.")] = None,
    shared_share: Annotated[str | None, _figure("Share that regions lend.")] = None,
    safety_factor: Annotated[str | None, _figure("A recall leaves this multiple of need.")] = None,
    lender_risk: Annotated[str | None, _figure("Most chance that a lender runs short.")] = None,
    no_lanes: Annotated[bool, typer.Option("--no-lanes", help="Plan without the lanes.")] = False,
    outbound_days: Annotated[str | None, _figure("Days for a send.", "N")] = None,
    return_days: Annotated[str | None, _figure("Days for a recall.", "N")] = None,
    region: Annotated[str | None, _figure("Change the rules of this region alone.", "NAME")] = None,
    priority: Annotated[str | None, _figure("With --region: the weight of its shortage.")] = None,
    lends: Annotated[
        str | None, _figure("With --region: may it be recalled from?", "yes|no")
    ] = None,
    case: Annotated[str | None, _figure("Other demand.", "forecast|I|II|III|IV")] = None,
    as_json: Json = False,
    html: Html = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Plan a stored day again with other figures, and show it beside the original."""
    given = dict(locals())
    from daemon.past import what_if as asking
    from daemon.past.what_if_changes import plan_settings, read_changes

    given["lanes"] = "no" if no_lanes else None
    if sends:
        given["send_to"], equals, given["send"] = sends[0].rpartition("=")
        if not equals or len(sends) > 1:
            raise InputError('Give --send once, as REGION=N: --send "New York=200".')
    changes, assigned = read_changes(given), plan_settings(assignments or ())
    check_writable(html)
    with store_from(config, assignments) as store:
        run = store.runs.find(name)
        with progress_bar("Solving") as progress:
            progress(0, 1)
            found = asking.what_if(store, run, changes, assigned=assigned)
            progress(1, 1)
        day = run.date.isoformat()
        runs = {"a": {"run": run.id, "date": day}, "b": {"run": None, "date": day}}
        _give(found, runs, store.runs.settings(run), as_json, html)


def _give(
    found: "Comparison",
    runs: dict[str, Any],
    settings: "Settings",
    as_json: bool,
    html: Path | None,
) -> None:
    from reports.analyses.comparison_report import (
        MOST_ROWS,
        comparison_json,
        comparison_page,
        summary,
        tables,
        title,
    )

    resource = settings.forecast.resource
    if html:
        write_file(html, comparison_page(found, resource, settings.report.label))
    for note in found.notes:
        say(f"note: {note}")
    if as_json:
        print_json(runs | comparison_json(found))
        return
    print(title(found), *summary(found, resource), sep="\n")
    for heading, headings, rows in tables(found, resource):
        print()
        if not rows:
            print(f"{heading}: no change.")
            continue
        print_table(heading, headings, rows[:MOST_ROWS])
        if len(rows) > MOST_ROWS:
            print(f"And {len(rows) - MOST_ROWS} smaller changes, in --json and --html.")


def web(
    host: Annotated[
        str | None, _figure("By default 127.0.0.1. Any other needs a sign-in.", "ADDRESS")
    ] = None,
    port: Annotated[int | None, _figure("By default 8080.", "N")] = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Serve the planning console, until stopped."""
    from daemon.process import shutdown
    from daemon.store.store import open_store
    from daemon.web.app import console_app
    from daemon.web.server import listen

    flags = [
        f"web.{key}={value}" for key, value in (("host", host), ("port", port)) if value is not None
    ]
    settings = settings_from(config, [*(assignments or ()), *flags])
    with open_store(settings.store):
        pass  # a wrong database should stop the start
    shutdown.on_signals()
    url = listen(console_app(settings), settings.web.host, settings.web.port, "web.port")
    print(f"The console for {settings.store.name} is at {url} Ctrl-C stops it.", flush=True)
    shutdown.requested.wait()
