"""The reasons that only planners are given: those that tell of the stockpile or other regions."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from model.display.briefing import Briefing
from model.display.outlook import RegionOutlook
from model.ledger.orders import Order
from reports.rendering.templating import listed, short_date
from reports.wording.debt_wording import units_away, whose_recalled
from reports.wording.decision_wording import place_in_words, starting_a_sentence
from reports.wording.reasons import Reasons

_MOST_NAMED = 3
_STOCKPILE_LIMITS = {
    "daily cap": "No more may leave the stockpile in a day.",
    "reserve": "The stockpile is down to its reserve.",
    "min order": "What the stockpile can spare is less than the smallest order.",
    "empty": "The stockpile is used up.",
    None: "The rest did not fit this plan.",
}
_DEPOT_LIMITS = {
    "daily cap": "no more may leave it in a day",
    "reserve": "it is down to its reserve",
    "min order": "it can spare less than the smallest order",
    "empty": "it has no units left",
    "choice": "its units are wanted elsewhere, or too few to share the load",
}


class PlannersReasons(Reasons):
    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        position = briefing.position
        self._days = len(briefing.outlook.regions[0].soon.shortage)  # that the grid shows
        self._units_kept = briefing.outlook.stockpile[0]
        self._detours = {(each.source, each.target): each for each in briefing.outlook.detours}
        self._has_several = bool(briefing.outlook.depots)
        self._lenders = [away.owner for away in units_away(position.debts)]
        self._open_pairs = {(lane.source, lane.target) for lane in position.lanes if lane.is_open}

    def for_order(self, order: Order) -> str:
        reason = super().for_order(order)
        if (detour := self._detours.get((order.source, order.target))) is None:
            return reason
        why = _DEPOT_LIMITS[detour.limit]
        if order.kind == "recall":
            why = f"they are wanted at {place_in_words(order.target)}"
        return f"{reason} {starting_a_sentence(detour.nearest)} is nearer, but {why}."

    def why_stockpile_keeps(self) -> str:
        """Say why units stay in the stockpile today, or return "" if none do."""
        limits = {region.limit for region in self._outlook.regions}
        if not (self._has_stockpile and self._units_kept):
            return ""
        if "calendar" in limits:
            return self._closed_until()
        if self._has_several and limits & {"choice", "closed"}:  # only some depots are at a limit
            limits = set()
        if "reserve" in limits:
            return "Those are the reserve."
        if "min order" in limits:
            return _STOCKPILE_LIMITS["min order"]
        if "daily cap" in limits:
            return "No more may leave in one day."
        if likely := listed((self._neediest_served or self._neediest)[:_MOST_NAMED]):
            return f"Those stay free to go wherever need turns up, most likely {likely}."
        until = short_date(self._dates[: self._days][-1])
        return f"No region that they could go to is expected to need them by {until}."

    def _why_recalled(self, region: RegionOutlook, order: Order) -> Iterator[str]:
        next_in_line = [name for name in self._neediest[: _MOST_NAMED + 1] if name != region.name]
        wanted_by = listed(next_in_line[:_MOST_NAMED])
        lenders = [name for name in self._lenders if name != region.name]
        debts = whose_recalled(order, self.todays_orders.ownership(order), lenders)
        if wanted_by or not debts:
            yield f"The units are for {wanted_by or 'wherever need rises next'}."
        yield debts

    def _way_home(self, order: Order) -> str:
        pairs = self._open_pairs
        beyond = [
            lender
            for lender in self._lenders
            if (order.target, lender) in pairs and (order.source, lender) not in pairs
        ]
        if beyond and self.todays_orders.ownership(order).borrowed and not self._has_stockpile:
            return f"From there, units can go home to {listed(beyond, _MOST_NAMED)}."
        return ""

    def _why_no_more_is_there(self, region: RegionOutlook) -> str:
        sent = self._why_no_more_is_sent(region) if self._has_stockpile else ""
        lent = self._why_no_more_is_lent(region) if self._has_lanes else ""
        return f"{sent} {lent}".strip()

    def _why_no_more_is_sent(self, region: RegionOutlook) -> str:
        if self._has_several and region.limit in _DEPOT_LIMITS and region.limit != "choice":
            return "No depot that serves it can send more today."
        if limit := self._own_limit(region) or _STOCKPILE_LIMITS.get(region.limit):
            return limit
        others = listed(self._neediest_served[:_MOST_NAMED]) or "other regions"
        return f"Units go to, or wait for, {others}, where they should be used for longer."

    def _why_no_more_is_lent(self, region: RegionOutlook) -> str:
        if not (lanes := self._lanes_into[region.name]):
            return "No lane leads there."
        days = len(self._dates) - region.ready_days
        sources = [lane.source for lane in lanes if lane.days < days]
        if not sources:
            return "No loan could arrive in time."
        neighbours = [self._regions.get(source) for source in sources]
        if any(neighbour and neighbour.stock[0] > neighbour.keep[0] for neighbour in neighbours):
            return "What neighbours could still spare is held back by a rule, or wanted elsewhere."
        if unplanned := [source for source in sources if source not in self._regions]:
            named = listed(unplanned, _MOST_NAMED)
            return f"What {named} could spare is unknown, for want of a forecast."
        return "No neighbour can spare more."

    @cached_property
    def _neediest_served(self) -> Sequence[str]:
        """`_neediest` without the regions left short today, for which no units are being kept."""
        regions = self._outlook.regions
        refused = {
            r.name for r in regions if self._shortfall(r) > self.todays_orders.received(r.name)
        }
        return [name for name in self._neediest if name not in refused]

    @cached_property
    def _neediest(self) -> Sequence[str]:
        """The regions that a send could help, by their unmet need after today's orders.

        The worst comes first. Later days weigh more, so that lasting need counts most.
        """

        def unmet(region: RegionOutlook) -> float:
            stock = self._stock_after_giving(region, -1) + self.todays_orders.received(region.name)
            arrival = min(region.outbound_days + region.ready_days, len(self._dates) - 1)
            later = map(region.within_staffing, region.need.mean[arrival : self._days])
            return sum(max(need - stock, 0) * day for day, need in enumerate(later, 1))

        unmet_by_name = {
            region.name: unmet(region)
            for region in self._outlook.regions
            if region.limit != "distance" and region.name not in self._sends_ruled_out
        }
        ranked = sorted(unmet_by_name, key=unmet_by_name.__getitem__, reverse=True)
        return [name for name in ranked if unmet_by_name[name] >= 1]
