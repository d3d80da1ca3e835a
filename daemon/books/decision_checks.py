"""Refuse a decision that cannot have happened, and say what else its maker should know."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta

from daemon.books.stored_books import StoredBooks
from daemon.store.store import Store
from daemon.store.tables import Run
from model.errors import InputError
from model.ledger.books import STOCKPILE, Books, Shipment
from model.ledger.decisions import Decision
from model.ledger.roll_forward import evening_stock, position_on
from reports.wording.decision_wording import hold_in_words, place_in_words


def check_decision(
    decision: Decision, on_record: Callable[[date], StoredBooks], store: Store, plan: Run
) -> Decision:
    """The decision with its caveats."""
    if not decision.bears_on_plans:
        return decision
    held = on_record(decision.date)
    # The books as the plan left them: with its production, and with orders whose mail is owed.
    production = {**held.books.production, **held.stored.production}
    before = held.entered(replace(held.books, production=production), held.stored_orders)
    removed, added = held.renamed(decision.removed), held.renamed(decision.added)
    shipments = list(before.shipments)
    for shipment in removed:
        shipments.remove(shipment)
    after = replace(before, shipments=[*shipments, *added])

    for shipment in added:
        if shipment.units > sum(old.units for old in removed):
            _refuse_overdraft(shipment, after, held.date)
    caveats = [
        *_later_overdrafts([*removed, *added], before, after, held.date),
        *_against_holds(decision, held),
        *_owed_mail(decision, store, plan),
    ]
    if added and not removed:
        caveats += _perhaps_twice(added[0], before, held.date)
    if added and removed:
        caveats += _counted_before_arrival(removed[0], added[0], before, after, held.date)
    return replace(decision, caveats=tuple(caveats))


def _refuse_overdraft(shipment: Shipment, after: Books, today: date) -> None:
    place, day = shipment.source, shipment.leaves
    if place is None or place not in (*after.owned, STOCKPILE):
        return
    stock = evening_stock(after, place, today)
    if day not in stock:
        raise InputError(
            f"The books of {place_in_words(place)} open on {min(stock)}, so {day} is too early."
        )
    if stock[day] >= 0:
        return
    others = sum(s.units for s in after.shipments if (s.source, s.leaves) == (place, day))
    others -= shipment.units
    lower = f" once {others:,} have left under other entries" if others else ""
    if others >= -stock[day]:
        lower += ". Lower those first"
    raise InputError(
        f"{shipment.units:,} cannot have left {place_in_words(place)} on {day}: the books give it "
        f"{max(stock[day] + shipment.units, 0):,}{lower}. If it really had more, correct the "
        f'count: enter the units that came as a delivery, or put a row for "{place}" in the '
        "inventory and plan again."
    )


def _later_overdrafts(
    shipments: list[Shipment], before: Books, after: Books, today: date
) -> Iterator[str]:
    """These are recorded all the same: it is the later orders that cannot be carried out."""
    places = {place for each in shipments for place in (each.source, each.target)}
    for place in (name for name in (*after.owned, STOCKPILE) if name in places):
        was, now = (evening_stock(books, place, today) for books in (before, after))
        if short := [day for day, units in now.items() if units < min(was[day], 0)]:
            yield (
                f"The orders of {short[0]} now take {-now[short[0]]:,} more than {place_in_words(place)} "
                "has. Lower or decline those that cannot leave."
            )


def _against_holds(decision: Decision, held: StoredBooks) -> Iterator[str]:
    if (hold := decision.hold) and decision.undoes is None:
        for order in held.stored_orders:
            if order.date == held.date and order.units and hold.bars(order.shipment):
                yield (
                    f"Order {order.id} ({order}) was placed before this hold, and stands. Decline "
                    "it if it should not leave."
                )
    if decision.action == "add":
        for hold in held.holds:
            if hold.bars(decision.added[0]):
                yield f"This goes against a hold: {hold_in_words(hold)}."


def _owed_mail(decision: Decision, store: Store, plan: Run) -> Iterator[str]:
    owed = {row.run_id for row in store.outbox.undelivered() if row.kind == "plan"}
    if decision.before and decision.before.run_id == plan.id and plan.id in owed:
        yield (
            "The mail with this order is still owed, and will give it as it was. Planning again "
            "replaces that mail."
        )


def _perhaps_twice(new: Shipment, before: Books, today: date) -> Iterator[str]:
    def gist(shipment: Shipment) -> Shipment:
        return replace(shipment, leaves=shipment.arrives)

    if gist(new) in map(gist, before.shipments):
        yield f"The books had just such a {new.kind} already. If this is the same one, undo it."
    if new.kind not in ("delivery", "write-off"):
        return
    now = position_on(before, today)
    place = next(place for place in (*now.regions, now.stockpile) if place.name == new.region)
    surprise = place.counted - (place.counted if place.expected is None else place.expected)
    if new.arrives < place.counted_on:
        yield (
            f"The count of {place.counted_on} is later, and is taken to reflect this. Today's "
            f"stock in {place_in_words(place.name)} stays {place.on_site:,}."
        )
    elif new.kind == "write-off" and new.leaves == place.counted_on and surprise < 0:
        yield (
            f"That morning's count was {-surprise:,} below the books already. If these are the "
            "same units, they are now taken off twice: undo this, and date it a day earlier."
        )


def _counted_before_arrival(
    old: Shipment, new: Shipment, before: Books, after: Books, today: date
) -> Iterator[str]:
    """A later arrival adds the units on top of the counts between, which may hold them."""
    place = new.target
    if new.arrives <= old.arrives or place not in (*before.owned, STOCKPILE):
        return
    stock = evening_stock(before, place, today)
    surprises = {
        count.date: count.ventilators - stock[eve]
        for count in before.counts
        if count.region == place and count.ventilators is not None
        if old.arrives < count.date <= new.arrives and (eve := count.date - timedelta(1)) in stock
    }
    found_missing = sum(surprises.values()) <= -old.units / 2
    if (
        surprises
        and not found_missing
        and position_on(after, today).total > position_on(before, today).total
    ):
        yield (
            f"The count of {min(surprises)} in {place_in_words(place)} seems to hold these units, so they now "
            "count twice. If so, give a day of arrival before that count."
        )
