"""Questions about what a person has typed, and caveats on a decision that is recorded."""

from collections.abc import Mapping
from typing import Any

from model.notice_kinds import Kind
from reports.wording.notices.words import Words

_BACK = "They would be on the books of {source:place} too."


def _unit_elsewhere(values: Mapping[str, Any]) -> str:
    if "by" not in values:
        return "{serial}"
    return (
        "{serial} (in {at:place}, by order {by})"
        if values["at"]
        else "{serial} (lost on order {by})"
    )


DECISIONS = {
    Kind.FAR_FROM_ORDER: Words("The order was for {usual:,}, and you gave {figure:,}."),
    Kind.FEW_CAME: Words("Of the {usual:,} that left, you say that only {figure:,} came."),
    Kind.LITTLE_LEFT: Words("That leaves {place:place} {figure:,} of its {usual:,} units."),
    Kind.LARGE_GROWTH: Words(
        lambda values: (
            f"That would take {'{place}' if values['place'] else 'the books'} from "
            "{usual:,} to {figure:,} units."
        )
    ),
    Kind.BEYOND_BELIEF: Words("{figure:,} is over ten times all the units on the books."),
    Kind.FAR_FROM_BOOKS: Words(
        "A count of {figure:,} on site is far from the {usual:,} that the books expect."
    ),
    Kind.FAR_FROM_NEED: Words("A need of {figure:,} is far from the {usual:,} last reported."),
    Kind.MANY_WAITING: Words("{figure:,} waiting are far above the {usual:,} last reported."),
    Kind.FIRST_WAITING: Words("{figure:,} are waiting, and none were reported before."),
    Kind.MORE_THAN_UNITS: Words("{in_use:,} in use are more than the {on_site:#unit} on site."),
    Kind.OTHERS_MORE_THAN_UNITS: Words(
        "With the other patients, {used:,} would be on units, of only {on_site:,} on site."
    ),
    Kind.MORE_THAN_STAFF: Words(
        "{in_use:,} in use are more than the {staffed:,} that there is staff for."
    ),
    Kind.DENIES_DISPUTED: Words(
        "The count in {target:place} seems to hold order {id}'s units.", _BACK
    ),
    Kind.DENIES_ARRIVAL: Words(
        "The count of {day} in {target:place} shows that {units:#unit} of order {id} arrived.",
        lambda values: "They would count as lost." if values["lost"] else _BACK,
    ),
    Kind.TAKES_OUT_OF_SERVICE: Words(
        "That leaves {place:place} {units:,} short of the units that are out of service there.",
        "If those are fit to ship, return them to service. If not, lower its orders.",
    ),
    Kind.NOT_ITS_REGION: Words("By the settings, {depot:place} does not serve {region}."),
    Kind.SERIAL_ELSEWHERE: Words(
        "The books do not have these in {source:place}: {list}.", subject=_unit_elsewhere
    ),
    Kind.TAKEN_AS_BROKEN: Words(
        "The write-off is taken to be of {units:#unit} that were out of service.",
        "If they were in service, undo it, and say so: `ventplan stock write-off --in-service`.",
    ),
    Kind.ENDS_INCIDENT: Words("This ends {name}, and opens a new incident."),
    Kind.STILL_OUT: Words(
        "{units:#borrowed unit} will stay out, since no plan orders anything on standby.",
        "To call them home, stand down first.",
    ),
    Kind.OVERDRAWS: Words(
        "The orders now take {units:,} more than {place:place} has.",
        "Cut them to fit, on the board or with `ventplan orders fit`.",
    ),
    Kind.ORDER_BEFORE_HOLD: Words(
        "{list} was placed before this hold, and stands.",
        "Decline it if it should not leave.",
        "Order {id} ({order})",
    ),
    Kind.AGAINST_HOLD: Words("This goes against a hold: {list}.", subject="{hold}"),
    Kind.MAIL_STILL_OWED: Words(
        "The mail with this order is still owed, and will give it as it was.",
        "Planning again replaces that mail.",
    ),
    Kind.REPEATED: Words(
        "The books had just such a {what} already.", "If this is the same one, undo it."
    ),
    Kind.BEFORE_COUNT: Words(
        "The count of {day} is later, and is taken to reflect this.",
        "Today's stock in {place:place} stays {units:,}.",
    ),
    Kind.OFF_TWICE: Words(
        "That morning's count was {units:,} below the books already.",
        "If these are the same units, they are now taken off twice: undo this, and date it a day "
        "earlier.",
    ),
    Kind.STILL_AT_SOURCE: Words(
        "A count shows {units:#unit} of order {id} still in {source:place}, so they count as not "
        "shipped.",
        "If they did arrive, mark the order received.",
    ),
    Kind.COUNT_LACKS: Words(
        "The count of {day} in {target:place} lacks {units:#unit} of order {id}, so they count as "
        "missing."
    ),
    Kind.SOURCE_LACKED: Words(
        "By the books, {source:place} lacked {units:,} of these units.",
        "Enter the delivery that brought them, or count it again.",
    ),
    Kind.COUNTS_TWICE: Words(
        "The count of {day} in {target:place} seems to hold {units:,} of the units of order {id}, "
        "so some now count twice.",
        "If they did leave, amend the order to {units:,}.",
    ),
    Kind.COUNT_DISAGREES: Words(
        "A count in {place:place} does not show order {id} as it is now recorded.",
        "The stock there follows the count.",
    ),
    Kind.ARRIVES_TWICE: Words(
        "The count of {day} in {target:place} seems to hold these units, so they now count twice.",
        "If so, give a day of arrival before that count.",
    ),
    Kind.TAKEN_AS_LOST: Words(
        "Order {id} to {target:place} is missing just that many. So those are recorded as lost on "
        "the way, and the units on site are as before.",
        "To write off units on site, undo this and use `ventplan stock write-off --on-site`.",
    ),
}
