"""The commands `holds`, `stock`, `log`, `undo` and `withdraw`."""

from datetime import date
from typing import Annotated

import typer

from daemon.books import hold_and_stock_decisions as decisions
from daemon.books import undoing
from daemon.books.decision_context import Act
from daemon.cli.common import (
    RUN_ARGUMENT,
    Json,
    Since,
    command,
    date_option,
    given_settings,
    given_store,
    print_rows,
    recent_rows,
)
from daemon.cli.deciding import PLACE_HELP, Note, decision, given_overview, shell_signature
from daemon.past.ledger_rows import LOG_COLUMNS, log_rows
from model.errors import Failure
from model.ledger.decisions import Decision
from model.ledger.records import HoldKind
from reports.wording.decision_wording import batch_in_words, place_in_words

holds = typer.Typer()
stock = typer.Typer()
UnitsArgument = Annotated[int, typer.Argument(metavar="N", help="How many units.")]
_PLACE_OPTION = typer.Option("--at", metavar="PLACE", help=PLACE_HELP)


@holds.callback(invoke_without_command=True)
@command
def list_holds(as_json: Json = False) -> None:
    rows = [
        {"id": entry.id, "region": hold.region, "stops": hold.kind, "until": str(hold.until)}
        | {"who": entry.who, "note": entry.note}
        for entry in given_overview().holds
        if (hold := entry.hold)
    ]
    print_rows(rows, as_json, "No holds are in force.")


@holds.command("add")
@decision
def add_hold(
    region: Annotated[str, typer.Argument(metavar="REGION")],
    until: Annotated[date, date_option("--until", "The hold's last day.")],
    no_recall: Annotated[bool, typer.Option("--no-recall", help="Take nothing from it.")] = False,
    no_send: Annotated[bool, typer.Option("--no-send", help="Send nothing to it.")] = False,
) -> Act:
    """Keep plans from ordering recalls from a region, or sends to it."""
    flags: dict[HoldKind, bool] = {"recall": no_recall, "send": no_send}
    kinds = [kind for kind, given in flags.items() if given]
    return lambda context: decisions.hold(context, region, kinds, until)


@holds.command()
@decision
def lift(
    entry_id: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan holds`.")],
) -> Act:
    """End a hold early."""
    return lambda context: decisions.lift(context, entry_id)


@stock.callback(invoke_without_command=True)
@command
def list_stock(as_json: Json = False) -> None:
    overview = given_overview()
    rows = [
        {"id": entry.id} | _stock_row(entry) | {"who": entry.who, "note": entry.note}
        for entry in overview.stock_changes
    ]
    print_rows(rows, as_json, "No deliveries, write-offs or repairs.")
    for place, batches in () if as_json else overview.accounts.out_of_service.items():
        words = (f"{batch.units:,} {batch_in_words(batch, overview.today)}" for batch in batches)
        print(f"Out of service now in {place_in_words(place)}: {'; '.join(words)}.")


def _stock_row(entry: Decision) -> dict[str, object]:
    if change := entry.change:
        row = {"kind": change.kind, "place": change.place, "units": change.units}
        return row | {"date": str(change.arrives), "until": None}
    service = entry.service
    assert service is not None
    row = {"kind": entry.action, "place": service.place, "units": service.units}
    return row | {"date": str(service.date), "until": service.until and str(service.until)}


@stock.command()
@decision
def expect(
    units: UnitsArgument,
    on: Annotated[date, date_option("--on", "When they arrive.")],
    place: Annotated[str | None, _PLACE_OPTION] = None,
) -> Act:
    """Enter a delivery of new units, on top of production. By default it is for the stockpile."""
    return lambda context: decisions.expect(context, units, place, on)


@stock.command()
@decision
def write_off(
    units: UnitsArgument,
    place: Annotated[str, _PLACE_OPTION],
    day: Annotated[
        date | None, date_option("--date", "When they were lost; by default today.")
    ] = None,
    on_site: Annotated[
        bool, typer.Option("--on-site", help="They were there, whatever is missing from an order.")
    ] = False,
    in_service: Annotated[
        bool, typer.Option("--in-service", help="They are not those that are out of service.")
    ] = False,
    borrowed: Annotated[
        bool, typer.Option("--borrowed", help="They were borrowed, and are owed no longer.")
    ] = False,
) -> Act:
    """Take broken or lost units off the books."""
    return lambda context: decisions.write_off(
        context, units, place, day, on_site, in_service, borrowed
    )


@stock.command()
@decision
def out_of_service(
    units: UnitsArgument,
    place: Annotated[str, _PLACE_OPTION],
    until: Annotated[date | None, date_option("--until", "When they are due back.")] = None,
) -> Act:
    """Keep units that need repair out of the plans. They still count as on site."""
    return lambda context: decisions.take_out_of_service(context, units, place, until)


@stock.command()
@decision
def back_in_service(
    units: UnitsArgument,
    place: Annotated[str, _PLACE_OPTION],
    on: Annotated[date | None, date_option("--on", "They are now due on this later day.")] = None,
) -> Act:
    """Return repaired units to service, those due first before the others."""
    return lambda context: decisions.return_to_service(context, units, place, on)


@command
def log(since: Since = None, as_json: Json = False) -> None:
    with given_store() as store:
        rows = recent_rows(log_rows(store.decisions.listed()), since, uncapped=as_json)
    columns = LOG_COLUMNS if as_json else LOG_COLUMNS[:5]
    print_rows([{key: row[key] for key in columns} for row in rows], as_json, "No decisions.")


@decision
def undo(
    entry_id: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan log`.")],
) -> Act:
    return lambda context: undoing.undo(context, entry_id)


@command
def withdraw(run_name: Annotated[str, RUN_ARGUMENT], note: Note = None) -> None:
    from daemon.day import withdrawal  # loads all that mail needs

    entry, dispatched = withdrawal.withdraw(given_settings(), run_name, shell_signature(note))
    print(f"{entry.what}. Logged as entry {entry.id}.")
    if dispatched.errors:
        advice = "The plan is withdrawn, but the notice is still owed. Tell the planners yourself."
        raise Failure("\n".join([*dispatched.errors, advice]))
