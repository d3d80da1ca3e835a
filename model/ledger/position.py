"""A position: where the units are on one date, and the need that was reported up to it.

Runs store it, so a new field needs a default.
"""

from collections import Counter
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from itertools import takewhile

import numpy as np

from model.allocation.lanes import Lane, Lanes
from model.allocation.problem import InitialState, Policy
from model.allocation.returns import DebtTotals
from model.arrays import Bools, Floats, Ints
from model.ledger.debts import Debt
from model.ledger.records import Count, Hold, HoldKind, Shipment

HISTORY_DAYS = 21  # of reported need that a position carries


@dataclass(frozen=True)
class ReportConstants:
    """How a count of units in use is read. These were set by hand."""

    # A region is full from this share of its usable units, since the very last one is seldom used.
    full_share: float = 0.97
    # A report above this share of them, plus these patients, was evidently not limited by them.
    over_full_share: float = 1.1
    over_full_patients: int = 2
    # Up to this multiple of its units in use is believed, since its count of units can be stale.
    believed_multiple: int = 2
    # Patients on units contradict the reserved units from over_full_share plus this many. Without a
    # count of the waiting they may be meant as need, unless they jumped there by this ratio.
    contradicting_patients: int = 10
    jump_ratio: float = 1.5


REPORTS = ReportConstants()


@dataclass(frozen=True)
class NeedReport:
    """A region's need on one day: its patients on a unit, plus those who wait for one.

    `on_site` is given only if one of those two figures is missing, to tell if the region was full.
    """

    date: date
    need: int
    on_site: int | None
    other_use: int | None
    only_waiting: bool = False  # `in_use` was not given, so need is this plus every usable unit
    by_evening: int | None = None  # `on_site` with that day's arrivals
    waiting: int | None = None  # the part of need that had no unit, if that was counted
    staffed: int | None = None  # as counted by then
    confirmed: bool = False  # a person vouched for it

    @property
    def in_use(self) -> int:
        return self.need - (self.waiting or 0)

    def usable(self, reserved: int) -> int:
        """Its units by that evening, less `other_use` or else the `reserved` ones."""
        return max(
            (self.by_evening or 0) - (reserved if self.other_use is None else self.other_use), 0
        )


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
    sent_today: int = 0
    recalled_today: int = 0
    impossible_in_use: int | None = None  # its newest `in_use`, if that is above all its units
    unseen: int = 0  # of `on_site`: due today by an order, after a count of this very morning
    disobeyed: bool = False  # its last order was seen not to leave
    staffed: int | None = None  # the most patients that it can ventilate, if a count said
    count_confirmed: bool = False  # `counted` was typed, or puts a miscount right
    set_aside: Count | None = None  # its newest row, if that awaits confirmation
    replaced_by: tuple[str, ...] = ()  # the new regions that took its place
    need_has_moved: bool = False  # its reports have not always given the same figure or two
    may_come: int = 0  # units that are missing or withheld: no plan counts on them, but a count may

    @property
    def can_ship(self) -> int:
        """The units on site, less those that have yet to be seen there."""
        return max(self.on_site - self.unseen, 0)

    @property
    def newest_report(self) -> NeedReport | None:
        """The newest report that counts the units in use."""
        return next((report for report in self.reports[::-1] if not report.only_waiting), None)

    def reports_above_usable(self, reserved: int) -> list[NeedReport]:
        """Its latest reports, the newest first, if they have patients on reserved units."""
        latest = (r for r in reversed(self.reports) if r.by_evening and not r.only_waiting)
        above = list(takewhile(lambda report: report.in_use > report.usable(reserved), latest))
        if not any(
            r.in_use > REPORTS.over_full_share * r.usable(reserved) + REPORTS.contradicting_patients
            for r in above
        ):
            return []
        before = [report.in_use for report in self.reports if report.date < above[-1].date][-1:]
        jumped = any(above[-1].in_use > REPORTS.jump_ratio * patients for patients in before)
        return above if jumped or above[0].waiting is not None else []


@dataclass(frozen=True)
class RegionalPosition:
    """Where some regions' units are. It has nothing of a depot."""

    date: date
    regions: tuple[PlaceStock, ...]
    _: KW_ONLY
    holds: tuple[Hold, ...] = ()
    lanes: tuple[Lane, ...] = ()
    debts: tuple[Debt, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.regions)

    @property
    def places(self) -> tuple[PlaceStock, ...]:
        return self.regions


