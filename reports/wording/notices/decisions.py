"""Questions about what a person has typed, and caveats on a decision that is recorded."""

from model.notice_kinds import Kind
from reports.wording.notices.words import Words

_BACK = "They would be on the books of {source:place} too."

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
