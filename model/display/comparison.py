"""Two plans side by side, on the calendar dates that they share."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from model.allocation.lanes import Lane
from model.demand.scoring import WEEK
from model.display.outlook import Outlook
from model.ledger.books import Books
from model.ledger.debts import debts_after
from model.ledger.decisions import Decision
from model.ledger.out_of_service import ServiceChange
from model.ledger.position import HISTORY_DAYS, PlaceStock, Position
from model.ledger.records import Count, Shipment
from model.ledger.roll_forward import position_on
from model.notice import Notice

RegionPair = tuple[str, str]  # from, to


class RegionChange(NamedTuple):
    region: str
    a: float | None  # None where that plan has no figure
    b: float | None

    @property
    def change(self) -> float:
        return (self.b or 0) - (self.a or 0)


class Supposed(NamedTuple):
    """One thing that a what-if changes."""

    field: str  # of its form, or else the key of a setting
    value: Any
    was: str | None = None
    region: str | None = None  # if it is changed there alone
    title: str = ""  # the field's label


@dataclass(frozen=True)
class ComparedPlan:
    name: str
    outlook: Outlook
    position: Position  # on the first shared day


@dataclass(frozen=True)
class Comparison:
    a: ComparedPlan
    b: ComparedPlan
    settings: Mapping[str, tuple[Any, Any]]
    notes: tuple[Notice, ...] = ()
    # For each cause, its part of the change in "outlook", "shortage", "sends" and any "loans".
    explained: Mapping[str, Mapping[str, float]] | None = None
    supposed: tuple[Supposed, ...] = ()  # what a what-if was asked to change
    decisions: tuple[Decision, ...] = ()  # made between the two runs
    request: tuple[str, int] | None = None  # the region and units of a send that a what-if fixed

    @property
    def dates(self) -> list[date]:
        return sorted(set(self.a.outlook.dates) & set(self.b.outlook.dates))

    def changes(self, figure: str) -> list[RegionChange]:
        """Every region's figure in both plans, the largest change first."""
        a, b = (figures_by_region(side, self.dates)[figure] for side in (self.a, self.b))
        rows = [
            RegionChange(name, a.get(name), b.get(name)) for name in sorted(a.keys() | b.keys())
        ]
        return sorted(rows, key=lambda row: -abs(row.change))

    def total(self, figure: str) -> RegionChange:
        a, b = (figures_by_region(side, self.dates)[figure] for side in (self.a, self.b))
        return RegionChange("all", sum(a.values()), sum(b.values()))

    @property
    def has_outlook(self) -> bool:
        """Whether both plans' rollouts reach to the end of the first shared week."""
        outlooks, week = (self.a.outlook, self.b.outlook), self.dates[:WEEK]
        return bool(week) and all(
            (week[-1] - each.start).days < len(each.regions[0].soon.shortage) for each in outlooks
        )

    @property
    def lends(self) -> bool:
        """Whether either plan has lanes, or a loan that a planner made."""
        return any(side.position.lanes or side.position.loans_today for side in (self.a, self.b))

    @property
    def transfers(self) -> list[tuple[RegionPair, int, int]]:
        """Both plans' loans between each pair where they differ, the largest change first."""
        a, b = (_loans(side, self.dates) for side in (self.a, self.b))
        rows = [(route, a[route], b[route]) for route in sorted(a | b) if a[route] != b[route]]
        return sorted(rows, key=lambda row: -abs(row[2] - row[1]))

    @property
    def lanes(self) -> list[tuple[RegionPair, Lane | None, Lane | None]]:
        """The lanes that differ between the plans."""
        a, b = ({(n.source, n.target): n for n in side.position.lanes} for side in (self.a, self.b))
        rows = ((route, a.get(route), b.get(route)) for route in sorted(a | b))
        return [row for row in rows if row[1] != row[2]]


def days_of(outlook: Outlook, dates: Sequence[date]) -> slice:
    first = (dates[0] - outlook.start).days if dates else 0
    return slice(first, first + len(dates))


def _loans(side: ComparedPlan, dates: Sequence[date]) -> Counter[RegionPair]:
    """The units lent between each pair over the dates, with the loans that had left already."""
    found, shared = Counter[RegionPair](), set(dates)
    for loan in side.position.loans_today if dates else ():
        found[str(loan.source), str(loan.target)] += loan.units
    for transfer in side.outlook.transfers:
        if transfer.date in shared:
            found[transfer.source, transfer.target] += transfer.units
    return found


