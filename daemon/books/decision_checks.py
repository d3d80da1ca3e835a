"""Checks on new decisions: refuse an impossible one, and question or warn of a doubtful one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from daemon.books.decision_context import DecisionContext
from daemon.books.ledger import Ledger
from daemon.books.questions import Question, Questioned
from daemon.store.tables import Run
from model.errors import InputError
from model.ledger.accounts import Accounts
from model.ledger.count_matching import MATCHING
from model.ledger.decisions import Decision
from model.ledger.orders import Finding, Order
from model.ledger.places import STOCKPILE
from model.ledger.records import Shipment
from model.notice import Notice, Subject
from model.notice_kinds import Kind


def check_decisions(
    context: DecisionContext, decisions: Sequence[Decision], before: Ledger, after: Ledger
) -> Iterator[tuple[Decision, list[Notice]]]:
    """Yield each decision with its caveats. Raise if one takes units that a place did not have.

    `before` and `after` are the ledger without and with all of them.
    """
    was, now = before.accounts, after.accounts
    answers = ((each.before, each.after) for each in decisions if each.before and each.after)
    doubts = [*context.to_ask, *(doubt for pair in answers for doubt in _denials(*pair, was))]
    unfit = [*_taken_while_out_of_service(was, now)]
    if any(each.after and each.undoes is None and _new_shipments(each) for each in decisions):
        doubts += map(Question, unfit)
    if doubts and not context.is_sure:
        raise Questioned(*doubts)
    owed = {row.run_id for row in context.store.outbox.undelivered() if row.kind == "plan"}
    for number, decision in enumerate(decisions, 1):
        if decision.after:
            decision = replace(decision, after=now.with_finding(decision.after))
        new = next(iter(before.renamed(_new_shipments(decision))), None)
        if new and decision.undoes is None:  # an undo only restores what was
            _refuse_overdraft(new, now)
        caveats = [*context.caveats, *_hold_conflicts(decision, before, context.plan)]
        if (order := decision.after) and not decision.is_paperwork:
            shown = was.findings.get(order.id, Finding())
            caveats += _contradictions(order, shown, was, now)
        if new and not decision.removed:
            caveats += _possible_duplicates(new, was)
        is_in_plans_mail = decision.before and decision.before.run_id == context.plan.id
        if context.plan.id in owed and is_in_plans_mail and decision.bears_on_plans:
            caveats.append(Notice(Kind.MAIL_STILL_OWED))
        if number == len(decisions):
            caveats += [*_new_overdrafts(was, now), *unfit]
        yield decision, caveats


def _about(order: Order) -> partial[Notice]:
    """Makes notices that have the order's number and ends among their values."""
    return partial(Notice.of, id=order.id, source=order.source, target=order.target)


def _denials(before: Order, order: Order, accounts: Accounts) -> Iterator[Question]:
    """Doubt an answer by which units that a count shows to have arrived go back, or are lost."""
    shown, notice = before.finding, _about(order)
    is_disputed = accounts.disputed.get(order.id) == order.target
    if before.lost and is_disputed and order.units < before.units:
        yield Question(notice(Kind.DENIES_DISPUTED))
    if order.received_by:  # a receipt outranks the count
        return
    kept = order.units - order.lost
    allowed_error = MATCHING.least_drift + MATCHING.arrival_share * shown.seen if kept else 0
    if kept < before.units - before.lost and shown.seen - kept > allowed_error:
        doubt = notice(Kind.DENIES_ARRIVAL, day=shown.seen_on, units=shown.seen, lost=order.lost)
        yield Question(doubt, needs_yes=not order.lost)


def _new_shipments(decision: Decision) -> list[Shipment]:
    """The shipment that the decision puts on record, or makes larger."""
    if decision.after is None:
        return decision.added
    before = decision.before
    was = before.units if before and before.source == decision.after.source else 0
    return [decision.after.shipment] if decision.after.units > was else []


