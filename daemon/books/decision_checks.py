"""Checks on a new decision: refuse an impossible one, and attach caveats to a doubtful one."""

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
    decision: Decision, books_on: Callable[[date], StoredBooks], store: Store, plan: Run
) -> Decision:
    """Return the decision with its caveats. Raise if it takes units that a place did not have."""
    if not decision.bears_on_plans:
        return decision
    stored = books_on(decision.date)
    # Start from the books as the plan left them: its production, and its orders even if unmailed.
    production = {**stored.books.production, **stored.stored.production}
    before = stored.with_orders(replace(stored.books, production=production), stored.stored_orders)
    removed, added = stored.renamed(decision.removed), stored.renamed(decision.added)
    shipments = list(before.shipments)
    for shipment in removed:
        shipments.remove(shipment)
    after = replace(before, shipments=[*shipments, *added])

    for shipment in added:
        if shipment.units > sum(old.units for old in removed):
            _refuse_overdraft(shipment, after, stored.date)
    caveats = [
        *_later_overdrafts([*removed, *added], before, after, stored.date),
        *_hold_conflicts(decision, stored),
        *_outdated_email(decision, store, plan),
    ]
    if added and not removed:
        caveats += _possible_duplicates(added[0], before, stored.date)
    if added and removed:
        caveats += _counted_before_arrival(removed[0], added[0], before, after, stored.date)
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
    after_others = f" once {others:,} have left under other entries" if others else ""
    if others >= -stock[day]:
        after_others += ". Lower those first"
    raise InputError(
        f"{shipment.units:,} cannot have left {place_in_words(place)} on {day}: the books give it "
        f"{max(stock[day] + shipment.units, 0):,}{after_others}. If it really had more, correct "
        f'the count: enter the units that came as a delivery, or put a row for "{place}" in the '
        "inventory and plan again."
    )


def _later_overdrafts(
    shipments: list[Shipment], before: Books, after: Books, today: date
) -> Iterator[str]:
    """Yield a caveat for each place that the decision leaves unable to fill its later orders."""
    places = {place for each in shipments for place in (each.source, each.target)}
    for place in (name for name in (*after.owned, STOCKPILE) if name in places):
        was, now = (evening_stock(books, place, today) for books in (before, after))
        if short := [day for day, units in now.items() if units < min(was[day], 0)]:
            yield (
                f"The orders of {short[0]} now take {-now[short[0]]:,} more than "
                f"{place_in_words(place)} has. Lower or decline those that cannot leave."
            )


def _hold_conflicts(decision: Decision, stored: StoredBooks) -> Iterator[str]:
    if (hold := decision.hold) and decision.undoes is None:
        for order in stored.stored_orders:
            if order.date == stored.date and order.units and hold.bars(order.shipment):
                yield (
                    f"Order {order.id} ({order}) was placed before this hold, and stands. Decline "
                    "it if it should not leave."
                )
    if decision.action == "add":
        for hold in stored.holds:
            if hold.bars(decision.added[0]):
                yield f"This goes against a hold: {hold_in_words(hold)}."


def _outdated_email(decision: Decision, store: Store, plan: Run) -> Iterator[str]:
    owed = {row.run_id for row in store.outbox.undelivered() if row.kind == "plan"}
    if decision.before and decision.before.run_id == plan.id and plan.id in owed:
        yield (
            "The mail with this order is still owed, and will give it as it was. Planning again "
            "replaces that mail."
        )


def _possible_duplicates(new: Shipment, before: Books, today: date) -> Iterator[str]:
    """Yield a caveat if the books, or a count, may already reflect the new shipment."""

    def without_departure(shipment: Shipment) -> Shipment:
        return replace(shipment, leaves=shipment.arrives)

    if without_departure(new) in map(without_departure, before.shipments):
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
    """Yield a caveat if an arrival is postponed past a count that seems to include its units."""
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
    if not surprises or found_missing:
        return
    if position_on(after, today).total > position_on(before, today).total:
        yield (
            f"The count of {min(surprises)} in {place_in_words(place)} seems to hold these units, "
            "so they now count twice. If so, give a day of arrival before that count."
        )