def figures_by_region(side: ComparedPlan, dates: Sequence[date]) -> dict[str, dict[str, float]]:
    """Each figure by region. Orders that stand from earlier on the first day count as orders."""
    days, regions, now = days_of(side.outlook, dates), side.outlook.regions, side.position
    week = days_of(side.outlook, dates[:WEEK])
    sent = {region.name: region.sent_today for region in now.regions}
    recalled = {region.name: region.recalled_today for region in now.regions}
    net = Counter({name: sent[name] - recalled[name] for name in sent})
    for loan in now.loans_today:
        net.update({str(loan.target): loan.units, str(loan.source): -loan.units})
    by_lanes, borrowed = Counter[str](), Counter[str]()
    for when, source, target, units, _ in side.outlook.transfers:
        if when in dates[:1]:
            by_lanes.update({target: units, source: -units})
    for (_, target), units in _loans(side, dates).items():
        borrowed[target] += units

    def held(place: PlaceStock) -> int:
        return place.on_site + sum(shipment.units for shipment in place.arriving)

    return {
        "forecast": {r.name: sum(r.forecast.mean[days]) for r in regions},
        "inventory": {r.name: held(r) - net[r.name] for r in now.regions}
        | {d.name: held(d) + d.sent_today - d.recalled_today for d in now.depots},
        "reported_need": {r.name: r.newest_report.need for r in now.regions if r.newest_report},
        "orders": {
            r.name: sum(r.send[days][:1]) - sum(r.recall[days][:1]) + by_lanes[r.name] + net[r.name]
            for r in regions
        },
        "sends": {r.name: sum(r.send[days]) + sent[r.name] for r in regions},
        "recalls": {r.name: sum(r.recall[days]) + recalled[r.name] for r in regions},
        "loans": {r.name: borrowed[r.name] for r in regions},
        "shortage": {r.name: sum(r.shortage[days]) for r in regions},
        # The first week's shortage, given that we plan again daily.
        "outlook": {r.name: sum(r.soon.shortage[week]) for r in regions},
    }


def carried_forward(
    then: Position, outlook: Outlook, produced_on: Callable[[str, date], int], day: date
) -> Position:
    """The position that a plan expected for a later morning, had its schedule been followed."""
    if day == then.date:
        return then
    places, depots = then.places, then.depot_names
    # What left on the plan date has been taken out of these stocks already.
    eve = then.date - timedelta(1)
    under_way = [replace(s, leaves=min(s.leaves, eve)) for place in places for s in place.arriving]
    shipments = [
        Shipment(source, target, units, when, when + timedelta(days), depots=depots)
        for when, source, target, units, days in (*outlook.depot_moves(), *outlook.transfers)
        if when < day
    ]
    shipments.sort(key=lambda shipment: shipment.leaves)
    moves = ((*s.parties, s.units) for s in shipments)
    counts, openings = (
        [Count(place.name, then.date, place.on_site) for place in some]
        for some in (then.regions, then.depots)
    )
    days = (then.date + timedelta(n + 1) for n in range((day - then.date).days))
    owned = {region.name: region.owned for region in then.regions}
    production = {(depot, d): produced_on(depot, d) for d in days for depot in depots}
    books = Books(
        owned, openings, counts, [*under_way, *shipments], production, then.holds, then.lanes
    )
    still_out = [
        ServiceChange("out", place.name, then.date, batch.units, batch.until)
        for place in places
        for batch in place.out_of_service
        if (batch.days_until_back(then.date) or math.inf) > (day - then.date).days
    ]
    rolled = position_on(replace(books, service_changes=still_out, incident=then.incident), day)
    return replace(
        rolled,
        debts=debts_after(moves, then.debts),
        geography=then.geography,
        regions=tuple(
            replace(
                new,
                other_use=old.other_use,
                other_use_on=old.other_use_on,
                arrived=old.arrived | new.arrived,
                staffed=old.staffed,
                impossible_in_use=old.impossible_in_use,
                reports=tuple(r for r in old.reports if (day - r.date).days < HISTORY_DAYS),
                last_send=max(filter(None, (old.last_send, new.last_send)), default=None),
            )
            for old, new in zip(then.regions, rolled.regions, strict=True)
        ),
    )


def shapley_values(
    causes: Sequence[str], value: Callable[[frozenset[str]], float]
) -> dict[str, float]:
    """Each cause's effect, averaged over every order of switching them on: its Shapley value."""
    found = dict.fromkeys(causes, 0.0)
    for order in itertools.permutations(causes):
        for n, cause in enumerate(order):
            effect = value(frozenset(order[: n + 1])) - value(frozenset(order[:n]))
            found[cause] += effect / math.factorial(len(causes))
    return found
