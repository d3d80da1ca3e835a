"""Answers to orders, from planners and regions. Each returns none if nothing would change."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

from daemon.books import questions, undoing
from daemon.books.decision_context import DecisionContext, StaleView, one_line
from daemon.books.order_rules import travel_days
from ingest.findings import first_few
from model.allocation.lanes import Geography, Lane
from model.errors import InputError
from model.ledger import life_cycle
from model.ledger.decisions import Decision, LogAction, in_effect
from model.ledger.life_cycle import Action
from model.ledger.orders import YET_TO_LEAVE, Order, Role, State
from model.notice import Notice
from model.notice_kinds import Kind

SeenVersions = Mapping[int, str]  # by order number, the order's version when the person looked


def answer(
    context: DecisionContext,
    number: int,
    seen: str,
    action: Action,
    units: int | None = None,
    day: date | None = None,
    role: Role = Role.PLANNER,
    not_come: Sequence[str] = (),
    depot: str = "",
) -> list[Decision]:
    """Do what the life cycle allows. `units` and `day` are those that leave, or that came.

    A receipt may name the serial numbers that have `not_come`.
    """
    order = context.order_as_seen(number, seen, role)
    if not_come and units is None:
        units = max((order.whereabouts.shipped or order.units) - len(not_come), 0)
    action = _meant(order, action, units, day)
    if _is_so_already(order, action):
        return []
    if refusal := life_cycle.refusal(order, role, action, context.today):
        raise StaleView(f"Nothing is recorded. Order {number} {refusal}.")
    if action is Action.UNDO_RECEIPT:
        entries = in_effect(context.store.decisions.about_order(number))
        return undoing.undo(context, max(e.id for e in entries if e.action == "receive"))
    if action is Action.CHANGE_DEPOT:
        return _change_depot(context, order, depot)
    logged_as, after = _answered(context, order, action, role, units, day)
    if action is Action.RECEIVE:
        after = life_cycle.with_unticked(after, not_come)
    if after == order and action is not Action.ACCEPT:
        return []
    return [Decision(logged_as, order.date, before=order, after=after)]


def _meant(order: Order, action: Action, units: int | None, day: date | None) -> Action:
    """What a change comes to, if it leaves the order as it is or with no units."""
    unchanged = units in (None, order.units) and day in (None, order.arrives)
    if action is Action.AMEND and units == 0:
        return Action.DECLINE
    if action is Action.AMEND and unchanged and order.awaits_go_ahead:
        return Action.CONFIRM
    if action is Action.CUT and units == 0:
        return Action.REFUSE
    return Action.ACCEPT if action is Action.CUT and unchanged else action


def _is_so_already(order: Order, action: Action) -> bool:
    """An answer that comes a second time is no error."""
    state, where = order.state, order.whereabouts
    match action:
        case Action.CONFIRM:
            return (
                where.delivered > 0 and not order.awaits_go_ahead and state is not State.UNCOVERED
            )
        case Action.DECLINE | Action.REFUSE:
            return not sum(where)
        case Action.LOSE:
            return where.lost > 0 and not (where.expected or where.missing or order.received_by)
        case Action.ACCEPT:
            return state in YET_TO_LEAVE and order.accepted_by is not None
        case _:
            return False


def _answered(
    context: DecisionContext,
    order: Order,
    action: Action,
    role: Role,
    units: int | None,
    day: date | None,
) -> tuple[LogAction, Order]:
    """The answer's name in the log, and the order as it leaves it."""
    where, today = order.whereabouts, context.ledger.date
    match action:
        case Action.CONFIRM:
            return "confirm", life_cycle.confirmed(order)
        case Action.ACCEPT:
            return "accept", order
        case Action.LOSE:
            return "lose", life_cycle.called_lost(order, today)
        case Action.RECEIVE:
            left = where.shipped or order.units
            if units is None:
                units = where.arrived if order.arrived_on else left
            elif units:
                context.question(units, questions.RECEIPT.doubt(units, left))
            came_on = context.event_day(day or order.arrived_on)
            return "receive", life_cycle.received(order, role, units, came_on, today)
        case Action.NEVER_LEFT:
            return "never-left", life_cycle.never_left(order, today)
        case Action.CUT | Action.REFUSE:
            units = _typed_units(context, order, units) if action is Action.CUT else 0
            if units > order.units:
                raise InputError(f"Order {order.id} asks for {order.units:,}. Give that, or fewer.")
            after = replace(life_cycle.lowered(order, units, today), stands=True)
            return "accept" if units else "refuse", after
        case Action.AMEND:
            units = _typed_units(context, order, units)
            context.event_day(order.date)  # refuses a withdrawn order that is dated in the future
            if (units, day or order.arrives) == (order.units, order.arrives):
                return "amend", order
        case _:
            units = 0
    after = life_cycle.amended(order, units, day or order.arrives, today)
    return "amend" if units else "cancel", after


def _change_depot(context: DecisionContext, order: Order, given: str) -> list[Decision]:
    if (depot := context.destination(given)) not in order.depots:
        raise InputError(f"{depot} is a region. Name a depot: {', '.join(order.depots)}.")
    if depot == order.depot:
        return []
    _question_depot(context, moved := order.with_depot(depot))
    after = life_cycle.by_depot(order, depot, _usual_arrival(context, moved))
    return [Decision("change-depot", order.date, before=order, after=after)]


