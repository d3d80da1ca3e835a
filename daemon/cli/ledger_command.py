"""The command `ledger`: the balance of the books, the open orders, and a place's statement."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.common import Config, Json, SetFlags, print_json, print_table, settings_from
from daemon.cli.order_commands import print_orders, read_overview

if TYPE_CHECKING:
    from daemon.books.ledger_overview import LedgerOverview
    from model.ledger.orders import Order

_PLACE = typer.Argument(metavar="[PLACE]", help="A region, or stockpile: print its statement.")


def ledger(
    place: Annotated[str | None, _PLACE] = None,
    whole: Annotated[
        bool, typer.Option("--all", help="Go back to the start, and not just to the last closing.")
    ] = False,
    as_json: Json = False,
    config: Config = None,
    assignments: SetFlags = None,
) -> None:
    """Where the units are, the orders that are open or in doubt, and who has whose units."""
    from daemon.books.decision_recorder import known_place
    from daemon.past.ledger_rows import statement_rows
    from reports.wording.question_wording import overdraft_alerts
    from reports.wording.statement_wording import balance_in_words

    books, statement = read_overview(config, assignments, whole), None
    if place is not None:
        place = known_place(place, settings_from(config, assignments), books.places)
        statement = statement_rows(books.accounts.journal.statement(place))
    if as_json:
        print_json(_as_json(books, statement))
        return
    for alert in overdraft_alerts(books.accounts.overdrawn, books.uncovered):
        print(f"!! {alert.full_text}\n")
    print(f"The ledger on {books.date}. {balance_in_words(books.accounts)}")
    if statement is None:
        _print_overview(books)
    else:
        headings = ["Date", "Entry", "Order", "Change", "On site"]
        rows = ([*line.values()] for line in statement)
        print_table(f"\nStatement of {place}", headings, rows, text_columns=2)


def _order_lists(books: "LedgerOverview") -> dict[str, list["Order"]]:
    return {
        "missing": [*reversed(books.questions.missing)],
        "to_confirm": books.to_confirm,
        "open": books.open,
        "overdue": books.overdue,
        "never_confirmed": books.never_confirmed,
    }


def _loan_rows(books: "LedgerOverview") -> list[dict[str, Any]]:
    return [vars(loan) | {"on_loan": loan.on_loan} for loan in books.loans]


def _as_json(books: "LedgerOverview", statement: list[dict[str, Any]] | None) -> dict[str, Any]:
    from daemon.past.ledger_rows import order_rows

    result = {
        "date": books.date.isoformat(),
        **{key: order_rows(orders) for key, orders in _order_lists(books).items()},
        "loans": _loan_rows(books),
        "debts": [debt._asdict() for debt in books.debts],
        "balance": asdict(books.accounts.journal.balance()),
    }
    if statement is not None:
        result["statement"] = [line | {"date": line["date"].isoformat()} for line in statement]
    return result


def _print_overview(books: "LedgerOverview") -> None:
    from daemon.past.ledger_rows import place_rows

    headings = ["Place", "Counted on", "Count", "On site", "Under way to it", "Missing"]
    rows = ([*row.values()] for row in place_rows(books.accounts))
    print_table("\nPlaces (`ventplan ledger PLACE` prints a statement)", headings, rows)
    not_carried_out = {"not_carried_out": [*reversed(books.questions.not_shipped)]}
    for key, orders in (not_carried_out | _order_lists(books)).items():
        title = f"\n{key.replace('_', ' ').capitalize()}"
        if orders:
            print_orders(title, orders)
        else:
            print(f"{title}: none.")
    headings = ["Region", "Received", "Given", "On loan"]
    rows = ([*loan.values()] for loan in _loan_rows(books))
    print_table("\nOn loan (below zero is lent)", headings, rows)
    if books.debts:
        print_table(
            "\nWho has whose units", ["Held by", "Owner", "Units"], books.debts, text_columns=2
        )
