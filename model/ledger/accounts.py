"""Keep the accounts: post every count, shipment and day's production in order, up to a date.

Nothing that the counts show is taken as settled for good. The accounts are kept afresh each time,
from the last closing, so a late or corrected count or an undone decision acts from its own date.
"""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import takewhile

from model.ledger.books import Books, BroughtForward
from model.ledger.count_evidence import PlaceCounts
from model.ledger.count_matching import MATCHING
from model.ledger.doubtful_counts import BelievedCounts, believed_counts, successors
from model.ledger.journal import Account, Balance, Elsewhere, Entry, Journal
from model.ledger.orders import Finding, Order
from model.ledger.out_of_service import Batch, ServiceChange, under_repair, units_in, without_first
from model.ledger.overdrafts import uncovered_units
from model.ledger.posting import Posting
from model.ledger.records import Count, last_figures
from model.ledger.tracked_move import Stage, TrackedMove

# A corrected count outdates an order if it takes away this share of it, and more than these units.
_OUTDATING_SHARE, _OUTDATING_UNITS = 0.1, 2


@dataclass(frozen=True)
class Accounts:
    """The books as they stand at the end of a date."""

    books: Books
    date: date
    counts: BelievedCounts
    journal: Journal
    moves: list[TrackedMove]  # in the order in which they left
    places: Mapping[Account, PlaceCounts]
    mornings: dict[datetime.date, Mapping[Account, int]]  # on site, after that day's counts
    counted_today: frozenset[Account]

    @cached_property
    def forward(self) -> BroughtForward:
        return self.books.forward or BroughtForward()

    @cached_property
    def replaced(self) -> dict[str, tuple[str, ...]]:
        """For each region that has gone, the new ones that took its place with the same stock."""
        counts = {name: self.counts.by_place.get(name, ()) for name in sorted(self.books.owned)}
        return successors(counts, {name: self.journal.level[name] for name in counts})

    @cached_property
    def typed_stock(self) -> set[tuple[str, datetime.date]]:
        """The places and days whose count of units a person typed."""
        return {(c.region, c.date) for c in self.books.typed_counts if c.ventilators is not None}

    @cached_property
    def uncovered(self) -> dict[TrackedMove, int]:
        """The units of each order that its source lacked, on any day since it was last counted."""
        cuts: dict[TrackedMove, int] = {}
        for name in self.books.places:
            since = self.places[name].counted_on
            later = takewhile(since.__lt__, reversed(self.mornings))
            levels = {day: self.mornings[day].get(name, 0) for day in later}
            levels[self.date + timedelta(1)] = self.journal.level[name]
            if min(levels.values()) < 0:
                leaving = [move for move in self.moves if move.source == name]
                cuts |= uncovered_units(leaving, levels, self.date)
        return cuts

    @cached_property
    def overdrawn(self) -> dict[str, int]:
        """By how many units each place is below zero, or was when its uncovered orders left."""
        cut = Counter[Account]()
        for move, units in self.uncovered.items():
            cut[move.source] += units
        lacking = {name: max(-self.journal.level[name], cut[name]) for name in self.books.places}
        return {name: units for name, units in lacking.items() if units}

    def cut_to_fit(self) -> "Accounts":
        """The accounts with every order cut to the units that its source has."""
        if not self.uncovered:
            return self
        found = map(self.with_finding, self.books.orders)
        orders = [replace(order, units=order.units - order.finding.uncovered) for order in found]
        # A cut loan may leave its borrower short in turn.
        return keep_accounts(replace(self.books, orders=orders), self.date).cut_to_fit()

    @cached_property
    def disputed(self) -> dict[int | None, str]:
        """By order: the place whose count contradicts its receipt, loss or row in the feed."""
        moves = ((move, name) for name in self.books.places for move in self.places[name].disputed)
        return {move.order.id: name for move, name in moves if move.order}

    def balance(self, since: datetime.date = datetime.date.min) -> Balance:
        """Whatever entered the books before `since` is in the opening figure."""
        level = self.journal.level
        entries = self.journal.entries
        added = [entry for entry in entries if entry.source is Elsewhere.OUTSIDE]
        removed = [entry for entry in entries if entry.target is Elsewhere.OUTSIDE]
        earlier = sum(e.units for e in added if e.date < since)
        earlier -= sum(e.units for e in removed if e.date < since)
        return Balance(
            opening=earlier - level[Elsewhere.OPENING],
            added=sum(e.units for e in added if e.date >= since),
            removed=sum(e.units for e in removed if e.date >= since),
            on_site=sum(units for name, units in level.items() if isinstance(name, str)),
            under_way=level[Elsewhere.UNDER_WAY],
            missing=level[Elsewhere.MISSING],
            out_of_service=sum(map(units_in, self.out_of_service.values())),
        )

    @cached_property
    def _service_changes(self) -> dict[str, list[ServiceChange]]:
        by_place = defaultdict(list)
        for change in self.books.service_changes:
            by_place[change.place].append(change)
        return dict(by_place)

    def under_repair(self, place: str, day: datetime.date) -> list[Batch]:
        """What was on record as out of service at the end of that day."""
        return under_repair(c for c in self._service_changes.get(place, ()) if c.date <= day)

    @cached_property
    def out_of_service_on_record(self) -> dict[str, list[Batch]]:
        """By place: the returns in turnaround, and then the units under repair."""
        found: dict[str, list[Batch]] = defaultdict(list)
        if days := timedelta(self.books.turnaround_days):
            for move in self.moves:
                ready = move.arrived_on(self.date) + days
                if move.shipment.kind == "recall" and move.on_site and ready > self.date:
                    found[move.shipment.place].append(Batch(move.on_site, ready, True))
        for place in self._service_changes:
            found[place] += self.under_repair(place, self.date)
        return dict(found)

    @cached_property
    def out_of_service(self) -> dict[str, list[Batch]]:
        """The same, but no more than each place has on site."""
        return {
            place: left
            for place, batches in sorted(self.out_of_service_on_record.items())
            if (left := without_first(batches, -self.in_service(place)))
        }

    def in_service(self, place: str) -> int:
        """Below zero if the place has fewer units than are on record as out of service."""
        return self.journal.level[place] - units_in(self.out_of_service_on_record.get(place, ()))

    def evening_stock(self, place: str) -> dict[datetime.date, int]:
        """What the place holds at the end of each day since its first count."""
        changed = {line.entry.date: line.on_site for line in self.journal.statement(place)}
        evenings, on_site = {}, 0
        for day, morning in self.mornings.items():
            if place in morning:
                evenings[day] = on_site = changed.get(day, on_site)
        return evenings

    def unseen_today(self, move: TrackedMove) -> int:
        """The move's units that are due today at a place whose count of this morning lacks them."""
        only_due = move.shipment.is_order and not (move.received or move.target_counted)
        return move.units[Stage.ASSUMED] if only_due and move.target in self.counted_today else 0

    @cached_property
    def findings(self) -> dict[int | None, Finding]:
        """What the accounts show of each order, by its number."""
        return {
            move.order.id: Finding(
                seen_leaving=move.seen_leaving,
                seen=move.units[Stage.SEEN],
                seen_on=move.seen_on,
                unshipped=move.units[Stage.AT_SOURCE],
                overturned=move.order.cut - move.units[Stage.CUT],
                missing=move.units[Stage.MISSING],
                uncovered=self.uncovered.get(move, 0),
                withheld=move.withheld
                or (move.order.kind == "recall" and self.unseen_today(move) > 0),
            )
            for move in self.moves
            if move.order
        }

    def is_outdated(self, order: Order) -> bool:
        """Whether the order awaits its go-ahead, and a count that it was made from has been
        corrected: its source has fewer units to spare, or a region that they are for needs fewer.
        """
        if (self.date - order.date).days > MATCHING.days_open or not order.awaits_go_ahead:
            return False
        for then in order.counts:
            if then in (counts := self.counts.by_place.get(then.region, ())):
                continue
            more_spare = then.spare_gained_in(last_figures(counts, then.region, then.date))
            unneeded = -more_spare if then.region == order.source else more_spare
            if unneeded > max(_OUTDATING_UNITS, _OUTDATING_SHARE * order.units):
                return True
        return False

    def newest_counts(self, places: Iterable[str]) -> tuple[Count, ...]:
        """The newest count of each of these places that gives any figure."""
        by_place = (reversed(self.counts.by_place.get(place, ())) for place in places)
        newest = (next((c for c in counts if not c.is_blank), None) for counts in by_place)
        return tuple(filter(None, newest))

    def with_finding(self, order: Order) -> Order:
        finding = self.findings.get(order.id, Finding())
        return order if finding == order.finding else replace(order, finding=finding)


def keep_accounts(books: Books, today: date) -> Accounts:
    """The accounts at the end of today. Nothing in the books that is dated later is looked at.

    The units of a region that was renamed are in its successor's first count, so they leave the
    books under the old name.
    """
    accounts = post_entries(books, today)
    for name in accounts.replaced:
        units = accounts.journal.level[name]
        accounts.journal.post(Entry(today, name, Elsewhere.OPENING, units, "renamed"))
    return accounts


def post_entries(books: Books, today: date) -> Accounts:
    """The accounts with the entries that are on record, which are all that a closing may keep."""
    believed = believed_counts(books, today)
    return finish(Posting.begin(books, believed, today), believed, today)


def finish(posting: Posting, believed: BelievedCounts, today: date) -> Accounts:
    """Post the days that are left, through today."""
    posting.post_through(today)
    recounted = frozenset(
        place
        for place, rows in believed.by_place.items()
        if rows and rows[-1].date == today and rows[-1].ventilators is not None
    )
    return Accounts(
        posting.books,
        today,
        believed,
        posting.journal,
        posting.moves,
        posting.places,
        posting.mornings,
        recounted,
    )
