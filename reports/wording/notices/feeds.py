"""Notices about the day and its feeds."""

from model.notice_kinds import Kind
from reports.wording.notices.words import Words

FEEDS = {
    Kind.TEXT: Words("{text}"),
    **dict.fromkeys(
        (Kind.STORED_TEXT, Kind.STORED_BELOW_ZERO),
        Words("{before}{list}{after}", "{more}", "{words}", "{headline}"),
    ),
    Kind.LOOK_BACK: Words(
        "A later date is planned already, so this is a look back: it places no orders and is not "
        "mailed.",
        "If that later date is a mistake, withdraw its plan.",
        headline="LOOK BACK, DO NOT SHIP",
    ),
    Kind.FUTURE_DATE: Words(
        "This plan was made before its date.",
        "If the date is a mistake, ship nothing and withdraw the plan: until then, no earlier day "
        "can be planned.",
        headline="FUTURE DATE",
    ),
    Kind.FEED_UNUSABLE: Words("Today's {feed} could not be used.", "{error}"),
    Kind.FALLBACK_IN_USE: Words("A fallback {feed} source is in use.", "{error}"),
    Kind.FAULT_ACCEPTED: Words("Accepted by an operator in spite of this: {fault}"),
    Kind.LAST_GOOD_FILE: Words(
        "Today's {feed} could not be used. This plan rests on the last good {feed}, which is "
        "{age:#day} old.",
        headline="{feed} {age:#day} old",
    ),
    Kind.STALE_FEED: Words(
        "The newest {feed} is {age:#day} old.", headline="{feed} {age:#day} old"
    ),
    Kind.FORECAST_LOST: Words(
        "The outside forecast could not be used. This plan rests on reported need alone.",
        headline="no outside forecast",
    ),
    Kind.CENSUS_LOST: Words(
        "The census could not be used, so this plan does not know its patients.",
        headline="no census",
    ),
    Kind.SHIPMENTS_LOST: Words(
        "The shipments feed could not be used.",
        "Orders that it has not confirmed count as carried out.",
        headline="shipments feed down",
    ),
    Kind.LANES_LOST: Words(
        "Today's lanes could not be used.",
        "This plan rests on the last good file of them.",
        headline="old lanes",
    ),
    Kind.UNKNOWN_FOLLOWED: Words(
        'mail.follow: {address} hears nothing of "{name}", which is not in the plan.{suggestion}'
    ),
    Kind.OPERATOR_TROUBLE: Words(
        "Something in today's input or set-up needs the operator's attention, and could make these "
        "orders wrong.",
        "The operator's notice and the console say what.",
    ),
}
