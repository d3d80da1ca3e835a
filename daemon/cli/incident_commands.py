"""The commands `incident` and `after-action`."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from daemon.books import incident_decisions as decisions
from daemon.books.decision_context import Act
from daemon.cli.common import (
    Html,
    Json,
    check_writable,
    command,
    date_option,
    given_settings,
    given_store,
    print_json,
    print_stderr,
    print_table,
    write_file,
)
from daemon.cli.deciding import (
    Note,
    Yes,
    decision,
    given_overview,
    print_decisions,
    shell_signature,
)
from daemon.cli.run_commands import print_outcome
from model.errors import InputError
from reports.wording import incident_wording as say

incident = typer.Typer()


@incident.callback(invoke_without_command=True)
@command
def show_incident(as_json: Json = False) -> None:
    with given_store() as store:
        now = store.decisions.incident()
    if as_json:
        days = {key: day and str(day) for key, day in (("since", now.since), ("due", now.due))}
        print_json({"phase": now.phase, "name": now.name} | days)
        return
    overview = given_overview()
    print(say.phase_in_words(now))
    due = f", {say.due_in_words(now, overview.today)}" if now.due else ""
    for out in overview.units_out:
        print(f"{say.still_has(out)}{due}. {say.serials_in_words(out)}".rstrip())


@incident.command("open")
@command
def open_incident(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Reports and history carry it.")],
    note: Note = None,
    yes: Yes = False,
) -> None:
    """Open an incident, or call off its stand-down, and plan at once."""
    from daemon.books.decision_recorder import record_decisions  # these two are slow to load
    from daemon.cycle import plan_now

    settings, act = given_settings(), partial(decisions.open_incident, name=name)
    print_decisions(record_decisions(settings, shell_signature(note, yes), act))
    try:
        print_outcome(settings, plan_now(settings))
    except InputError as error:
        print_stderr(f"warning: {say.OPEN_WITHOUT_PLAN} {error}")


@incident.command()
@decision
def stand_down(by: Annotated[date, date_option("--by", "When all must be home.")]) -> Act:
    """Have the plans call every borrowed unit home by a day, or move that day."""
    return partial(decisions.stand_down, by=by)


@incident.command()
@decision
def standby() -> Act:
    """Stop planning. Stock is still kept, and a likely shortage raises an alarm."""
    return decisions.standby


@command
def after_action(
    since: Annotated[date | None, date_option("--since", "The first day.")] = None,
    until: Annotated[date | None, date_option("--until", "The last day.")] = None,
    as_json: Json = False,
    html: Html = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write its tables in this folder.")
    ] = None,
) -> None:
    from daemon.past.after_action import after_action as gather
    from reports.analyses import after_action_report as shown

    check_writable(html)
    settings = given_settings()
    with given_store() as store:
        report = gather(settings, store, since, until)
    if html:
        write_file(html, shown.as_page(report, settings.unit, label=settings.report.heading))
    if csv:
        for name, content in shown.csv_files(report).items():
            write_file(csv / name, content)
    if as_json:
        print_json(shown.as_json(report))
        return
    print(shown.title(report))
    for section in shown.sections(report, settings.unit):
        print(f"\n{section.title.upper()}\n{section.lead}".rstrip())
        if section.rows:
            print_table(None, section.headings, section.rows, section.text_columns)
            print(section.note, end="\n" * bool(section.note))
