"""Where the ventilators are: the newest counts, rolled forward through shipments and production.

A count dated D is of the morning of D, before that day's arrivals and departures.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from model.arrays import Bools, Floats, Ints
from model.debts import STOCKPILE as STOCKPILE
from model.debts import Debt, debts_after
from model.lanes import Lane, Lanes
from model.problem import Policy, Start

HISTORY_DAYS = 21  # of reported need that a position carries
MOST_DAYS_UNDER_WAY = 90  # a later arrival is taken for a mistyped date
Kind = Literal["send", "recall"]
Movement = Literal["send", "recall", "loan", "delivery", "write-off"]
_BELIEVED_MULTIPLE = 2  # of its units, that a region may report in use: a count can be stale
_FULL_SHARE = 0.97  # hospitals rarely get the very last unit onto a patient
_OVER_FULL = 1.1


@dataclass(frozen=True)
class Count:
    """What one place reported for one morning. None is not reported."""

    region: str
    date: date
    ventilators: int | None = None
    owned: int | None = None
    other_use: int | None = None
    in_use: int | None = None
    waiting: int | None = None


@dataclass(frozen=True)
class Shipment:
    """A delivery comes from outside the books, and a write-off leaves them."""

    region: str  # of a loan, the borrower; of a delivery or write-off, perhaps the stockpile
    kind: Movement
    units: int
    leaves: date
    arrives: date
    lender: str | None = None

    @property
    def source(self) -> str | None:
        if self.kind in ("recall", "write-off"):
            return self.region
        return STOCKPILE if self.kind == "send" else self.lender

    @property
    def target(self) -> str | None:
        if self.kind == "recall":
            return STOCKPILE
        return None if self.kind == "write-off" else self.region


@dataclass(frozen=True)
class Hold:
    """No plan orders this kind of move for the region, up to and including a date."""

    region: str
    kind: Kind
    until: date

    def bars(self, shipment: Shipment) -> bool:
        end = shipment.target if self.kind == "send" else shipment.source
        return end == self.region and shipment.leaves <= self.until


@dataclass(frozen=True)
class Books:
    """Everything on record that says where units are."""

    owned: Mapping[str, int]  # the regions to plan, with what each owns unless a count says
    opening: Count  # the stockpile's opening balance
    counts: Sequence[Count]
    shipments: Sequence[Shipment]
    production: Mapping[date, int]
    holds: Sequence[Hold] = ()
    lanes: Sequence[Lane] = ()


@dataclass(frozen=True)
class Report:
    """Need on one day; `on_site` is given where only one of its two parts was counted."""

    date: date
    need: int
    on_site: int | None
    other_use: int | None
    only_waiting: bool = False  # `in_use` was not given, so need is this plus every usable unit
    by_evening: int | None = None  # `on_site` with that day's arrivals
    waiting: int | None = None  # the part of need that had no unit, if that was counted


@dataclass(frozen=True)
class Reports:
    """Reported need on the days up to and including the plan date."""

    need: Floats  # [region, day], NaN where nothing was reported
    full: Bools  # [region, day] every unit was in use and nobody was counted waiting: a floor

    @property
    def whole(self) -> Floats:
        """`need` without the floors."""
        return np.where(self.full, np.nan, self.need)


@dataclass(frozen=True)
class Holding:
    """One place on the plan date, after that day's arrivals and any orders that already left."""

    name: str
    on_site: int
    morning: int  # before them
    counted: int
    counted_on: date
    expected: int | None  # what the count before, rolled forward, had led us to expect
    overdrawn: int  # units by which the records take it below zero
    arriving: tuple[Shipment, ...]
    already_counted: tuple[Shipment, ...]  # not yet due at the newest count, but found in it
    owned: int = 0
    other_use: int | None = None
    reports: tuple[Report, ...] = ()
    last_send: date | None = None
    sent_today: int = 0
    recalled_today: int = 0
    impossible_in_use: int | None = None  # its newest `in_use`, if that is above all its units

    @property
    def newest_report(self) -> Report | None:
        """Of those that give need as a figure."""
        return next((report for report in self.reports[::-1] if not report.only_waiting), None)


