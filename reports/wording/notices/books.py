"""Notices about the books, the shipments feed, and what planners have decided."""

from collections.abc import Mapping
from typing import Any

from model.notice_kinds import Kind
from reports.wording.notices.words import Words

_NUMBERED = "order {id} ({order})"
_AS_IT_IS_NOW = "order {id} (now {verb} {units:,} {route})"
_SETTLE = "To settle it, have the operator give the feed a lender column."


def _below_zero_advice(values: Mapping[str, Any]) -> str:
    cut = (
        "These orders take units that are not there: {list}. Ship none as it stands. Cut them to "
        "fit, on the board or with `ventplan orders fit`. "
    )
    recount = "If the units are there after all, enter them as a delivery, or count again."
    return cut + recount if values["list"] else recount


def _feed_difference(values: Mapping[str, Any]) -> str:
    if values["left_on"]:
        return "{order} of {move.leaves} (left on {left_on}, says the shipments feed)"
    if values["was_due"]:
        return (
            "{kind} {units:,} {route} on {move.leaves}, due {move.arrives} (the ledger had "
            "{had:,}, due {was_due})"
        )
    return "{kind} {units:,} {route} on {move.leaves} (the ledger had {had:,})"


def _amendment(values: Mapping[str, Any]) -> str:
    now = "is {units:,}, due {move.arrives}" if values["units"] else "is declined"
    was = " (it was {move.units:,})" if values["units"] != values["move"].units else ""
    return "the {kind} {route} " + now + was


def _out_of_service(values: Mapping[str, Any]) -> str:
    until = "in turnaround until {until}" if values["in_turnaround"] else "due back {until}"
    return f"{{units:,}} in {{place:place}} ({until if values['until'] else 'no date'})"