def _question_depot(context: DecisionContext, order: Order) -> None:
    depots = context.ledger.books.open_depots
    if not (order.region and order.depot in depots and context.settings.depots):
        return
    if not context.policy_towards(order.region).serves[depots.index(order.depot), 0]:
        doubt = Notice.of(Kind.NOT_ITS_REGION, depot=order.depot, region=order.region)
        context.to_ask.append(questions.Question(doubt))


def _usual_arrival(context: DecisionContext, order: Order) -> date:
    lanes, geography = tuple[Lane, ...](), Geography()
    if order.kind == "loan" or context.settings.depots:
        lanes, geography = context.last_position.lanes, context.last_position.geography
    regions = sorted(context.ledger.stored.owned)
    days = travel_days(context.settings, regions, order.depots, geography, lanes)
    return order.date + timedelta(days(order.source, order.target))


def _typed_units(context: DecisionContext, order: Order, units: int | None) -> int:
    if units is None and not order.units:
        raise InputError(f"Order {order.id} has no units. If it did ship, give the units.")
    if units is None or units == order.units:
        return order.units
    doubt = questions.ORDER.doubt(units, max(order.ordered, order.units))
    if units > order.units and order.source in order.regions:
        doubt = doubt or context.doubt_about_taking(units - order.units, order.source)
    context.question(units, doubt)
    return units


def confirm(context: DecisionContext, seen: SeenVersions) -> list[Decision]:
    """Give the go-ahead for the orders, with the units that the ledger has for them."""
    orders = [context.order_as_seen(number, version) for number, version in seen.items()]
    if uncovered := [order for order in orders if order.state is State.UNCOVERED]:
        raise InputError(
            "Nothing is confirmed, because the books lack units for these orders: "
            f"{first_few(order.id for order in uncovered)}. Cut the orders to fit first, on the "
            "board or with `ventplan orders fit`."
        )
    return [each for order in seen.items() for each in answer(context, *order, Action.CONFIRM)]


def confirm_all(context: DecisionContext, seen: SeenVersions) -> list[Decision]:
    """Confirm the orders, unless a count that one was made from has been corrected meanwhile."""
    accounts = context.ledger.accounts
    if outdated := [number for number in seen if accounts.is_outdated(context.order(number))]:
        raise StaleView(
            "Nothing is confirmed, because these orders were made from a count that has just been "
            f"corrected: {first_few(outdated)}. Look at the orders again."
        )
    return confirm(context, seen)


def receive_as_due(context: DecisionContext, seen: SeenVersions) -> list[Decision]:
    """Record that each order arrived on the day that it was due."""
    orders = {number: context.order_as_seen(number, version) for number, version in seen.items()}
    if in_doubt := [n for n, o in orders.items() if o.is_in_doubt]:
        raise StaleView(
            f"Nothing is recorded, because these orders are in doubt: {first_few(in_doubt)}. "
            "Answer each of them by itself."
        )
    return [
        each
        for number, order in orders.items()
        if order.whereabouts.expected and not order.lost
        for each in answer(context, number, seen[number], Action.RECEIVE, day=order.arrives)
    ]


def fit(context: DecisionContext, seen: SeenVersions) -> list[Decision]:
    """Cut the orders that take units which their sources lack, until none does."""
    for number, version in seen.items():
        context.order_as_seen(number, version)
    accounts = context.ledger.accounts
    if accounts.overdrawn and not accounts.uncovered:
        raise InputError(
            "No order can be cut, because all are known to have left. Enter the delivery that "
            f"brought the units, or count again: {first_few(accounts.overdrawn)}."
        )
    decisions = []
    for cut in accounts.cut_to_fit().books.orders:
        if cut.units != (order := context.ledger.found_orders[cut.id]).units:
            after = life_cycle.lowered(order, cut.units, context.ledger.date)
            decisions.append(Decision("fit", order.date, before=order, after=after))
    return decisions


def set_reference(context: DecisionContext, number: int, text: str) -> list[Decision]:
    """Set the free text on an order's slip."""
    order = context.order(number)
    after = replace(order, reference=one_line(text, "reference"))
    return [] if after == order else [Decision("reference", order.date, before=order, after=after)]


def add(
    context: DecisionContext,
    source: str,
    target: str,
    units: int,
    leaves: date | None,
    arrives: date | None,
) -> list[Decision]:
    """Add a send, recall, loan or transfer that no plan ordered.

    By default it takes the policy's travel days or, for a loan, those of the newest plan's lane.
    """
    source, target = context.place(source), context.destination(target)
    leaves = context.event_day(leaves)
    if source == target:
        raise InputError(f"An order needs two places, and both of these are {source}.")
    order = Order.placed(leaves, source, target, units, 0, context.ledger.books.depots)
    context.question(
        units, context.doubt_about_taking(units, source) if source in order.regions else None
    )
    _question_depot(context, order)
    arrives = life_cycle.checked_arrival(leaves, arrives or _usual_arrival(context, order))
    order = replace(order, id=context.ledger.next_number, arrives=arrives)
    return [Decision("add", leaves, after=order)]
