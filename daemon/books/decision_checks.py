"""Checks on new decisions: refuse an impossible one, and question or warn of a doubtful one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from daemon.books.decision_context import DecisionContext
from daemon.books.ledger import Ledger
from daemon.books.questions import Question, Questioned
from daemon.store.tables import Run
from model.errors import InputError
from model.ledger.accounts import Accounts
from model.ledger.count_matching import MATCHING
from model.ledger.decisions import Decision
from model.ledger.orders import Finding, Order
from model.ledger.records import Shipment
from reports.rendering.templating import counted
from reports.wording.decision_wording import hold_in_words, place_in_words


def check_decisions(
    context: DecisionContext, decisions: Sequence[Decision], before: Ledger, after: Ledger
) -> list[Decision]:
    """Return the decisions with their caveats. Raise if one takes units that a place did not have.

    `before` and `after` are the ledger without and with all of them.
    """
    was, now = before.accounts, after.accounts
    answers = ((each.before, each.after) for each in decisions if each.before and each.after)
    doubts = [*context.to_ask, *(doubt for pair in answers for doubt in _denials(*pair, was))]
    if doubts and not context.is_sure:
        raise Questioned(*doubts)
    owed = {row.run_id for row in context.store.outbox.undelivered() if row.kind == "plan"}
    checked: list[Decision] = []
    for decision in decisions:
        if decision.after:
            decision = replace(decision, after=now.with_finding(decision.after))
        new = next(iter(before.renamed(_new_shipments(decision))), None)
        if new and decision.undoes is None:  # an undo only restores what was
            _refuse_overdraft(new, now)
        caveats = [*decision.caveats, *_hold_conflicts(decision, before, context.plan)]
        if (order := decision.after) and decision.action != "reference":
            shown = was.findings.get(order.id, Finding())
            caveats += _contradictions(order, shown, was, now)
        if new and not decision.removed:
            caveats += _possible_duplicates(new, was)
        if context.plan.id in owed:
            caveats += _outdated_email(decision, context.plan)
        if len(checked) == len(decisions) - 1:
            caveats += _new_overdrafts(was, now)
        checked.append(replace(decision, caveats=tuple(caveats)))
    return checked


def _denials(before: Order, order: Order, accounts: Accounts) -> Iterator[Question]:
    """Doubt an answer by which units that a count shows to have arrived go back, or are lost."""
    shown, target = before.finding, place_in_words(order.target)
    back = f"They would be on the books of {place_in_words(order.source)} too."
    is_disputed = accounts.disputed.get(order.id) == order.target
    if before.lost and is_disputed and order.units < before.units:
        yield Question(f"The count in {target} seems to hold order {order.id}'s units. {back}")
    if order.received_by:  # a receipt outranks the count
        return
    kept = order.units - order.lost
    allowed_error = MATCHING.least_drift + MATCHING.arrival_share * shown.seen if kept else 0
    if kept < before.units - before.lost and shown.seen - kept > allowed_error:
        yield Question(
            f"The count of {shown.seen_on} in {target} shows that "
            f"{counted(shown.seen, 'unit')} of order {order.id} arrived. "
            + ("They would count as lost." if order.lost else back),
            needs_yes=not order.lost,
        )


def _new_shipments(decision: Decision) -> list[Shipment]:
    """The shipment that the decision puts on record, or makes larger."""
    if decision.after is None:
        return decision.added
    was = decision.before.units if decision.before else 0
    return [decision.after.shipment] if decision.after.units > was else []


def _refuse_overdraft(shipment: Shipment, after: Accounts) -> None:
    place, day = shipment.source, shipment.leaves
    if place is None or place not in after.books.places:
        return
    stock = after.evening_stock(place)
    if day not in stock:
        raise InputError(
            f"The books of {place_in_words(place)} open on {min(stock)}, so {day} is too early."
        )
    if stock[day] >= 0:
        return
    on_record = (move.shipment for move in after.moves)
    others = sum(s.units for s in on_record if (s.source, s.leaves) == (place, day))
    others -= shipment.units
    after_others = f" once {others:,} have left under other entries" if others else ""
    if others >= -stock[day]:
        after_others += ". Lower those first"
    raise InputError(
        f"{shipment.units:,} cannot have left {place_in_words(place)} on {day}: the books give it "
        f"{max(stock[day] + shipment.units, 0):,}{after_others}. If it really had more, correct "
        "the count, under Counts in the console or with `ventplan counts enter`, or enter the "
        "units that came as a delivery."
    )


def _new_overdrafts(before: Accounts, after: Accounts) -> Iterator[str]:
    for place, units in after.overdrawn.items():
        if units > before.overdrawn.get(place, 0):
            yield (
                f"The orders now take {units:,} more than {place_in_words(place)} has. Cut them "
                "to fit, on the board or with `ventplan orders fit`."
            )


def _hold_conflicts(decision: Decision, stored: Ledger, plan: Run) -> Iterator[str]:
    if (hold := decision.hold) and decision.undoes is None:
        for order in stored.stored_orders:
            if order.date >= plan.date and order.units and hold.bars(order.shipment):
                yield (
                    f"Order {order.id} ({order}) was placed before this hold, and stands. Decline "
                    "it if it should not leave."
                )
    if decision.action in ("add", "grant") and decision.after:
        for hold in stored.holds:
            if hold.bars(decision.after.shipment):
                yield f"This goes against a hold: {hold_in_words(hold)}."


def _outdated_email(decision: Decision, plan: Run) -> Iterator[str]:
    if decision.before and decision.before.run_id == plan.id and decision.bears_on_plans:
        yield (
            "The mail with this order is still owed, and will give it as it was. Planning again "
            "replaces that mail."
        )


def _possible_duplicates(new: Shipment, before: Accounts) -> Iterator[str]:
    """Yield a caveat if the books, or a count, may already reflect the new shipment."""

    def without_departure(shipment: Shipment) -> Shipment:
        return replace(shipment, leaves=shipment.arrives)

    if without_departure(new) in (without_departure(move.shipment) for move in before.moves):
        yield f"The books had just such a {new.kind} already. If this is the same one, undo it."
    if new.is_order:
        return
    place = before.places[new.place]
    surprise = place.counted - (place.counted if place.expected is None else place.expected)
    if new.arrives < place.counted_on:
        yield (
            f"The count of {place.counted_on} is later, and is taken to reflect this. Today's "
            f"stock in {place_in_words(new.place)} stays {before.journal.level[new.place]:,}."
        )
    elif new.kind == "write-off" and new.leaves == place.counted_on and surprise < 0:
        yield (
            f"That morning's count was {-surprise:,} below the books already. If these are the "
            "same units, they are now taken off twice: undo this, and date it a day earlier."
        )


def _contradictions(order: Order, was: Finding, before: Accounts, after: Accounts) -> Iterator[str]:
    """Yield a caveat if the counts disagree with the order as a decision leaves it."""
    where = order.whereabouts
    if where.unshipped:
        yield (
            f"A count shows {counted(where.unshipped, 'unit')} of order {order.id} still in "
            f"{place_in_words(order.source)}, so they count as not shipped. If they did arrive, "
            "mark the order received."
        )
    if where.missing:
        yield (
            f"The count of {after.places[order.target].counted_on} in "
            f"{place_in_words(order.target)} lacks {counted(where.missing, 'unit')} of order "
            f"{order.id}, so they count as missing."
        )
    if was.uncovered and order.known_to_have_left:
        yield (
            f"By the books, {place_in_words(order.source)} lacked {was.uncovered:,} of these "
            "units. Enter the delivery that brought them, or count it again."
        )
    if was.seen > where.shipped:
        yield (
            f"The count of {was.seen_on} in {place_in_words(order.target)} seems to hold "
            f"{was.seen:,} of the units of order {order.id}, so some now count twice. If they did "
            f"leave, amend the order to {was.seen:,}."
        )
    elif order.id in after.disputed.keys() - before.disputed.keys():
        yield (
            f"A count in {place_in_words(after.disputed[order.id])} does not show order "
            f"{order.id} as it is now recorded. The stock there follows the count."
        )
    if was.seen_on and where.delivered and not order.finding.seen and order.arrives >= was.seen_on:
        yield (
            f"The count of {was.seen_on} in {place_in_words(order.target)} seems to hold these "
            "units, so they now count twice. If so, give a day of arrival before that count."
        )
