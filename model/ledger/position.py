"""A position: where the units are on one date, and the need that was reported up to it.

Runs store it, so a new field needs a default.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from model.allocation.lanes import Geography, Lane, Lanes
from model.allocation.problem import InitialState, Policy, Repair
from model.allocation.returns import DebtTotals
from model.allocation.stand_down import StandDown
from model.arrays import Bools, Floats, Ints
from model.ledger.debts import Debt
from model.ledger.incident import ACTIVE, Incident
from model.ledger.need_reports import REPORTS, NeedReport, is_corroborated
from model.ledger.out_of_service import Batch, units_in
from model.ledger.records import Count, Hold, HoldKind, Shipment

HISTORY_DAYS = 21  # of reported need that a position carries
_DAYS_FRESH = 7  # a stand-down asks for a new count of patients after these


@dataclass(frozen=True)
class ReportedNeed:
    """Reported need on the days up to and including the plan date."""

    need: Floats  # [region, day], NaN where nothing was reported
    # [region, day] Every unit was in use and nobody counted the waiting, so need is at least this.
    censored: Bools
    confirmed: Bools | None = None  # [region, day] a person vouched for it

    @property
    def uncensored(self) -> Floats:
        """`need`, with NaN in place of each censored report."""
        return np.where(self.censored, np.nan, self.need)


@dataclass(frozen=True)
class PlaceStock:
    """One place on the plan date, after that day's arrivals and any orders that already left."""

    name: str
    on_site: int
    morning: int  # on site before those arrivals and orders
    counted: int  # the newest count
    counted_on: date
    expected: int | None  # by the books, once that count was matched to orders
    arriving: tuple[Shipment, ...]
    owned: int = 0
    other_use: int | None = None
    reports: tuple[NeedReport, ...] = ()
    last_send: date | None = None
    sent_today: int = 0  # to a region, or from a depot
    recalled_today: int = 0  # the other way
    impossible_in_use: int | None = None  # its newest `in_use`, if that is above all its units
    unseen: int = 0  # of `on_site`: due today by an order, after a count of this very morning
    disobeyed: bool = False  # its last order was seen not to leave
    staffed: int | None = None  # the most patients that it can ventilate, if a count said
    count_confirmed: bool = False  # `counted` was typed, or puts a miscount right
    set_aside: Count | None = None  # its newest row, if that awaits confirmation
    replaced_by: tuple[str, ...] = ()  # the new regions that took its place
    need_has_moved: bool = False  # its reports have not always given the same figure or two
    may_come: int = 0  # units that are missing or withheld: no plan counts on them, but a count may
    other_use_on: date | None = None  # when that was last reported, even if it has since expired
    arrived: dict[date, int] = field(default_factory=dict)  # of `on_site`, in the last three weeks
    out_of_service: tuple[Batch, ...] = ()  # of `on_site`

    @property
    def in_service(self) -> int:
        return max(self.on_site - units_in(self.out_of_service), 0)

    @property
    def can_ship(self) -> int:
        """The units in service, less those that have yet to be seen there."""
        return max(self.in_service - self.unseen, 0)

    def back_in_service(self, today: date, reserved: int = 0) -> Iterator[tuple[int, int]]:
        """The days from 0 on which plans count on units again, and the usable units gained."""
        due = ((batch.days_until_back(today), batch.units) for batch in self.out_of_service)
        lacking = max(reserved - self.in_service, 0)  # other patients get the first
        for day, units in sorted((day, units) for day, units in due if day):
            yield day, max(units - lacking, 0)
            lacking = max(lacking - units, 0)

    @property
    def newest_report(self) -> NeedReport | None:
        """The newest report that counts the units in use."""
        return next((report for report in self.reports[::-1] if not report.only_waiting), None)

    def waiting_in_doubt(self, today: date) -> int:
        """The patients who wait by a row that is set aside, unless that is over two days old."""
        row = self.set_aside
        return (row.waiting or 0) if row and (today - row.date).days <= 2 else 0

    def reserved(self, by_rule: int, usual_staffed: float, ready_days: int) -> int:
        """The units that other patients have, as far as its counts of patients show.

        A unit with an epidemic patient on it is usable. Where `by_rule` is only a guess, a place
        with patients waiting has no usable unit free, though only its own can be reserved.
        """
        reports = [r for r in self.reports if r.by_evening is not None and not r.only_waiting]
        reserved, is_guess = by_rule, self.other_use is None
        for n in range(len(reports))[0 if is_guess else -1 :]:
            report = reports[n]
            shown = min(reserved, (report.by_evening or 0) - report.in_use)
            if is_guess and report.on_site is not None and report.waits_for_units(usual_staffed):
                ready = report.on_site - self.not_ready_on_morning(report.date, ready_days)
                shown = max(shown, min(ready - report.in_use, self.owned))
            if shown != reserved and is_corroborated(reports, n):
                reserved = max(shown, 0)
        return reserved

    def not_ready_on_morning(self, day: date, ready_days: int) -> int:
        if ready_days <= 1:
            return 0
        return sum(n for on, n in self.arrived.items() if 0 < (day - on).days < ready_days)

    def getting_ready(self, today: date, ready_days: int, usable: int) -> dict[int, int]:
        """The part of its usable units that cannot be used yet, by the day from 0 on which it can.

        Units that a report since their arrival has patients on are evidently ready.
        """
        report, pending = self.newest_report, dict[int, int]()
        for on in sorted(self.arrived, reverse=True):
            if (day := (on - today).days + ready_days) > 0:
                in_use = report.in_use if report and report.date >= on else 0
                free = usable - in_use - sum(pending.values())
                pending[day] = max(min(self.arrived[on], free), 0)
        return pending


