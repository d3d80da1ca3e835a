"""Counts as evidence: what each one shows of the orders that leave its place or go to it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial

from model.ledger.count_matching import MATCHING, Cause, Drift, explain
from model.ledger.journal import Account, Elsewhere, Entry, Journal
from model.ledger.tracked_move import Stage, TrackedMove

_NOT_SEEN = (Stage.MISSING, Stage.UNDER_WAY, Stage.ASSUMED)


@dataclass
class PlaceCounts:
    """What is known of one place from its counts so far."""

    counted: int = 0
    counted_on: date = date.min
    expected: int | None = None  # by the books, once the count was matched to orders
    drift: Drift = field(default_factory=Drift)
    unexplained: dict[date, int] = field(default_factory=dict)  # recent, and beyond the drift
    open_moves: list[TrackedMove] = field(default_factory=list)
    disputed: list[TrackedMove] = field(default_factory=list)  # on record, but not in a count
    disobeyed_on: date | None = None  # its last order seen not to leave, until a later one does


class CountEvidence:
    """Enters each morning's counts in the journal, and moves the orders that they bear on."""

    def __init__(
        self,
        journal: Journal,
        places: dict[Account, PlaceCounts],
        own_units_only: Collection[str],
        are_evidence: bool,
        depots: Collection[str],
    ) -> None:
        self._depots = depots
        self._journal, self._places, self._day = journal, places, date.min
        self._own_units_only, self._are_evidence = own_units_only, are_evidence
        self._late_leavers: list[TrackedMove] = []

    def enter(self, day: date, counts: dict[str, int]) -> list[TrackedMove]:
        """Enter the counts, and return the orders that they show to have left late."""
        self._day, self._late_leavers = day, []
        # A depot goes last. It has the most orders, and the regions' counts rule many out.
        for name in sorted(counts, key=lambda name: (name in self._depots, name)):
            place = self._places[name]
            if place.counted_on == date.min:
                self._journal.post(Entry(day, Elsewhere.OPENING, name, counts[name], "opening"))
            else:
                self._reconcile(name, place, counts[name])
            place.counted, place.counted_on = counts[name], day
        for source, place in self._places.items():
            if place.unexplained:
                self._match_missing_to_surplus(source, place)
        return self._late_leavers

    def _reconcile(self, name: str, place: PlaceCounts, counted: int) -> None:
        """Match the count's difference to the place's open orders, and book the rest."""
        leaving = [move for move in place.open_moves if move.source == name]
        coming = [move for move in place.open_moves if move.target == name]
        for move in coming:  # even a withheld one, since this count will show if it came
            if move.due < self._day and move.units[Stage.UNDER_WAY] and self._shows(name, move, 1):
                move.land(self._journal, self._day)
        leaving_in_view = [move for move in leaving if self._shows(name, move, 1)]
        due_in_view = [move for move in coming if self._shows(name, move, -1)]

        if difference := counted - self._countable(name):
            causes = [
                *(cause for move in leaving_in_view for cause in self._at_source(place, move)),
                *(cause for move in due_in_view for cause in self._not_come(place, move)),
                *(c for m in coming if self._shows(name, m, 1) for c in self._came(place, m)),
                *self._miscounts(place),
            ]
            for cause, units in explain(difference, causes, place.drift):
                cause.apply(units)
        place.expected = self._countable(name)
        residual = counted - place.expected
        self._post_unexplained(name, residual)
        surplus = residual > place.drift.allowed
        if abs(residual) > place.drift.allowed:
            place.unexplained[self._day] = place.unexplained.get(self._day, 0) + residual
        place.drift.learn(residual)

        for move in leaving_in_view:
            if not (move.source_counted or surplus):
                self._saw_leaving(place, move)
        for move in due_in_view:
            if not move.target_counted and move not in place.disputed:
                self._shift(move, (Stage.ASSUMED,), Stage.SEEN, move.units[Stage.ASSUMED])
        for move in leaving:
            move.source_counted = True
        for move in coming:
            move.target_counted = True
        place.open_moves = [move for move in place.open_moves if self._is_open(move)]

    def _countable(self, name: str) -> int:
        """The units that the books put in the place, less any that its counts leave out."""
        left_out = self._journal.borrowed[name] if name in self._own_units_only else 0
        return self._journal.level[name] - max(left_out, 0)

    def _shows(self, name: str, move: TrackedMove, sign: int) -> bool:
        """Whether the place's count would change if it gained (1) or lost (-1) the move's units."""
        if not self._are_evidence or move.shipment.kind == "write-off":
            return False
        if name not in self._own_units_only or not move.shipment.is_order:
            return True
        return self._journal.borrowed[name] + max(sign, 0) * move.shipment.units <= 0

    def _at_source(self, place: PlaceCounts, move: TrackedMove) -> Iterator[Cause]:
        """What may have happened to an order that the counted place was to ship."""
        keep = partial(self._not_shipped, place, move)
        if move.known_to_have_left:
            if not move.source_counted:
                yield self._dispute(place, move, move.shipment.units)
            elif move.units[Stage.LOST]:
                yield from self._overturn(place, move, Stage.LOST, partial(keep, (Stage.LOST,)))
            return
        unseen = sum(move.units[stage] for stage in _NOT_SEEN)
        if unseen and not move.source_counted:
            cost = MATCHING.expected if move.doubted or move.units[Stage.MISSING] else None
            if move.shipment.is_from_depot:  # a surplus there may as well be production
                yield Cause(unseen, cost or MATCHING.unusual, partial(keep, _NOT_SEEN))
            else:
                yield Cause(unseen, cost or MATCHING.usual, partial(keep, _NOT_SEEN), "cautious")
        elif unseen and move.units[Stage.AT_SOURCE]:  # the part that seemed to leave was a miscount
            yield Cause(unseen, MATCHING.usual, partial(keep, _NOT_SEEN))
        elif missing := move.units[Stage.MISSING]:
            yield Cause(missing, MATCHING.unusual, partial(keep, (Stage.MISSING,)))
        if (kept := move.units[Stage.AT_SOURCE]) and self._is_recent(move.due):
            yield Cause(-kept, MATCHING.unusual, partial(self._left_late, move))

    def _not_come(self, place: PlaceCounts, move: TrackedMove) -> Iterator[Cause]:
        """The units that were taken to have arrived since the last count may not have."""
        if not (assumed := move.units[Stage.ASSUMED]) or move.target_counted:
            return
        if move.received:
            yield self._dispute(place, move, -assumed)
            return
        unproved = move.doubted and not move.seen_leaving
        missing = partial(self._shift, move, (Stage.ASSUMED,), Stage.MISSING)
        cost = MATCHING.expected if unproved else MATCHING.usual
        yield Cause(-assumed, cost, missing, "cautious", is_arrival=True)

    def _came(self, place: PlaceCounts, move: TrackedMove) -> Iterator[Cause]:
        """The units that were not taken to have arrived may have."""

        def came(stage: Stage) -> Callable[[int], None]:
            return partial(self._shift, move, (stage,), Stage.SEEN)

        if missing := move.units[Stage.MISSING]:
            yield Cause(missing, MATCHING.expected, came(Stage.MISSING), "hopeful", True)
        if early := move.units[Stage.UNDER_WAY]:
            cost = MATCHING.usual if move.due == self._day else MATCHING.unusual
            cost = MATCHING.expected if move.received else cost  # receipts are often dated late
            yield Cause(early, cost, came(Stage.UNDER_WAY), "hopeful", True)
        if move.received:  # what came is settled, so a count that holds more only disputes that
            if (lost := move.units[Stage.LOST]) and self._is_recent(move.answered_on):
                yield self._dispute(place, move, lost, MATCHING.rare)
            return
        if (kept := move.units[Stage.AT_SOURCE]) and self._is_recent(move.due):
            yield Cause(kept, MATCHING.rare, partial(self._came_after_all, move, Stage.AT_SOURCE))
        if move.units[Stage.LOST]:
            yield from self._overturn(place, move, Stage.LOST, came(Stage.LOST))
        if move.units[Stage.CUT]:
            came_anyway = partial(self._came_after_all, move, Stage.CUT)
            yield from self._overturn(place, move, Stage.CUT, came_anyway)

    def _overturn(
        self, place: PlaceCounts, move: TrackedMove, stage: Stage, apply: Callable[[int], None]
    ) -> Iterator[Cause]:
        """An answer may be wrong. A later count overturns it, and an earlier one disputes it."""
        if move.answered_on >= self._day:
            yield self._dispute(place, move, move.units[stage], MATCHING.rare)
        elif self._is_recent(move.answered_on):
            yield Cause(move.units[stage], MATCHING.rare, apply)

    def _miscounts(self, place: PlaceCounts) -> Iterator[Cause]:
        """A recent difference that nothing explained may have been a miscount, now put right."""

        def put_right(day: date, units: int) -> None:
            # The count's residual will hold the correction, and is no new difference.
            was = place.unexplained.pop(day)
            place.unexplained[self._day] = place.unexplained.get(self._day, 0) + was

        for day, units in place.unexplained.items():
            yield Cause(-units, MATCHING.usual, partial(put_right, day))

    def _dispute(
        self, place: PlaceCounts, move: TrackedMove, effect: int, cost: float = MATCHING.unusual
    ) -> Cause:
        """The record of the move may be wrong. It stands, but no other order takes the blame."""
        return Cause(effect, cost, lambda units: place.disputed.append(move))

    def _not_shipped(
        self, place: PlaceCounts, move: TrackedMove, stages: tuple[Stage, ...], units: int
    ) -> None:
        self._shift(move, stages, Stage.AT_SOURCE, units)
        place.disobeyed_on = max(place.disobeyed_on or date.min, move.shipment.leaves)

    def _saw_leaving(self, place: PlaceCounts, move: TrackedMove) -> None:
        move.seen_leaving = move.shipped > 0
        in_full = move.seen_leaving and not move.units[Stage.AT_SOURCE]
        if in_full and place.disobeyed_on and place.disobeyed_on < move.shipment.leaves:
            place.disobeyed_on = None

    def _left_late(self, move: TrackedMove, units: int) -> None:
        self._shift(move, (Stage.AT_SOURCE,), Stage.UNDER_WAY, units)
        move.due = max(move.due, self._day - timedelta(1) + move.shipment.travel)
        move.seen_leaving = True
        self._late_leavers.append(move)

    def _came_after_all(self, move: TrackedMove, stage: Stage, units: int) -> None:
        """If the source was counted too lately for the units to have left since, that stands."""
        source = self._places[move.source]
        self._shift(move, (stage,), Stage.SEEN, units)
        if source.counted_on + move.shipment.travel >= self._day:
            self._post_unexplained(move.source, units)
            day = source.counted_on
            source.unexplained[day] = source.unexplained.get(day, 0) + units

    def _match_missing_to_surplus(self, source: Account, place: PlaceCounts) -> None:
        """Units are not missing if their source has had just that many too many since they left."""
        place.unexplained = {
            day: units
            for day, units in place.unexplained.items()
            if abs(units) > MATCHING.least_drift and self._is_recent(day)
        }
        for day, surplus in list(place.unexplained.items()):
            moves = [
                move
                for move in place.open_moves
                if move.source == source and move.units[Stage.MISSING]
                if move.shipment.leaves < day and not move.known_to_have_left
            ]
            missing = sum(move.units[Stage.MISSING] for move in moves)
            if missing and abs(surplus - missing) <= place.drift.allowed:
                for move in moves:
                    self._not_shipped(place, move, (Stage.MISSING,), move.units[Stage.MISSING])
                self._post_unexplained(source, -missing)
                del place.unexplained[day]

    def _shift(self, move: TrackedMove, stages: tuple[Stage, ...], new: Stage, units: int) -> None:
        for stage in stages:
            taken = min(units, move.units[stage])
            move.shift(self._journal, self._day, stage, new, taken)
            units -= taken

    def _post_unexplained(self, place: Account, units: int) -> None:
        self._journal.post(Entry(self._day, Elsewhere.OUTSIDE, place, units, "unexplained"))

    def _is_recent(self, day: date) -> bool:
        return (self._day - day).days <= MATCHING.days_open

    def _is_open(self, move: TrackedMove) -> bool:
        if move.units[Stage.SEEN] == sum(move.units):
            return False
        return move.is_unsettled or self._is_recent(max(move.due, move.answered_on))
