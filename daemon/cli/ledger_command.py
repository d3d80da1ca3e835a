"""The command `ledger`: the balance of the books, the open orders, and a place's statement."""

from typing import Annotated

import typer

from daemon.books.decision_context import known_place
from daemon.books.ledger_overview import LedgerOverview
from daemon.cli.common import Json, command, given_settings, print_json, print_table
from daemon.cli.deciding import given_overview
from daemon.cli.order_commands import print_orders
from daemon.past.ledger_rows import ledger_json, order_lists, place_rows, statement_rows
from model.notice import overdraft_alerts
from reports.wording.notice_wording import worded
from reports.wording.statement_wording import balance_in_words

_PLACE = typer.Argument(metavar="[PLACE]", help="A region or a depot: print its statement.")


@command
def ledger(
    place: Annotated[str | None, _PLACE] = None,
    whole: Annotated[
        bool, typer.Option("--all", help="Go back to the start, and not just to the last closing.")
    ] = False,
    as_json: Json = False,
) -> None:
    overview = given_overview(whole)
    if place is not None:
        place = known_place(place, given_settings(), overview.places)
    if as_json:
        print_json(ledger_json(overview, place))
        return
    for alert in overdraft_alerts(overview.accounts.overdrawn, overview.uncovered):
        print(f"!! {worded(alert, None)}\n")
    print(f"The ledger on {overview.date}. {balance_in_words(overview.accounts)}")
    if place is None:
        _print_overview(overview)
    else:
        headings = ["Date", "Entry", "Order", "Change", "On site"]
        statement = statement_rows(overview.accounts.journal.statement(place))
        rows = ([*line.values()] for line in statement)
        print_table(f"\nStatement of {place}", headings, rows, text_columns=2)


def _print_overview(overview: LedgerOverview) -> None:
    headings = ["Place", "Counted on", "Count", "On site", "Under way to it", "Missing"]
    headings.append("Out of service")
    rows = ([*row.values()] for row in place_rows(overview.accounts))
    print_table("\nPlaces (`ventplan ledger PLACE` prints a statement)", headings, rows)
    not_carried_out = {"not_carried_out": [*reversed(overview.questions.not_shipped)]}
    for key, orders in (not_carried_out | order_lists(overview)).items():
        title = f"\n{key.replace('_', ' ').capitalize()}"
        if orders:
            print_orders(title, orders)
        else:
            print(f"{title}: none.")
    headings = ["Region", "Received", "Given", "On loan"]
    print_table("\nOn loan (below zero is lent)", headings, overview.loans)
    if overview.debts:
        print_table(
            "\nWho has whose units", ["Held by", "Owner", "Units"], overview.debts, text_columns=2
        )