@dataclass(frozen=True)
class Position:
    date: date
    regions: tuple[Holding, ...]
    stockpile: Holding
    holds: tuple[Hold, ...] = ()
    lanes: tuple[Lane, ...] = ()
    loans_today: tuple[Shipment, ...] = ()  # that have left already
    debts: tuple[Debt, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.regions)

    @property
    def total(self) -> int:
        """All units, wherever they are, those under way included."""
        places = (*self.regions, self.stockpile)
        return sum(place.on_site + sum(s.units for s in place.arriving) for place in places)

    def reserved(self, policy: Policy) -> Ints:
        by_share = policy.reserved(np.array([region.owned for region in self.regions]))
        return np.array(
            [
                share if region.other_use is None else region.other_use
                for region, share in zip(self.regions, by_share, strict=True)
            ]
        )

    def waiting_beside_idle(self, policy: Policy) -> Bools:
        """[region] counted patients waiting today, yet had units for all."""
        found = []
        for region, reserved in zip(self.regions, self.reserved(policy), strict=True):
            report = region.newest_report
            found.append(
                report is not None
                and report.date == self.date
                and bool(report.waiting)
                and report.need <= region.morning - reserved
            )
        return np.array(found)

    def start(self, policy: Policy, production: Ints) -> Start:
        """The position in the model's terms, for as many days as production[day] has.

        Day 0's production has landed, and is in the stockpile already.
        """
        days, regions, reserved = len(production), self.regions, self.reserved(policy)

        def arrivals(place: Holding) -> Ints:
            units = np.zeros(days + 1, dtype=np.int64)
            for shipment in place.arriving:
                units[min((shipment.arrives - self.date).days, days)] += shipment.units
            return units[:days]

        return Start(
            own=(np.array([region.owned for region in regions]) - reserved).clip(0),
            stock=(np.array([region.on_site for region in regions]) - reserved).clip(0),
            inbound=np.array([arrivals(region) for region in regions]),
            stockpile=self.stockpile.on_site,
            supply=np.append(0, production[1:]) + arrivals(self.stockpile),
            sent_today=np.array([region.sent_today for region in regions]),
            recalled_today=np.array([region.recalled_today for region in regions]),
            days_since_send=np.array(
                [(self.date - r.last_send).days if r.last_send else np.inf for r in regions]
            ),
            no_send_days=self._days_held("send"),
            no_recall_days=self._days_held("recall"),
        )

    def open_lanes(self, policy: Policy) -> Lanes:
        """Those between its regions, in the model's terms."""
        lent = ((str(loan.lender), loan.region, loan.units) for loan in self.loans_today)
        return Lanes.of(self.lanes, self.names, policy.move_cost, lent)

    def _days_held(self, kind: Kind) -> dict[int, int]:
        index = {name: n for n, name in enumerate(self.names)}
        return {
            index[hold.region]: (hold.until - self.date).days + 1
            for hold in sorted(self.holds, key=lambda hold: hold.until)  # the longest wins
            if hold.kind == kind and hold.region in index
        }

    def reports(self, policy: Policy) -> Reports:
        need = np.full((len(self.regions), HISTORY_DAYS), np.nan)
        full = np.zeros(need.shape, dtype=bool)
        for n, (region, usual) in enumerate(zip(self.regions, self.reserved(policy), strict=True)):
            for report in region.reports:
                day = (report.date - self.date).days - 1
                need[n, day] = report.need
                if report.on_site is not None:
                    reserved = usual if report.other_use is None else report.other_use
                    usable = report.on_site - reserved
                    if report.only_waiting:
                        need[n, day] += max(usable, 0)
                    elif usable <= 0 == report.need:
                        need[n, day] = np.nan  # with no unit to use, none in use says nothing
                    else:
                        full[n, day] = _is_full(report, report.on_site, reserved)
        return Reports(need, full)


def _is_full(report: Report, on_site: int, reserved: int) -> bool:
    """A count well above the usable units was not held down by them, unless it took every unit."""
    most = (report.by_evening or on_site) - reserved
    at_the_ceiling = _FULL_SHARE * (on_site - reserved) <= report.need <= _OVER_FULL * most + 2
    return at_the_ceiling or report.need >= _FULL_SHARE * on_site


class _Walk(NamedTuple):
    holding: Holding
    mornings: dict[date, int]
    evenings: dict[date, int]


def position(books: Books, today: date) -> Position:
    """Roll the books forward to today. Nothing dated later is looked at."""
    counts, shipments = _by_place(books, today)
    central = _follow(STOCKPILE, counts[STOCKPILE], shipments[STOCKPILE], books.production, today)
    regions = [
        _region(name, owned, counts[name], shipments[name], today)
        for name, owned in sorted(books.owned.items())
    ]
    holds = tuple(hold for hold in books.holds if hold.until >= today)
    left = sorted(
        (s for s in books.shipments if s.leaves <= today and s.units), key=lambda s: s.leaves
    )
    loans = tuple(s for s in left if s.kind == "loan" and s.leaves == today)
    debts = debts_after((s.source, s.target, s.units) for s in left if s.source and s.target)
    return Position(today, tuple(regions), central.holding, holds, tuple(books.lanes), loans, debts)


