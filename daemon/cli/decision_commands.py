"""The commands `holds`, `stock`, `log`, `undo`, `revise` and `withdraw`."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Json,
    SetFlags,
    date_option,
    defer_to_subcommand,
    settings_from,
    store_from,
)
from daemon.cli.decision_common import (
    Note,
    print_rows,
    record_and_print,
    revise_and_print,
    shell_signature,
)
from daemon.cli.history_commands import RUN_ARGUMENT, Since, recent_rows
from daemon.cli.order_commands import read_overview
from model.errors import Failure

if TYPE_CHECKING:
    from model.ledger.books import HoldKind

holds = typer.Typer(rich_markup_mode=None)
stock = typer.Typer(rich_markup_mode=None)
UnitsArgument = Annotated[int, typer.Argument(metavar="N", help="How many units.")]
_PLACE_OPTION = typer.Option("--at", metavar="PLACE", help="A region, or stockpile.")


@holds.callback(invoke_without_command=True)
def list_holds(
    context: typer.Context,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the holds in force, or add or lift one."""
    if defer_to_subcommand(context, config, assignments):
        return
    rows = [
        {"id": entry.id, "region": hold.region, "stops": hold.kind, "until": str(hold.until)}
        | {"who": entry.who, "note": entry.note}
        for entry in read_overview(config, assignments).holds
        if (hold := entry.hold)
    ]
    print_rows(rows, as_json, "No holds are in force.")


@holds.command("add")
def add_hold(
    region: Annotated[str, typer.Argument(metavar="REGION")],
    until: Annotated[date, date_option("--until", "The hold's last day.")],
    no_recall: Annotated[bool, typer.Option("--no-recall", help="Take nothing from it.")] = False,
    no_send: Annotated[bool, typer.Option("--no-send", help="Send nothing to it.")] = False,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Keep plans from ordering recalls from a region, or sends to it."""
    from daemon.books import hold_and_stock_decisions as decisions

    flags: dict[HoldKind, bool] = {"recall": no_recall, "send": no_send}
    kinds = [kind for kind, given in flags.items() if given]
    record_and_print(
        config, assignments, note, lambda context: decisions.hold(context, region, kinds, until)
    )


@holds.command()
def lift(
    entry_id: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan holds`.")],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """End a hold early."""
    from daemon.books import hold_and_stock_decisions as decisions

    record_and_print(config, assignments, note, lambda context: decisions.lift(context, entry_id))


@stock.callback(invoke_without_command=True)
def list_stock(
    context: typer.Context,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """List the deliveries and write-offs, or enter one."""
    if defer_to_subcommand(context, config, assignments):
        return
    rows = [
        {"id": entry.id, "kind": change.kind, "place": change.region, "units": change.units}
        | {"date": str(change.arrives), "who": entry.who, "note": entry.note}
        for entry in read_overview(config, assignments).stock_changes
        if (change := entry.change)
    ]
    print_rows(rows, as_json, "No deliveries or write-offs.")


@stock.command()
def expect(
    units: UnitsArgument,
    on: Annotated[date, date_option("--on", "When they arrive.")],
    place: Annotated[str, _PLACE_OPTION] = "stockpile",
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Enter a delivery of new units, on top of production."""
    from daemon.books import hold_and_stock_decisions as decisions

    record_and_print(
        config, assignments, note, lambda context: decisions.expect(context, units, place, on)
    )


@stock.command()
def write_off(
    units: UnitsArgument,
    place: Annotated[str, _PLACE_OPTION],
    day: Annotated[
        date | None,
        date_option("--date", "When they were lost; by default the newest plan's date."),
    ] = None,
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Take broken or lost units off the books."""
    from daemon.books import hold_and_stock_decisions as decisions

    record_and_print(
        config, assignments, note, lambda context: decisions.write_off(context, units, place, day)
    )


def log(
    since: Since = None, as_json: Json = False, config: Config = None, assignments: SetFlags = None
) -> None:
    """Every decision: when, who, what and why."""
    from daemon.past.ledger_rows import LOG_COLUMNS, log_rows

    with store_from(config, assignments) as store:
        rows = recent_rows(log_rows(store.decisions.listed()), since, uncapped=as_json)
    columns = LOG_COLUMNS if as_json else LOG_COLUMNS[:5]
    print_rows([{key: row[key] for key in columns} for row in rows], as_json, "No decisions.")


def undo(
    entry_id: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan log`.")],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Take a decision back, by a new entry in the log."""
    from daemon.books import hold_and_stock_decisions as decisions

    record_and_print(config, assignments, note, lambda context: decisions.undo(context, entry_id))


def revise(
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Plan the newest date again around what was decided since, and mail the revision."""
    revise_and_print(settings_from(config, assignments, forecast=forecast, inventory=inventory))


def withdraw(
    run_name: Annotated[str, RUN_ARGUMENT],
    note: Note = None,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Take back the newest plan, such as one of a mistyped date, and tell those who got it."""
    from daemon.day import withdrawal

    decision, dispatched = withdrawal.withdraw(
        settings_from(config, assignments), run_name, shell_signature(note)
    )
    print(f"{decision.what}. Logged as entry {decision.id}.")
    if dispatched.errors:
        advice = "The plan is withdrawn, but the notice is still owed. Tell the planners yourself."
        raise Failure("\n".join([*dispatched.errors, advice]))
