"""holds, stock, log, undo, revise and withdraw."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import (
    Config,
    ForecastSource,
    InventorySource,
    Json,
    Set,
    date_option,
    print_json,
    print_table,
    settings_from,
    store_from,
)
from daemon.cli.decision_options import Note, passed_on, plan_again, record, signed
from daemon.cli.history_commands import RUN, Since, recent
from daemon.cli.order_commands import read_overview
from model.errors import Failure

if TYPE_CHECKING:
    from model.ledger.books import HoldKind

holds = typer.Typer(rich_markup_mode=None)
stock = typer.Typer(rich_markup_mode=None)
UnitsArgument = Annotated[int, typer.Argument(metavar="N", help="How many units.")]
_AT = typer.Option("--at", metavar="PLACE", help="A region, or stockpile.")


def _give(rows: list[dict[str, Any]], as_json: bool, nothing: str) -> None:
    if as_json:
        print_json(rows)
    elif not rows:
        print(nothing)
    else:
        headings = [key.capitalize() for key in rows[0]]
        print_table(None, headings, ([*row.values()] for row in rows), text=len(headings))


@holds.callback(invoke_without_command=True)
def list_holds(
    context: typer.Context, as_json: Json = False, config: Config = None, assignments: Set = None
) -> None:
    """List the holds in force, or add or lift one."""
    if passed_on(context, config, assignments):
        return
    rows = [
        {"id": entry.id, "region": hold.region, "stops": hold.kind, "until": str(hold.until)}
        | {"who": entry.who, "note": entry.note}
        for entry in read_overview(config, assignments).holds
        if (hold := entry.hold)
    ]
    _give(rows, as_json, "No holds are in force.")


@holds.command("add")
def add_hold(
    region: Annotated[str, typer.Argument(metavar="REGION")],
    until: Annotated[date, date_option("--until", "The hold's last day.")],
    no_recall: Annotated[bool, typer.Option("--no-recall", help="Take nothing from it.")] = False,
    no_send: Annotated[bool, typer.Option("--no-send", help="Send nothing to it.")] = False,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Keep plans from ordering recalls from a region, or sends to it."""
    from daemon.books import hold_and_stock_decisions

    flags: dict[HoldKind, bool] = {"recall": no_recall, "send": no_send}
    kinds = [kind for kind, given in flags.items() if given]
    record(
        config,
        assignments,
        note,
        lambda desk: hold_and_stock_decisions.hold(desk, region, kinds, until),
    )


@holds.command()
def lift(
    number: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan holds`.")],
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """End a hold early."""
    from daemon.books import hold_and_stock_decisions

    record(config, assignments, note, lambda desk: hold_and_stock_decisions.lift(desk, number))


@stock.callback(invoke_without_command=True)
def list_stock(
    context: typer.Context, as_json: Json = False, config: Config = None, assignments: Set = None
) -> None:
    """List the deliveries and write-offs, or enter one."""
    if passed_on(context, config, assignments):
        return
    rows = [
        {"id": entry.id, "kind": change.kind, "place": change.region, "units": change.units}
        | {"date": str(change.arrives), "who": entry.who, "note": entry.note}
        for entry in read_overview(config, assignments).stock_changes
        if (change := entry.change)
    ]
    _give(rows, as_json, "No deliveries or write-offs.")


@stock.command()
def expect(
    units: UnitsArgument,
    on: Annotated[date, date_option("--on", "When they arrive.")],
    place: Annotated[str, _AT] = "stockpile",
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Enter a delivery of new units, on top of production."""
    from daemon.books import hold_and_stock_decisions

    record(
        config,
        assignments,
        note,
        lambda desk: hold_and_stock_decisions.expect(desk, units, place, on),
    )


@stock.command()
def write_off(
    units: UnitsArgument,
    place: Annotated[str, _AT],
    day: Annotated[
        date | None,
        date_option("--date", "When they were lost; by default the newest plan's date."),
    ] = None,
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Take broken or lost units off the books."""
    from daemon.books import hold_and_stock_decisions

    record(
        config,
        assignments,
        note,
        lambda desk: hold_and_stock_decisions.write_off(desk, units, place, day),
    )


def log(
    since: Since = None, as_json: Json = False, config: Config = None, assignments: Set = None
) -> None:
    """Every decision: when, who, what and why."""
    from daemon.past.ledger_rows import LOG_COLUMNS, log_rows

    with store_from(config, assignments) as store:
        rows = recent(log_rows(store.log.listed()), since, as_json)
    shown = LOG_COLUMNS if as_json else LOG_COLUMNS[:5]
    _give([{key: row[key] for key in shown} for row in rows], as_json, "No decisions.")


def undo(
    number: Annotated[int, typer.Argument(metavar="ID", help="From `ventplan log`.")],
    note: Note = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Take a decision back, by a new entry in the log."""
    from daemon.books import hold_and_stock_decisions

    record(config, assignments, note, lambda desk: hold_and_stock_decisions.undo(desk, number))


def revise(
    forecast: ForecastSource = None,
    inventory: InventorySource = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Plan the newest date again around what was decided since, and mail the revision."""
    plan_again(settings_from(config, assignments, forecast=forecast, inventory=inventory))


def withdraw(
    name: Annotated[str, RUN], note: Note = None, config: Config = None, assignments: Set = None
) -> None:
    """Take back the newest plan, such as one of a mistyped date, and tell those who got it."""
    from daemon.day import withdrawal

    decision, posted = withdrawal.withdraw(settings_from(config, assignments), name, signed(note))
    print(f"{decision.what}. Logged as entry {decision.id}.")
    if posted.errors:
        advice = "The plan is withdrawn, but the notice is still owed. Tell the planners yourself."
        raise Failure("\n".join([*posted.errors, advice]))