def _refuse_overdraft(shipment: Shipment, after: Accounts) -> None:
    place, day = shipment.source, shipment.leaves
    if place is None or place not in after.books.places:
        return
    stock, name = after.evening_stock(place), f"the {place}" if place == STOCKPILE else place
    if day not in stock:
        raise InputError(f"The books of {name} open on {min(stock)}, so {day} is too early.")
    if stock[day] >= 0:
        return
    on_record = (move.shipment for move in after.moves)
    others = sum(s.units for s in on_record if (s.source, s.leaves) == (place, day))
    others -= shipment.units
    after_others = f" once {others:,} have left under other entries" if others else ""
    if others >= -stock[day]:
        after_others += ". Lower those first"
    raise InputError(
        f"{shipment.units:,} cannot have left {name} on {day}: the books give it "
        f"{max(stock[day] + shipment.units, 0):,}{after_others}. If it really had more, correct "
        "the count, under Counts in the console or with `ventplan counts enter`, or enter the "
        "units that came as a delivery."
    )


def _new_overdrafts(before: Accounts, after: Accounts) -> Iterator[Notice]:
    for place, units in after.overdrawn.items():
        if units > before.overdrawn.get(place, 0):
            yield Notice.of(Kind.OVERDRAWS, place=place, units=units)


def _taken_while_out_of_service(before: Accounts, after: Accounts) -> Iterator[Notice]:
    for place in after.out_of_service_on_record:
        units = -after.in_service(place)
        if units > max(-before.in_service(place), 0) and place not in after.overdrawn:
            yield Notice.of(Kind.TAKES_OUT_OF_SERVICE, place=place, units=units)


def _hold_conflicts(decision: Decision, stored: Ledger, plan: Run) -> Iterator[Notice]:
    if (hold := decision.hold) and decision.undoes is None:
        for order in stored.stored_orders:
            if order.date >= plan.date and order.units and hold.bars(order.shipment):
                yield Notice.about_orders(Kind.ORDER_BEFORE_HOLD, [order])
    if decision.action in ("add", "grant") and decision.after:
        for hold in stored.holds:
            if hold.bars(decision.after.shipment):
                yield Notice.of(Kind.AGAINST_HOLD, Subject.hold(hold))


def _possible_duplicates(new: Shipment, before: Accounts) -> Iterator[Notice]:
    """Yield a caveat if the books, or a count, may already reflect the new shipment."""

    def without_departure(shipment: Shipment) -> Shipment:
        return replace(shipment, leaves=shipment.arrives)

    if without_departure(new) in (without_departure(move.shipment) for move in before.moves):
        yield Notice.of(Kind.REPEATED, what=new.kind)
    if new.is_order:
        return
    place = before.places[new.place]
    surprise = place.counted - (place.counted if place.expected is None else place.expected)
    if new.arrives < place.counted_on:
        units = before.journal.level[new.place]
        yield Notice.of(Kind.BEFORE_COUNT, day=place.counted_on, place=new.place, units=units)
    elif new.kind == "write-off" and new.leaves == place.counted_on and surprise < 0:
        yield Notice.of(Kind.OFF_TWICE, units=-surprise)


def _contradictions(
    order: Order, was: Finding, before: Accounts, after: Accounts
) -> Iterator[Notice]:
    """Yield a caveat if the counts disagree with the order as a decision leaves it."""
    where, notice = order.whereabouts, _about(order)
    if where.unshipped:
        yield notice(Kind.STILL_AT_SOURCE, units=where.unshipped)
    if where.missing:
        yield notice(
            Kind.COUNT_LACKS, day=after.places[order.target].counted_on, units=where.missing
        )
    if was.uncovered and order.known_to_have_left:
        yield notice(Kind.SOURCE_LACKED, units=was.uncovered)
    if was.seen > where.shipped:
        yield notice(Kind.COUNTS_TWICE, day=was.seen_on, units=was.seen)
    elif order.id in after.disputed.keys() - before.disputed.keys():
        yield notice(Kind.COUNT_DISAGREES, place=after.disputed[order.id])
    if was.seen_on and where.delivered and not order.finding.seen and order.arrives >= was.seen_on:
        yield notice(Kind.ARRIVES_TWICE, day=was.seen_on)
