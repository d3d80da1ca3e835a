"""What a region may see. Its mail, attachments, page, slips and JSON are made from this alone.

A view starts empty, and is given things field by field. So whatever is added to a briefing, an
order or a decision stays hidden until it is named here. Of another place, a region learns only
the name, where one of its own orders, lanes or debts leads there.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from model.display.briefing import Briefing, PreviousPlan, RegionalBriefing
from model.display.outlook import Band, Outlook, RegionalOutlook, RegionOutlook, WeekShortage
from model.ledger.debts import Debt
from model.ledger.decisions import Decision
from model.ledger.open_questions import OpenQuestions
from model.ledger.orders import Order
from model.ledger.position import Position, RegionalPosition
from model.ledger.records import Count
from model.ledger.requests import Request
from model.notice import Notice
from model.notice_kinds import Kind

# The notices that say nothing of any place, and that every region gets with their values.
_FOR_ALL = {
    Kind.FUTURE_DATE,
    Kind.LAST_GOOD_FILE,
    Kind.STALE_FEED,
    Kind.FORECAST_LOST,
    Kind.CENSUS_LOST,
    Kind.OPERATOR_TROUBLE,
    Kind.NEW_FORECAST,
    Kind.NEW_PHASE,
}
# Of these a region gets the subjects that touch it, and none of the notice's own values.
_ABOUT_ITSELF = {
    *(Kind.BELOW_ZERO, Kind.LAPSED, Kind.REPLACED, Kind.OUTDATED, Kind.DELIVERY_UNSEEN),
    *(Kind.NOT_RECOUNTED, Kind.NOT_TYPED, Kind.BORROWED_UNCOUNTED, Kind.FEED_DIFFERS),
    *(Kind.ROW_SET_ASIDE, Kind.COUNT_FELL, Kind.COUNT_ROSE, Kind.ABOVE_USABLE, Kind.NEED_OUTLIER),
    *(Kind.ONLY_REPORT, Kind.NEED_JUMPED, Kind.NEED_FROZEN, Kind.RESERVED_ABOVE_UNITS),
    *(Kind.GUESS_CONTRADICTED, Kind.OTHER_USE_OLD, Kind.OTHER_USE_EXPIRED),
    *(Kind.IN_USE_ABOVE_UNITS, Kind.IN_USE_ABOVE_STAFF, Kind.ONLY_WAITING),
    *(Kind.WAITING_DESPITE_UNITS, Kind.NO_FORECAST, Kind.ABOVE_FORECAST, Kind.OUTSIDE_ALONE),
    *(Kind.SILENT, Kind.SILENT_CARRIED, Kind.REPORTS_LATE, Kind.CENSORED, Kind.NO_LANE_IN),
    *(Kind.OVERTURNED, Kind.DISPUTED, Kind.MAIL_UNCONFIRMED, Kind.FEED_DROPPED),
    *(Kind.FEED_BELOW_RECEIPT, Kind.AMENDED, Kind.HOLDS, Kind.DELIVERIES, Kind.WRITE_OFFS),
    *(Kind.NEW_COUNTS, Kind.NEW_ANSWERS, Kind.NEW_HOLDS, Kind.NEW_STOCK, Kind.NEW_EVIDENCE),
    *(Kind.OUT_OF_SERVICE, Kind.REPAIR_OVERDUE, Kind.NEW_SERVICE, Kind.DATE_AT_RISK),
}
# The other limits on a send would tell how the stockpile stands.
_OWN_LIMITS = ("calendar", "closed", "distance", "region cap")


@dataclass(frozen=True)
class RegionView:
    """What the people who answer for `names` may see."""

    names: tuple[str, ...]
    plan: RegionalBriefing | None = None
    orders: tuple[Order, ...] = ()
    requests: tuple[Request, ...] = ()
    decisions: tuple[Decision, ...] = ()
    counts: tuple[Count, ...] = ()
    debts: tuple[Debt, ...] = ()
    on_site: Mapping[str, int] = field(default_factory=dict)
    addresses: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def with_orders(self, orders: Iterable[Order]) -> Self:
        return replace(self, orders=self._orders(orders))

    def with_requests(self, requests: Iterable[Request]) -> Self:
        return replace(self, requests=tuple(r for r in requests if r.region in self.names))

    def with_counts(self, counts: Iterable[Count]) -> Self:
        return replace(self, counts=tuple(c for c in counts if c.region in self.names))

    def with_debts(self, debts: Iterable[Debt]) -> Self:
        return replace(self, debts=tuple(d for d in debts if self._has(d.holder, d.owner)))

    def with_stock(self, on_site: Mapping[str, int]) -> Self:
        return replace(
            self, on_site={name: on_site[name] for name in self.names if name in on_site}
        )

    def with_addresses(self, addresses: Mapping[str, Sequence[str]]) -> Self:
        """Its own addresses, and those of its orders' depots."""
        depots = {end for o in self.orders for end in (o.source, o.target) if end in o.depots}
        known = (name for name in addresses if name in self.names or name in depots)
        return replace(self, addresses={name: addresses[name] for name in known})

    def with_decisions(self, decisions: Iterable[Decision]) -> Self:
        """The decisions about its orders, counts and requests. It gets no note and no caveat."""
        own = (
            Decision(
                each.action,
                each.date,
                before=each.before and self._order(each.before),
                after=each.after and self._order(each.after),
                count=each.count,
                # A grant may take a loan from this region for another's request.
                request=each.request
                if each.request and each.request.region in self.names
                else None,
                undoes=each.undoes,
                id=each.id,
                who=each.who if each.count else "",
            )
            for each in decisions
            if self._has(*each.places)
        )
        return replace(self, decisions=tuple(own))

    def with_plan(self, briefing: Briefing) -> Self:
        names, questions = self.names, briefing.questions
        plan = RegionalBriefing(
            outlook=self._outlook(briefing.outlook),
            position=self._position(briefing.position),
            unit=briefing.unit,
            label=briefing.label,
            has_stockpile=briefing.has_stockpile,
            depots=briefing.depots,
            notices=self._notices([*briefing.alerts, *briefing.planners_warnings]),
            decided=self._notices(briefing.decided),
            tracked=tuple(name for name in briefing.tracked if name in names),
            earlier=briefing.earlier and self._previous_plan(briefing.earlier),
            answered=self._orders(briefing.answered),
            earlier_orders=self._orders(briefing.earlier_orders),
            questions=OpenQuestions(
                self._orders(questions.missing), self._orders(questions.not_shipped)
            ),
            serials={name: briefing.serials[name] for name in names if name in briefing.serials},
            outbound=tuple(
                s for s in briefing.under_way if s.source in names and s.target not in names
            ),
        )
        return replace(self, plan=plan)

    def _has(self, *places: str) -> bool:
        return any(place in self.names for place in places)

    def _orders(self, orders: Iterable[Order]) -> tuple[Order, ...]:
        return tuple(
            self._order(order) for order in orders if self._has(order.source, order.target)
        )

    def _order(self, order: Order) -> Order:
        """Its terms and its state. The note, the reason and the counts may be about others."""
        return Order(
            id=order.id,
            run_id=order.run_id,
            date=order.date,
            source=order.source,
            target=order.target,
            ordered=order.ordered,
            units=order.units,
            arrives=order.arrives,
            status=order.status,
            came=order.came,
            received_by=order.received_by,
            from_feed=order.from_feed,
            left_on=order.left_on,
            disobeyed=order.disobeyed,
            answered_on=order.answered_on,
            accepted_by=order.accepted_by if order.source in self.names else None,
            reference=order.reference,
            serials=order.serials,
            not_come=order.not_come,
            first_depot=order.first_depot,
            finding=order.finding,
            depots=order.depots,
        )

    def _notices(self, notices: Iterable[Notice]) -> tuple[Notice, ...]:
        shown = []
        for notice in notices:
            subjects = notice.about(self.names).subjects if notice.kind in _ABOUT_ITSELF else ()
            if subjects or notice.kind in _FOR_ALL:
                values = {} if subjects else notice.values
                own = Notice(notice.kind, subjects, values, "region", notice.severity)
                shown.append(replace(own, minor=notice.minor, is_doubt=notice.is_doubt))
        return tuple(shown)

    def _outlook(self, whole: Outlook) -> RegionalOutlook:
        """The regions' ranges are added, as if they erred together."""
        regions = tuple(_with_own_limit(r) for r in whole.regions if r.name in self.names)
        need = sum((np.array(r.need) for r in regions), np.zeros_like(whole.need, float))
        week = sum((np.array(r.soon.week[1:]) for r in regions), np.zeros(3))
        return RegionalOutlook(
            whole.start,
            regions,
            Band(*need.tolist()),
            WeekShortage(whole.week.days, *week.tolist()),
            transfers=tuple(t for t in whole.transfers if self._has(t.source, t.target)),
            closed=whole.closed,
            by_depot=tuple(m for m in whole.by_depot if self._has(m.source, m.target)),
        )

    def _position(self, whole: Position) -> RegionalPosition:
        return RegionalPosition(
            whole.date,
            tuple(region for region in whole.regions if region.name in self.names),
            holds=tuple(hold for hold in whole.holds if hold.region in self.names),
            lanes=tuple(lane for lane in whole.lanes if self._has(lane.source, lane.target)),
            debts=self.with_debts(whole.debts).debts,
            incident=whole.incident,
        )

    def _previous_plan(self, earlier: PreviousPlan) -> PreviousPlan:
        def own(figures: Mapping[str, float]) -> dict[str, float]:
            return {name: figures[name] for name in self.names if name in figures}

        return PreviousPlan(
            date=earlier.date,
            new_forecast=earlier.new_forecast,
            changed_settings=(),
            days_without_plan=earlier.days_without_plan,
            shared_days=earlier.shared_days,
            outlook=own(earlier.outlook),
            need=own(earlier.need),
            reported=tuple(name for name in earlier.reported if name in self.names),
            news=self._notices(earlier.news or ()),
        )


def _with_own_limit(region: RegionOutlook) -> RegionOutlook:
    return region if region.limit in _OWN_LIMITS else replace(region, limit=None)
