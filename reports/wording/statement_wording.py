"""Words for the balance of the books, and for the entries in a place's statement."""

from model.ledger.accounts import Accounts
from model.ledger.journal import Balance, StatementLine
from reports.rendering.templating import counted
from reports.wording.decision_wording import place_in_words

_OF_NO_SHIPMENT = {
    "opening": "Opening count",
    "brought forward": "Brought forward",
    "renamed": "Counted under a new name",
    "production": "Production",
    "unexplained": "Count differed, for no known cause",
}


def balance_in_words(accounts: Accounts) -> str:
    balance, forward = accounts.balance(), accounts.books.forward
    opened = f"On {forward.date} the books held" if forward else "The books opened with"
    return f"{opened} {counted(balance.opening, 'unit')}. {since_in_words(balance)}"


def since_in_words(balance: Balance) -> str:
    out = f" Of those on site, {balance.out_of_service:,} are out of service."
    total = balance.opening + balance.added - balance.removed
    return (
        f"Since then {balance.added:,} were "
        f"added and {balance.removed:,} removed, which leaves {total:,}: "
        f"{balance.on_site:,} on site, {balance.under_way:,} under way and "
        f"{balance.missing:,} missing.{out if balance.out_of_service else ''}"
    )


def entry_in_words(line: StatementLine) -> str:
    """Say what happened, from the side of the statement's place."""
    reason, shipment = line.entry.reason, line.entry.shipment
    if shipment is None:
        return _OF_NO_SHIPMENT[reason]
    if shipment.kind == "write-off":
        return "Written off"
    if shipment.source is None or shipment.target is None:
        return "Delivery" if line.change > 0 else "Delivery not in the count"
    source, target = place_in_words(shipment.source), place_in_words(shipment.target)
    if reason == "left":
        return f"Left for {target}"
    if reason == "missing":
        return f"Due from {source}, but not in the count"
    if reason == "not shipped":
        return f"Never left for {target}" if line.change > 0 else f"Never left {source}"
    return f"Arrived from {source}" if line.change > 0 else f"Left for {target} after all"
