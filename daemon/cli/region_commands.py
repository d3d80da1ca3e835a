"""The commands `counts` and `requests`, which record what regions report and ask for."""

from datetime import date
from functools import partial
from typing import Annotated

import typer

from daemon.books import request_decisions as decisions
from daemon.books.count_recorder import record_count
from daemon.books.decision_context import Act
from daemon.cli.common import Json, command, date_option, given_store, print_rows
from daemon.cli.deciding import PLACE_HELP, Note, Yes, decision, record_and_print
from daemon.past.ledger_rows import count_rows, request_rows

counts = typer.Typer()
requests = typer.Typer()
RequestArgument = Annotated[int, typer.Argument(metavar="ID", help="From `ventplan requests`.")]


def _figure(meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="N", help=meaning)
    return option


@counts.callback(invoke_without_command=True)
@command
def list_counts(as_json: Json = False) -> None:
    with given_store() as store:
        rows = count_rows(store.decisions.counts())
    print_rows(rows, as_json, "No count has been typed.")


@counts.command()
@command
def enter(
    place: Annotated[str, typer.Argument(metavar="PLACE", help=PLACE_HELP)],
    ventilators: Annotated[int | None, _figure("Units on site, borrowed ones included.")] = None,
    in_use: Annotated[int | None, _figure("Epidemic patients on a unit.")] = None,
    waiting: Annotated[int | None, _figure("Epidemic patients without one.")] = None,
    other_use: Annotated[int | None, _figure("Units that other patients have.")] = None,
    staffed: Annotated[int | None, _figure("The most patients that it has staff for.")] = None,
    day: Annotated[
        date | None, date_option("--date", "The morning that it is of; by default today.")
    ] = None,
    note: Note = None,
    yes: Yes = False,
) -> None:
    """Enter or correct a morning's count. It outranks the feed for that day."""
    figures = {"ventilators": ventilators, "in_use": in_use, "waiting": waiting}
    figures |= {"other_use": other_use, "staffed": staffed}
    record_and_print(partial(record_count, place=place, day=day, figures=figures), note, yes)


@requests.callback(invoke_without_command=True)
@command
def list_requests(as_json: Json = False) -> None:
    with given_store() as store:
        rows = request_rows(store.decisions.requests().values())
    print_rows(rows, as_json, "No requests.")


@requests.command()
@decision
def add(
    region: Annotated[str, typer.Argument(metavar="REGION")],
    units: Annotated[int, _figure("How many it asks for.")],
    by: Annotated[date | None, date_option("--by", "When it needs them.")] = None,
) -> Act:
    """Record that a region asks for units. The note is its reason."""
    return lambda context: decisions.add(context, region, units, by)


@requests.command()
@decision
def grant(
    number: RequestArgument,
    units: Annotated[int | None, _figure("Grant only this many.")] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="PLACE", help="By default the nearest depot.")
    ] = None,
) -> Act:
    """Grant a request, which places a confirmed order. The region reads the note."""
    return lambda context: decisions.grant(context, number, units, source)


@requests.command()
@decision
def decline(number: RequestArgument) -> Act:
    """Decline a request. The region reads the note."""
    return lambda context: decisions.decline(context, number)


@requests.command()
@decision
def withdraw(number: RequestArgument) -> Act:
    """Record that the region no longer asks."""
    return lambda context: decisions.withdraw(context, number)
