"""The commands `counts` and `requests`, which record what regions report and ask for."""

from datetime import date
from typing import Annotated

import typer

from daemon.cli.common import (
    Config,
    Json,
    SetFlags,
    date_option,
    defer_to_subcommand,
    store_from,
)
from daemon.cli.decision_common import Note, print_rows, record_and_print
from model.errors import InputError

counts = typer.Typer(rich_markup_mode=None)
requests = typer.Typer(rich_markup_mode=None)
RequestArgument = Annotated[int, typer.Argument(metavar="ID", help="From `ventplan requests`.")]


def _figure(meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="N", help=meaning)
    return option


@counts.callback(invoke_without_command=True)
def list_counts(
    context: typer.Context,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the typed counts, or enter one."""
    if defer_to_subcommand(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        rows = [
            {"id": entry.id, "place": count.region, "date": str(count.date)}
            | {"ventilators": count.ventilators, "in_use": count.in_use, "waiting": count.waiting}
            | {"staffed": count.staffed, "who": entry.who, "note": entry.note}
            for entry in store.decisions.counts()
            if (count := entry.count)
        ]
    print_rows(rows, as_json, "No count has been typed.")


@counts.command()
def enter(
    place: Annotated[str, typer.Argument(metavar="PLACE", help="A region, or stockpile.")],
    ventilators: Annotated[int | None, _figure("Units on site, borrowed ones included.")] = None,
    in_use: Annotated[int | None, _figure("Epidemic patients on a unit.")] = None,
    waiting: Annotated[int | None, _figure("Epidemic patients without one.")] = None,
    staffed: Annotated[int | None, _figure("The most that it has the staff to ventilate.")] = None,
    day: Annotated[
        date | None, date_option("--date", "The morning that it is of; by default today.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Record it though it looks wrong.")] = False,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Enter or correct a morning's count. It outranks the feed for that day."""
    from daemon.books import count_decisions
    from daemon.books.decision_recorder import Questioned

    figures = {"ventilators": ventilators, "in_use": in_use, "waiting": waiting, "staffed": staffed}
    try:
        record_and_print(
            config,
            assignments,
            note,
            lambda context: count_decisions.enter(context, place, day, figures, yes),
            needs_plan=False,
        )
    except Questioned as question:
        raise InputError(f"{question} If it is right, give it again with --yes.") from None


@requests.callback(invoke_without_command=True)
def list_requests(
    context: typer.Context,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the regions' requests for units, or add or answer one."""
    if defer_to_subcommand(context, config, assignments):
        return
    with store_from(config, assignments) as store:
        listed = store.decisions.requests().values()
    rows = [vars(request) | {"by": request.by and str(request.by)} for request in listed]
    print_rows(rows, as_json, "No requests.")


@requests.command()
def add(
    region: Annotated[str, typer.Argument(metavar="REGION")],
    units: Annotated[int, _figure("How many it asks for.")],
    by: Annotated[date | None, date_option("--by", "When it needs them.")] = None,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Record that a region asks for units. The note is its reason."""
    from daemon.books import request_decisions as decisions

    record_and_print(
        config, assignments, note, lambda context: decisions.add(context, region, units, by)
    )


@requests.command()
def grant(
    number: RequestArgument,
    units: Annotated[int | None, _figure("Grant only this many.")] = None,
    source: Annotated[
        str, typer.Option("--from", metavar="PLACE", help="Where they come from.")
    ] = "stockpile",
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Grant a request, which places a confirmed order. The region reads the note."""
    from daemon.books import request_decisions as decisions

    record_and_print(
        config, assignments, note, lambda context: decisions.grant(context, number, units, source)
    )


@requests.command()
def decline(
    number: RequestArgument, note: Note = None, config: Config = None, assignments: SetFlags = None
) -> None:
    """Decline a request. The region reads the note."""
    from daemon.books import request_decisions as decisions

    record_and_print(config, assignments, note, lambda context: decisions.decline(context, number))


@requests.command()
def withdraw(
    number: RequestArgument, note: Note = None, config: Config = None, assignments: SetFlags = None
) -> None:
    """Record that the region no longer asks."""
    from daemon.books import request_decisions as decisions

    record_and_print(config, assignments, note, lambda context: decisions.withdraw(context, number))