def evening_stock(books: Books, place: str, today: date) -> dict[date, int]:
    """What the books leave in a place at the end of each day. It may be below zero."""
    counts, shipments = _by_place(books, today)
    production = books.production if place == STOCKPILE else {}
    return _follow(place, counts[place], shipments[place], production, today).evenings


def _by_place(
    books: Books, today: date
) -> tuple[dict[str, list[Count]], dict[str | None, list[Shipment]]]:
    counts: dict[str, list[Count]] = defaultdict(list)
    for count in sorted(books.counts, key=lambda count: count.date):
        if count.date <= today:
            counts[count.region].append(count)
    central = [count for count in counts[STOCKPILE] if count.ventilators is not None]
    if not central or books.opening.date < central[0].date:
        central.insert(0, books.opening)
    counts[STOCKPILE] = central

    shipments: dict[str | None, list[Shipment]] = defaultdict(list)
    for shipment in books.shipments:
        if shipment.leaves <= today and shipment.units:
            shipments[shipment.source].append(shipment)
            shipments[shipment.target].append(shipment)
    return counts, shipments


def _region(
    name: str, owned: int, counts: list[Count], shipments: list[Shipment], today: date
) -> Holding:
    holding, mornings, _ = _follow(name, counts, shipments, {}, today)
    other_use, impossible, reports = None, None, []
    for count in counts:
        owned = owned if count.owned is None else count.owned
        other_use = other_use if count.other_use is None else count.other_use
        if (today - count.date).days >= HISTORY_DAYS:
            continue
        morning = mornings.get(count.date, holding.counted)
        if count.in_use is not None:
            # Units that arrive during the day can be in use by the time of the report.
            most = max(morning, mornings.get(count.date + timedelta(1), holding.on_site))
            impossible = count.in_use if count.in_use > most else None
            if count.in_use <= _BELIEVED_MULTIPLE * most:
                on_site = morning if count.waiting is None else None
                need = count.in_use + (count.waiting or 0)
                reports.append(
                    Report(count.date, need, on_site, other_use, False, most, count.waiting)
                )
        elif count.waiting:
            reports.append(
                Report(count.date, count.waiting, morning, other_use, True, None, count.waiting)
            )
    todays = [shipment for shipment in shipments if shipment.leaves == today]
    return replace(
        holding,
        owned=owned,
        other_use=other_use,
        reports=tuple(reports),
        impossible_in_use=impossible,
        last_send=max((s.leaves for s in shipments if s.source and s.target == name), default=None),
        sent_today=sum(s.units for s in todays if s.kind == "send"),
        recalled_today=sum(s.units for s in todays if s.kind == "recall"),
    )


def _follow(
    name: str,
    counts: list[Count],
    shipments: list[Shipment],
    production: Mapping[date, int],
    today: date,
) -> _Walk:
    """Walk one place from its first count to today."""
    counted = {c.date: c.ventilators for c in counts if c.ventilators is not None}
    first = min(counted)
    leaving: dict[date, int] = defaultdict(int)
    for shipment in shipments:
        if shipment.source == name:
            leaving[shipment.leaves] += shipment.units
    arriving = sorted(
        (s for s in shipments if s.target == name and s.arrives >= first),
        key=lambda shipment: shipment.arrives,
    )
    level, expected, mornings, evenings = counted[first], None, {}, {}
    early: list[Shipment] = []
    for day in (first + timedelta(days) for days in range((today - first).days + 1)):
        if day in counted and day > first:
            early = _early_arrivals(arriving, day, counted[day] - level)
            for shipment in early:
                arriving.remove(shipment)
            expected, level = level + sum(s.units for s in early), counted[day]
        mornings[day] = level
        level += production.get(day, 0) - leaving[day]
        while arriving and arriving[0].arrives <= day:
            level += arriving.pop(0).units
        evenings[day] = level
    newest = max(counted)
    holding = Holding(
        name,
        max(level, 0),
        mornings[today],
        counted[newest],
        newest,
        expected,
        max(-level, 0),
        tuple(arriving),
        tuple(early),
    )
    return _Walk(holding, mornings, evenings)


def _early_arrivals(arriving: list[Shipment], day: date, surplus: int) -> list[Shipment]:
    """The shipments under way that explain a count's surplus to the unit, if any do."""
    found: list[Shipment] = []
    for shipment in arriving:
        if surplus > 0 and shipment.leaves < day:
            found.append(shipment)
            surplus -= shipment.units
    return found if surplus == 0 else []