@dataclass(frozen=True)
class RegionalPosition:
    """Where some regions' units are. It has nothing of a depot."""

    date: date
    regions: tuple[PlaceStock, ...]
    _: KW_ONLY
    holds: tuple[Hold, ...] = ()
    lanes: tuple[Lane, ...] = ()
    debts: tuple[Debt, ...] = ()
    incident: Incident = ACTIVE

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.regions)

    @property
    def places(self) -> tuple[PlaceStock, ...]:
        return self.regions


@dataclass(frozen=True)
class Position(RegionalPosition):
    depots: tuple[PlaceStock, ...]
    loans_today: tuple[Shipment, ...] = ()  # that have left already
    geography: Geography = field(default_factory=Geography)

    @property
    def places(self) -> tuple[PlaceStock, ...]:
        return (*self.regions, *self.depots)

    @property
    def depot_names(self) -> tuple[str, ...]:
        return tuple(depot.name for depot in self.depots)

    def in_depots(self, figure: str) -> int:
        """One of the depots' figures, summed over them all."""
        return sum(getattr(depot, figure) for depot in self.depots)

    def with_places(self, places: Iterable[PlaceStock]) -> Self:
        """The position with these in place of those that have their names."""
        new = {place.name: place for place in places}
        regions, depots = (
            tuple(new.get(p.name, p) for p in old) for old in (self.regions, self.depots)
        )
        return replace(self, regions=regions, depots=depots)

    @property
    def total(self) -> int:
        """All units that the plan counts on, those under way included."""
        return sum(place.on_site + sum(s.units for s in place.arriving) for place in self.places)

    def reserved(self, policy: Policy) -> Ints:
        """[region] the units that are not usable."""
        rules = self.reserved_by_rule(policy), policy.staffed, policy.ready_days
        columns = self.regions, *(each.tolist() for each in np.broadcast_arrays(*rules))
        return np.array([region.reserved(*own) for region, *own in zip(*columns, strict=True)])

    def reserved_by_rule(self, policy: Policy) -> Ints:
        """[region] the units kept for other patients: as reported, or else by the policy."""
        by_share = policy.reserved(np.array([region.owned for region in self.regions]))
        return np.array(
            [
                share if region.other_use is None else region.other_use
                for region, share in zip(self.regions, by_share, strict=True)
            ]
        )

    def staffed(self, policy: Policy) -> Floats:
        """[region] the most patients that it can ventilate: as reported, or else by the policy."""
        reported = np.array([region.staffed for region in self.regions], dtype=float)
        return np.where(np.isnan(reported), policy.staffed, reported)

    def in_use_above_staffed(self, policy: Policy) -> Bools:
        """[region] last reported more patients on units than it is said to have the staff for."""
        reports = (region.newest_report for region in self.regions)
        in_use = [report.in_use if report else 0 for report in reports]
        return np.asarray(in_use > self.staffed(policy))

    def waiting_despite_free_units(self, policy: Policy) -> Bools:
        """[region] counted patients waiting today, yet had the units and staff for more."""
        found = []
        rules = np.broadcast_arrays(self.reserved(policy), self.staffed(policy), policy.ready_days)
        for region, reserved, staffed, ready_days in zip(self.regions, *rules, strict=True):
            report, not_ready = region.newest_report, units_in(region.out_of_service)
            not_ready += region.not_ready_on_morning(self.date, ready_days)
            found.append(
                report is not None
                and report.date == self.date
                and report.waits_for_units(staffed)
                and report.need <= region.morning - not_ready - reserved
            )
        return np.array(found)

    def start(
        self, policy: Policy, production: Ints, closed_days: frozenset[int] = frozenset()
    ) -> InitialState:
        """The position as a problem's initial state, for the days of production[depot, day].

        Day 0's production has landed, and is in the depots already. Units that have yet to be
        seen in a place cannot leave it before day 1.
        """
        days, regions, reserved = production.shape[1], self.regions, self.reserved(policy)

        def arrivals(place: PlaceStock, days_to_ready: int, only: str | None = None) -> Ints:
            units = np.zeros(days + 1, dtype=np.int64)
            for shipment in place.arriving:
                wait = days_to_ready if only in (None, shipment.kind) else 0
                units[min((shipment.arrives - self.date).days + wait, days)] += shipment.units
            return units

        stock = (np.array([region.in_service for region in regions]) - reserved).clip(0)
        inbound, unseen = np.zeros((len(regions), days + 1), dtype=np.int64), {}
        for n, ready_days in enumerate(np.broadcast_to(policy.ready_days, len(regions)).tolist()):
            inbound[n] = arrivals(regions[n], ready_days)
            for day, units in regions[n].getting_ready(self.date, ready_days, stock[n]).items():
                stock[n] -= units
                inbound[n, min(day, days)] += units
            if regions[n].unseen and not ready_days:
                unseen[n] = regions[n].unseen

        supply, repairs = production * (np.arange(days) > 0), list[Repair]()
        for d, depot in enumerate(self.depots):
            supply[d] += arrivals(depot, policy.turnaround_days, only="recall")[:days]
            supply[d, 1:2] += depot.in_service - depot.can_ship
            repairs += (Repair(None, *each, d) for each in depot.back_in_service(self.date))
        for n, region in enumerate(regions):
            repairs += (Repair(n, *each) for each in region.back_in_service(self.date, reserved[n]))
        repairs = [repair for repair in repairs if repair.day < days]
        for row, day, units, d in repairs:
            (supply[d] if row is None else inbound[row])[day] += units
        return InitialState(
            own=(np.array([region.owned for region in regions]) - reserved).clip(0),
            stock=stock,
            inbound=inbound[:, :days],
            stockpile=np.array([depot.can_ship for depot in self.depots]),
            supply=supply,
            sent_today=np.array([region.sent_today for region in regions]),
            recalled_today=np.array([region.recalled_today for region in regions]),
            days_since_send=np.array(
                [(self.date - r.last_send).days if r.last_send else np.inf for r in regions]
            ),
            no_send_days=self._days_held("send"),
            no_recall_days=self._days_held("recall"),
            unseen=unseen,
            closed_days=closed_days,
            staffed=self.staffed(policy),
            repairs=tuple(repairs),
            shipped_today=np.array([depot.sent_today for depot in self.depots]),
        )

    def no_production(self, days: int) -> Ints:
        return np.zeros((len(self.depots), days), dtype=np.int64)

    def without_same_day_recalls(self, policy: Policy) -> Policy:
        """The policy, with at least a day for a recall from a region that ignored its last one."""
        disobeyed = np.array([region.disobeyed for region in self.regions])
        on_the_road = np.maximum(policy.return_truck_days, disobeyed)
        return replace(policy, return_days=on_the_road + policy.turnaround_days)

    def open_lanes(self, policy: Policy) -> Lanes:
        """The lanes between its regions. As with recalls, one that disobeyed needs a day."""
        lent = ((str(loan.source), str(loan.target), loan.units) for loan in self.loans_today)
        lanes = Lanes.of(self.lanes, self.names, policy.move_cost, lent)
        disobeyed = np.array([region.disobeyed for region in self.regions])
        lanes = replace(lanes, days=np.maximum(lanes.days, disobeyed[lanes.source]))
        return lanes.slower_by(policy.ready_days)

    def debt_totals(self, with_depot: bool = False) -> DebtTotals:
        """What each of its regions is owed, and what each owes to the others, or to anyone."""
        owed, owes = dict.fromkeys(self.names, 0), Counter[str]()
        for holder, owner, units in self.debts:
            if owner in owed:
                owed[owner] += units
            if owner in owed or with_depot:
                owes[holder] += units
        return DebtTotals(np.array(list(owed.values())), np.array([owes[name] for name in owed]))

    def stand_down(self) -> StandDown | None:
        if self.incident.due is None:
            return None
        reports = [region.newest_report for region in self.regions]
        return StandDown(
            days_left=(self.incident.due - self.date).days,
            debts=self.debt_totals(with_depot=True),
            reported=np.array([report.in_use if report else 0 for report in reports]),
            is_old=np.array([bool(r and (self.date - r.date).days > _DAYS_FRESH) for r in reports]),
        )

    def _days_held(self, kind: HoldKind) -> dict[int, int]:
        index = {name: n for n, name in enumerate(self.names)}
        return {
            index[hold.region]: (hold.until - self.date).days + 1
            for hold in sorted(self.holds, key=lambda hold: hold.until)  # the longest wins
            if hold.kind == kind and hold.region in index
        }

    def reports(self, policy: Policy) -> ReportedNeed:
        need = np.full((len(self.regions), HISTORY_DAYS), np.nan)
        censored, confirmed = np.zeros((2, *need.shape), dtype=bool)
        rules = self.reserved_by_rule(policy), policy.staffed, policy.ready_days
        columns = self.regions, *(each.tolist() for each in np.broadcast_arrays(*rules))
        for n, (region, usual, usual_staffed, ready_days) in enumerate(zip(*columns, strict=True)):
            for report in region.reports:
                day = max((report.date - self.date).days - 1, -HISTORY_DAYS)
                need[n, day], confirmed[n, day] = report.need, report.confirmed
                if report.on_site is not None and (report.only_waiting or report.waiting is None):
                    reserved = usual if report.other_use is None else report.other_use
                    reserved += region.not_ready_on_morning(report.date, ready_days)
                    staffed = usual_staffed if report.staffed is None else report.staffed
                    usable = report.on_site - reserved
                    if report.only_waiting:
                        need[n, day] += min(max(usable, 0), staffed)
                    elif usable <= 0 == report.need:
                        # With no usable unit it always reports 0, which says nothing of need.
                        need[n, day] = np.nan
                    else:
                        no_staff = REPORTS.full_share * staffed <= report.need <= staffed
                        censored[n, day] = no_staff or report.may_be_full(report.on_site, reserved)
        return ReportedNeed(need, censored, confirmed)