@dataclass(frozen=True)
class Position(RegionalPosition):
    stockpile: PlaceStock
    loans_today: tuple[Shipment, ...] = ()  # that have left already

    @property
    def places(self) -> tuple[PlaceStock, ...]:
        return (*self.regions, self.stockpile)

    @property
    def total(self) -> int:
        """All units that the plan counts on, those under way included."""
        return sum(place.on_site + sum(s.units for s in place.arriving) for place in self.places)

    def reserved(self, policy: Policy) -> Ints:
        """[region] the units that are not usable."""
        return self.reserved_by_rule(policy) - self.taken_from_reserved(policy)

    def taken_from_reserved(self, policy: Policy) -> Ints:
        """[region] the reserved units that epidemic patients are evidently on.

        A single report is not enough, unless it is the only one or a person vouched for it.
        """
        taken = []
        for region, reserved in zip(
            self.regions, self.reserved_by_rule(policy).tolist(), strict=True
        ):
            above = region.reports_above_usable(reserved)
            is_sure = above and (len(above) >= min(len(region.reports), 2) or above[0].confirmed)
            most = max(r.in_use - r.usable(reserved) for r in above) if is_sure else 0
            taken.append(min(most, reserved))
        return np.array(taken)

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
        columns = self.regions, self.reserved(policy), self.staffed(policy)
        for region, reserved, staffed in zip(*columns, strict=True):
            report = region.newest_report
            found.append(
                report is not None
                and report.date == self.date
                and bool(report.waiting)
                and report.need <= region.morning - reserved
                and report.in_use < REPORTS.full_share * staffed
            )
        return np.array(found)

    def start(
        self, policy: Policy, production: Ints, closed_days: frozenset[int] = frozenset()
    ) -> InitialState:
        """The position as a problem's initial state, for as many days as production[day] has.

        Day 0's production has landed, and is in the stockpile already. Units that have yet to be
        seen in a place cannot leave it before day 1.
        """
        days, regions, reserved = len(production), self.regions, self.reserved(policy)

        def arrivals(place: PlaceStock) -> Ints:
            units = np.zeros(days + 1, dtype=np.int64)
            for shipment in place.arriving:
                units[min((shipment.arrives - self.date).days, days)] += shipment.units
            return units[:days]

        supply = np.append(0, production[1:]) + arrivals(self.stockpile)
        supply[1:2] += self.stockpile.on_site - self.stockpile.can_ship
        return InitialState(
            own=(np.array([region.owned for region in regions]) - reserved).clip(0),
            stock=(np.array([region.on_site for region in regions]) - reserved).clip(0),
            inbound=np.array([arrivals(region) for region in regions]),
            stockpile=self.stockpile.can_ship,
            supply=supply,
            sent_today=np.array([region.sent_today for region in regions]),
            recalled_today=np.array([region.recalled_today for region in regions]),
            days_since_send=np.array(
                [(self.date - r.last_send).days if r.last_send else np.inf for r in regions]
            ),
            no_send_days=self._days_held("send"),
            no_recall_days=self._days_held("recall"),
            unseen={n: region.unseen for n, region in enumerate(regions) if region.unseen},
            closed_days=closed_days,
            staffed=self.staffed(policy),
        )

    def without_same_day_recalls(self, policy: Policy) -> Policy:
        """The policy, with at least a day for a recall from a region that ignored its last one."""
        disobeyed = np.array([region.disobeyed for region in self.regions])
        return replace(policy, return_days=np.maximum(policy.return_days, disobeyed))

    def open_lanes(self, policy: Policy) -> Lanes:
        """The lanes between its regions. As with recalls, one that disobeyed needs a day."""
        lent = ((str(loan.source), str(loan.target), loan.units) for loan in self.loans_today)
        lanes = Lanes.of(self.lanes, self.names, policy.move_cost, lent)
        disobeyed = np.array([region.disobeyed for region in self.regions])
        return replace(lanes, days=np.maximum(lanes.days, disobeyed[lanes.source]))

    def debt_totals(self) -> DebtTotals:
        """What each of its regions is owed, and what each owes to the others."""
        owed, owes = dict.fromkeys(self.names, 0), Counter[str]()
        for holder, owner, units in self.debts:
            if owner in owed:
                owed[owner] += units
                owes[holder] += units
        return DebtTotals(np.array(list(owed.values())), np.array([owes[name] for name in owed]))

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
        by_policy = np.broadcast_to(policy.staffed, len(need)).tolist()
        columns = self.regions, self.reserved_by_rule(policy).tolist(), by_policy
        for n, (region, usual, usual_staffed) in enumerate(zip(*columns, strict=True)):
            for report in region.reports:
                day = (report.date - self.date).days - 1
                need[n, day], confirmed[n, day] = report.need, report.confirmed
                if report.on_site is not None:
                    reserved = usual if report.other_use is None else report.other_use
                    staffed = usual_staffed if report.staffed is None else report.staffed
                    usable = report.on_site - reserved
                    if report.only_waiting:
                        need[n, day] += min(max(usable, 0), staffed)
                    elif usable <= 0 == report.need:
                        # With no usable unit it always reports 0, which says nothing of need.
                        need[n, day] = np.nan
                    else:
                        no_staff = REPORTS.full_share * staffed <= report.need <= staffed
                        censored[n, day] = no_staff or _is_full(report, report.on_site, reserved)
        return ReportedNeed(need, censored, confirmed)


def _is_full(report: NeedReport, on_site: int, reserved: int) -> bool:
    """Whether the region's units may have limited its report.

    A report well above the usable units was not limited by them, unless it took every unit on site.
    """
    usable_by_evening = (report.by_evening or on_site) - reserved
    highest = REPORTS.over_full_share * usable_by_evening + REPORTS.over_full_patients
    at_the_ceiling = REPORTS.full_share * (on_site - reserved) <= report.need <= highest
    return at_the_ceiling or report.need >= REPORTS.full_share * on_site