BOOKS = {
    Kind.BELOW_ZERO: Words(
        "The books put {below_zero:below}.",
        _below_zero_advice,
        "order {id} ({verb} {units:,} {route}; {lacks:,} too many)",
        "BOOKS BELOW ZERO",
        "These orders take units that are not there: {list}. Do not act on them until a planner "
        "has.",
    ),
    Kind.LAPSED: Words(
        "The orders of {days:listed} reached no planner and have lapsed ({list}).",
        "This plan takes them as not shipped.",
        "{order}",
        for_region="Earlier orders reached no planner and have lapsed ({list}).",
    ),
    Kind.REPLACED: Words(
        "This plan replaces today's earlier orders, which nobody had confirmed ({list}). Do not "
        "ship those.",
        subject="{order}",
    ),
    Kind.MAIL_UNCONFIRMED: Words(
        "The mail server never confirmed the plan of {day}. Its orders count as shipped ({list}).",
        "If you did not get that plan, cancel them.",
        "{order}",
        for_region="Earlier orders may have reached no planner, yet count as shipped ({list}).",
    ),
    Kind.OPENING_EDITED: Words(
        lambda values: (
            ('depots."{depot}".units' if values.get("depot") else "supply.stockpile")
            + " is now {stated:,}, but it only opens the books, which it did on {day} with "
            "{opened:,}. The edit has no effect."
        ),
        lambda values: (
            "To record a new count, use `ventplan counts enter "
            + ("{depot}" if values.get("depot") else "stockpile")
            + "`, or a row of that name in the inventory."
        ),
    ),
    Kind.NEW_DEPOT: Words(
        "A new depot adds units to the books: {list}.",
        "If those came from another depot, they now count twice: enter that one's new count.",
        "{place} ({units:,})",
    ),
    Kind.NOT_RECOUNTED: Words(
        "The newest inventory has no count for {list}. The last count is rolled forward.",
        subject="{place} (last counted {day})",
    ),
    Kind.NOT_TYPED: Words(
        "Nobody has entered today's count for {list}.",
        "The plan works from older figures there, if it has any.",
        for_region="Today's count is missing for {list}. Enter it on your page: plans follow the "
        "counts.",
    ),
    Kind.NEW_REGION: Words(
        "New in the inventory: {list}.",
        "If that is a known region renamed, its units now count twice: have the operator add an "
        "alias.",
    ),
    Kind.BORROWED_UNCOUNTED: Words(
        "The units sent to {list} keep failing to show in the counts.",
        lambda values: (
            "If the counts there hold only a region's own units, and leave out borrowed ones, the "
            "same units are being ordered again and again. In that case decline today's orders "
            "there, and have the operator set "
            + (
                "inventory.own_units_only = true."
                if values["everywhere"]
                else "own_units_only = true under [regions.NAME]."
            )
        ),
        headline="COUNTS MAY LEAVE OUT BORROWED UNITS",
        for_region="The units sent to {list} keep failing to show in the counts. Count borrowed "
        "units too, or tell the planners that none came.",
    ),
    Kind.DISPUTED: Words(
        "A count contradicts what is on record for {list}.",
        "The record stands, and the stock follows the count, so the same units may be on the books "
        "twice or not at all. Correct whichever is wrong.",
        "order {id} ({order}; the count in {counted_in:place})",
    ),
    Kind.OVERTURNED: Words(
        "A planner cut or declined {list}, but a later count shows that the units came.",
        "They count as shipped. If that is right, amend the order to match.",
        _NUMBERED,
    ),
    Kind.DELIVERY_UNSEEN: Words(
        "The count lacks a delivery that was due: {list}.",
        "The plan does without the units that are not there. If they are still to come, undo the "
        "delivery and enter it for its new day.",
        "{change}",
    ),
    Kind.OUTDATED: Words(
        "A count has been corrected since these orders were made from it: {list}.",
        '"Confirm all" leaves them out. Replace them, on the board or with `ventplan revise '
        "--replace`, or answer each by itself.",
        _NUMBERED,
    ),
    Kind.BOOKS_CORRECTED: Words(
        "This is the first plan to check earlier orders against the counts, and it has corrected "
        "the books. Units that never left: {unshipped:,}. Units that are missing: {missing:,}.",
        lambda values: (
            ("The stockpile has {now:,}, not {was:,}. " if values["now"] != values["was"] else "")
            + "Debts have changed to match. Earlier reports stay as they were."
        ),
        headline="BOOKS CORRECTED",
    ),
    Kind.FEED_DIFFERS: Words(
        "The shipments feed changes the ledger: {list}.",
        "An order that it does not list still counts as shipped, so cancel any that one of these "
        "replaced.",
        _feed_difference,
    ),
    Kind.FEED_LISTS_LOAN: Words(
        "The shipments feed seems to list {list} as a send or a recall.",
        f"It counts once, as the loan. {_SETTLE}",
        "{order}",
    ),
    Kind.FEED_MAY_LIST_LOAN: Words(
        "The shipments feed has a send or a recall that was not ordered, beside {list}.",
        f"If that is the loan, it now counts twice: cancel the loan. {_SETTLE}",
        "{order}",
    ),
    Kind.FEED_BELOW_RECEIPT: Words(
        "The shipments feed lists fewer units for {list} than a receipt says came.",
        "The receipt stands. Correct whichever is wrong.",
        "{order}",
    ),
    Kind.FEED_DROPPED: Words(
        "The shipments feed no longer lists {list}.",
        "That still counts as shipped. If it was a mistake, list that region and day with 0.",
        "{kind} {units:,} {route}",
    ),
    Kind.AMENDED: Words(
        "Changed by planners or regions, and not ordered again today: {list}.", subject=_amendment
    ),
    Kind.HOLDS: Words("Holds in force: {list}.", subject="{hold}"),
    Kind.DELIVERIES: Words("Deliveries due: {list}.", subject="{change}"),
    Kind.WRITE_OFFS: Words("Written off: {list}.", subject="{change}"),
    Kind.OUT_OF_SERVICE: Words("Out of service: {list}.", subject=_out_of_service),
    Kind.REPAIR_OVERDUE: Words(
        "These repairs are overdue, and no plan counts on them: {list}.",
        "Return the units to service, give a new date, or write them off.",
        "{units:,} in {place:place} (due {until})",
    ),
    Kind.NEW_SERVICE: Words(
        "What is out of service has changed for {list}.", subject="{place:place}"
    ),
    Kind.NEW_PHASE: Words("The incident's phase, name or date has changed."),
    Kind.NEW_COUNTS: Words("The count has changed for {list}.", subject="{place:place}"),
    Kind.NEW_ANSWERS: Words("People have added or changed {list}.", subject=_AS_IT_IS_NOW),
    Kind.NEW_HOLDS: Words("A hold was put or lifted for {list}."),
    Kind.NEW_STOCK: Words(
        "A delivery or a write-off was entered or undone for {list}.", subject="{place:place}"
    ),
    Kind.NEW_EVIDENCE: Words(
        "The counts or the shipments feed have changed {list}.", subject=_AS_IT_IS_NOW
    ),
    Kind.NEW_FORECAST: Words("The outside forecast is new."),
    Kind.NEW_LANES: Words("The lanes have changed."),
}
