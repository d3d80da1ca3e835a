"""One place's figures on a morning when counts keep coming, at a cost that others do not raise.

The days before are posted once. The morning itself is posted anew for each question, but only for
the places that can bear on the answer. The result is that of keeping the whole accounts.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

from model.ledger.accounts import Accounts, finish, keep_accounts
from model.ledger.books import Books
from model.ledger.count_evidence import PlaceCounts
from model.ledger.doubtful_counts import BelievedCounts, believed_counts
from model.ledger.journal import Account, Elsewhere, Journal
from model.ledger.orders import Order
from model.ledger.posting import Posting, counts_by_day
from model.ledger.records import Count, TypedCount
from model.ledger.tracked_move import Stage

T = TypeVar("T")


class PlaceFigures(NamedTuple):
    on_site: int  # at the end of the day
    orders: list[Order]  # with their findings


class MorningBooks:
    """The books of `day`. Typed counts can be changed, and nothing else."""

    def __init__(self, books: Books, typed: Sequence[TypedCount], day: date) -> None:
        self.day, self._books = day, books
        self.typed = _by_place(typed, lambda each: [each.figures.region])
        self._counts = _by_place(books.counts, lambda count: [count.region])
        self._orders = _by_place(books.orders, lambda order: [order.source, order.target])
        self._shipments = _by_place(books.shipments, lambda each: [each.source, each.target])
        earlier = books.forward.typed_counts if books.forward else ()
        self._typed_earlier = _by_place(earlier, lambda count: [count.region])

        whole = books.with_typed(typed)
        believed = believed_counts(whole, day)
        self._believed = dict(believed.by_place)
        self._start = start = Posting.begin(whole, believed, day)
        start.post_through(day - timedelta(1))
        moves = [*start.moves, *start.departures[day]]
        self._rank = {move: rank for rank, move in enumerate(moves)}
        self._moves = _by_place(moves, lambda move: [move.shipment.source, move.shipment.target])
        self._open = {move for place in start.places.values() for move in place.open_moves}
        self._open.update(start.departures[day])
        self._unsettled = {name for name in books.places if self._is_unsettled(name)}
        self._last_opened = max((start.opened.get(n, date.min) for n in books.owned), default=day)
        self._last: tuple[set[str], Accounts] = set(books.places), self._post(set(books.places))
        self.total = self._last[1].journal.total  # of all units, without the counts typed later

    @property
    def places(self) -> list[str]:
        return self._books.places

    def has(self, place: str) -> bool:
        return place in self._books.owned or place in self._books.depots

    def entries_since(self, day: date, place: str | None = None) -> list[int]:
        """The log's entries that typed the counts from that day on, of one place or of all."""
        lists = [self.typed[place]] if place else self.typed.values()
        return sorted(each.entry for own in lists for each in own if each.figures.date >= day)

    def whole(self) -> Books:
        return self._books.with_typed([each for own in self.typed.values() for each in own])

    def books_of(self, place: str) -> Books:
        """The counts, orders and shipments of one place."""
        books, forward = self._books, self._books.forward
        return replace(
            books,
            owned={place: books.owned[place]} if place in books.owned else {},
            counts=self._counts[place],
            orders=self._orders[place],
            shipments=self._shipments[place],
            forward=forward and replace(forward, typed_counts=self._typed_earlier[place]),
        ).with_typed(self.typed[place])

    def retype(self, place: str, typed: list[TypedCount]) -> bool:
        """Replace a place's typed counts. If that bears on an earlier day, refuse: return False."""
        old, self.typed[place] = self.typed[place], typed
        books, start = self.books_of(place), self._start
        believed = believed_counts(books, self.day)
        units = {d: c[place] for d, c in counts_by_day(books, believed).items() if place in c}
        earlier = {d: c[place] for d, c in start.counts.items() if place in c and d < self.day}
        if (
            min(units, default=None) != start.opened.get(place)
            or {day: n for day, n in units.items() if day < self.day} != earlier
        ):
            self.typed[place] = old
            return False
        start.counts[self.day].pop(place, None)
        if self.day in units:
            start.counts[self.day][place] = units[self.day]
        self._believed[place] = believed.by_place.get(place, ())
        self._last = set(), self._last[1]
        return True

    def figures_of(self, place: str) -> PlaceFigures:
        accounts = self._accounts_for(place)
        orders = list(map(accounts.with_finding, self._orders[place]))
        return PlaceFigures(accounts.journal.level[place], orders)

    def expected(self, count: Count) -> int | None:
        """The units of the count's place on its morning, if nothing were typed for that morning."""
        place, typed = count.region, self.typed[count.region]
        others = [each for each in typed if each.figures.date != count.date]
        if others == typed:
            accounts = self._accounts_for(place)
        elif self.retype(place, others):
            accounts = self._accounts_for(place)
            self.retype(place, typed)
        else:
            self.typed[place] = others
            accounts = keep_accounts(self.whole(), self.day)
            self.typed[place] = typed
        return accounts.mornings.get(count.date, {}).get(place)

    def _accounts_for(self, place: str) -> Accounts:
        """Accounts that are right about this place and its orders, and maybe about no other."""
        near = self._near(place)
        if any(map(self._may_be_renamed, near)):
            return keep_accounts(self.whole(), self.day)
        if place not in self._last[0]:
            self._last = near, self._post(near)
        return self._last[1]

    def _near(self, place: str) -> set[str]:
        """The place, and those joined to it by open moves that may change a move today."""
        near, to_visit, counted = {place}, [place], self._start.counts[self.day]
        while to_visit:
            for move in self._open.intersection(self._moves[to_visit.pop()]):
                for end in (move.source, move.target):
                    may_change = end in counted or end in self._unsettled
                    if isinstance(end, str) and may_change and end not in near:
                        near.add(end)
                        to_visit.append(end)
        return near

    def _is_unsettled(self, name: str) -> bool:
        """Whether, even with no count, the place may pass on what another's count shows.

        That takes an unexplained difference, units that it kept back, or the risk of an overdraft.
        """
        start = self._start
        place, lowest = start.places[name], start.journal.level[name]
        if name in start.books.depots and start.opened[name] <= self.day:
            lowest += start.books.production.get((name, self.day), 0)
        for move in self._open.intersection(self._moves[name]):
            kept = move.units[Stage.AT_SOURCE] or move.units[Stage.CUT]
            if move.shipment.target == name:
                lowest -= move.units[Stage.ASSUMED] if kept or not move.source_counted else 0
            elif kept or (move.order and move.order.disobeyed):
                return True
            elif move.shipment.leaves == self.day:
                lowest -= move.shipment.units
        since = (own.get(name, 0) for day, own in start.mornings.items() if day > place.counted_on)
        return bool(place.unexplained) or min([lowest, *since]) < 0

    def _may_be_renamed(self, name: str) -> bool:
        """Only the whole accounts can tell if a region has gone, with a new one in its place."""
        counts = self._believed.get(name)
        return name in self._books.owned and (not counts or counts[-1].date < self._last_opened)

    def _post(self, near: set[str]) -> Accounts:
        """Post the day on a copy of these places' accounts."""
        start, day, depots = self._start, self.day, self._books.depots
        own = sorted({m for name in near for m in self._moves[name]}, key=self._rank.__getitem__)
        copies = {m: replace(m, units=[*m.units]) if m in self._open else m for m in own}
        ends = {*depots, *near, *(end for move in own for end in (move.source, move.target))}
        places: dict[Account, PlaceCounts] = defaultdict(PlaceCounts)
        for end in ends:
            place = start.places[end]
            places[end] = replace(
                place,
                drift=copy(place.drift),
                unexplained=dict(place.unexplained) if end in near else {},
                open_moves=[copies[move] for move in place.open_moves] if end in near else [],
                disputed=[copies[move] for move in place.disputed] if end in near else [],
            )
        level, borrowed = start.journal.level, start.journal.borrowed
        accounts = [*ends, *Elsewhere]
        counted = start.counts[day]
        posting = Posting(
            books=replace(start.books, owned=dict.fromkeys(near.difference(depots), 0)),
            counts={day: {name: counted[name] for name in near if name in counted}},
            departures={day: [copies[move] for move in own if move.shipment.leaves == day]},
            opened={name: start.opened[name] for name in (*depots, *near) if name in start.opened},
            next_day=day,
            journal=Journal(
                level=Counter({name: level[name] for name in accounts}),
                borrowed=Counter({name: borrowed[name] for name in accounts}),
            ),
            places=places,
            moves=[copies[move] for move in own if move.shipment.leaves < day],
            mornings=dict(start.mornings),
        )
        believed = BelievedCounts({name: self._believed.get(name, ()) for name in near}, {})
        return finish(posting, believed, day)


def _by_place(
    items: Iterable[T], places: Callable[[T], Iterable[str | None]]
) -> dict[str | None, list[T]]:
    found: dict[str | None, list[T]] = defaultdict(list)
    for item in items:
        for place in places(item):
            found[place].append(item)
    return found
