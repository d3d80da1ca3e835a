"""Post the counts, shipments and production in the journal, one day after another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

from model.ledger.books import Books, BroughtForward
from model.ledger.count_evidence import CountEvidence, PlaceCounts
from model.ledger.doubtful_counts import BelievedCounts
from model.ledger.journal import Account, Elsewhere, Entry, Journal
from model.ledger.orders import Order
from model.ledger.records import Shipment
from model.ledger.tracked_move import Stage, TrackedMove


@dataclass
class Posting:
    """The accounts while they are being kept: what is still to be posted, and what has been."""

    books: Books
    counts: dict[date, dict[str, int]]  # of units
    departures: dict[date, list[TrackedMove]]
    opened: Mapping[str, date]  # each place's first count

    next_day: date
    journal: Journal
    places: dict[Account, PlaceCounts]
    moves: list[TrackedMove]  # in the order in which they left
    mornings: dict[date, Mapping[Account, int]]  # on site, after that day's counts

    @classmethod
    def begin(cls, books: Books, believed: BelievedCounts, today: date) -> Self:
        """Nothing is posted yet, but for the balances of a closing."""
        counts = counts_by_day(books, believed)
        opened = {place: day for day in sorted(counts, reverse=True) for place in counts[day]}
        departures: dict[date, list[TrackedMove]] = defaultdict(list)
        for move in _tracked_moves(books, opened, today):
            departures[move.shipment.leaves].append(move)

        journal, forward = Journal(), books.forward or BroughtForward()
        places: dict[Account, PlaceCounts] = defaultdict(PlaceCounts)
        earlier = (m for day in sorted(departures) if day < forward.date for m in departures[day])
        moves = _bring_forward(forward, earlier, journal, places)
        first = forward.date if books.forward else min([*counts, *departures])
        return cls(books, counts, departures, opened, first, journal, places, moves, {})

    def post_through(self, last: date) -> None:
        books, journal, opened = self.books, self.journal, self.opened
        evidence = CountEvidence(
            journal, self.places, books.own_units_only, books.counts_are_evidence, books.depots
        )
        travelling = [move for move in self.moves if move.units[Stage.UNDER_WAY]]
        while (day := self.next_day) <= last:
            travelling += evidence.enter(day, self.counts.get(day, {}))
            self.mornings[day] = {n: journal.level[n] for n in opened if opened[n] <= day}
            for depot in (name for name in books.depots if opened[name] <= day):
                made = books.production.get((depot, day), 0)
                journal.post(Entry(day, Elsewhere.OUTSIDE, depot, made, "production"))
            for move in self.departures.get(day, ()):
                _depart(move, journal, self.places)
                self.moves.append(move)
                travelling.append(move)
            for move in travelling:
                if move.units[Stage.UNDER_WAY] and move.due <= day and not move.withheld:
                    move.land(journal, day)
            travelling = [move for move in travelling if move.units[Stage.UNDER_WAY]]
            self.next_day += timedelta(1)


def _bring_forward(
    forward: BroughtForward,
    earlier: Iterable[TrackedMove],
    journal: Journal,
    places: dict[Account, PlaceCounts],
) -> list[TrackedMove]:
    """Enter the closing's balances, and return the earlier moves that it left open."""
    balances: list[tuple[Account, int]] = [*forward.on_site.items()]
    balances += [(Elsewhere.UNDER_WAY, forward.under_way), (Elsewhere.MISSING, forward.missing)]
    for account, units in balances:
        journal.post(Entry(forward.date, Elsewhere.OPENING, account, units, "brought forward"))
    journal.borrowed.update(forward.borrowed)
    places.update(deepcopy(forward.places).items())
    moves = [
        TrackedMove(move.shipment, move.order, move.source, move.target, *deepcopy(progress))
        for move in earlier
        if (progress := forward.moves.get(move.key))
    ]
    for move in moves:
        places[move.source].open_moves.append(move)
        places[move.target].open_moves.append(move)
    return moves


def counts_by_day(books: Books, believed: BelievedCounts) -> dict[date, dict[str, int]]:
    """The counts of units, with each depot's opening balance unless it was counted by then."""
    counts: dict[date, dict[str, int]] = defaultdict(dict)
    for place in books.places:
        for count in believed.by_place.get(place, ()):
            if count.ventilators is not None:
                counts[count.date][place] = count.ventilators
    for opening in books.openings:
        if not any(opening.region in counts[day] for day in counts if day <= opening.date):
            counts[opening.date][opening.region] = opening.ventilators or 0
    return counts


def _tracked_moves(books: Books, opened: Mapping[str, date], today: date) -> Iterator[TrackedMove]:
    def account(place: str | None, day: date) -> Account:
        if place is None or place not in opened:
            return Elsewhere.OUTSIDE
        return place if day >= opened[place] else Elsewhere.OPENING  # its first count reflects it

    shipments: list[tuple[Shipment, Order | None]] = [(o.shipment, o) for o in books.orders]
    for shipment, order in [*shipments, *((shipment, None) for shipment in books.shipments)]:
        if shipment.leaves <= today and (
            shipment.units or (order and (order.disobeyed or order.cut))
        ):
            source = account(shipment.source, shipment.leaves)
            target = account(shipment.target, shipment.arrives)
            yield TrackedMove(shipment, order, source, target, shipment.arrives)


def _depart(move: TrackedMove, journal: Journal, places: Mapping[Account, PlaceCounts]) -> None:
    shipment, source = move.shipment, places[move.source]
    move.doubted = source.disobeyed_on is not None and not shipment.is_from_depot
    move.units[Stage.AT_SOURCE] = shipment.units
    move.shift(journal, shipment.leaves, Stage.AT_SOURCE, Stage.UNDER_WAY, shipment.units)
    move.units[Stage.CUT] = move.order.cut if move.order else 0
    if move.order and move.order.lost:
        move.shift(journal, shipment.leaves, Stage.UNDER_WAY, Stage.LOST, move.order.lost)
    if move.order and move.order.disobeyed:
        source.disobeyed_on = shipment.leaves
    if any(move.units):
        source.open_moves.append(move)
        places[move.target].open_moves.append(move)
