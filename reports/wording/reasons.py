"""Sentences that explain each order, and each region left short, from those regions' figures."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from model.allocation.lanes import Lane
from model.display.briefing import RegionalBriefing
from model.display.outlook import RegionOutlook, ScheduledLoan
from model.display.todays_orders import TodaysOrders
from model.ledger.orders import Order
from reports.rendering.templating import counted, listed, short_date
from reports.wording.debt_wording import whose_units
from reports.wording.notice_wording import fact_about
from reports.wording.risk_wording import risk_in_words

_MOST_NAMED = 3
_ONWARD_DAYS = 3  # units that leave a region within this many days were only passing through
_RULED_OUT = "An earlier decision or order rules out more today."


class Reasons:
    """Explains one briefing's plan. A `day` here is a number of days from the plan date.

    These are the reasons that a region is given. `PlannersReasons` adds those that need the rest of
    the plan.
    """

    def __init__(self, briefing: RegionalBriefing) -> None:
        self.todays_orders = TodaysOrders(briefing)
        self._outlook, position = briefing.outlook, briefing.position
        self._dates, self._regions = briefing.outlook.dates, briefing.outlook.by_name
        self._has_stockpile, self._has_lanes = briefing.has_stockpile, briefing.has_lanes
        self._due = position.incident.due
        self._sends_on_hold = {hold.region for hold in position.holds if hold.kind == "send"}
        recalled = {region.name for region in position.regions if region.recalled_today}
        self._sends_ruled_out = self._sends_on_hold | recalled
        lanes = [lane for lane in position.lanes if lane.is_open]
        self._lanes_into: dict[str, list[Lane]] = defaultdict(list)
        for lane in lanes:
            self._lanes_into[lane.target].append(lane)
        self._doubts: dict[str, list[str]] = defaultdict(list)
        for notice in briefing.doubts:
            for subject in notice.subjects:
                for place in subject.places:
                    self._doubts[place].append(fact_about(notice, subject))

    def for_order(self, order: Order) -> str:
        """Say whose units the order carries, why its target gets them, and why its source gives."""
        giver, receiver = self._regions.get(order.source), self._regions.get(order.target)
        whose = self.todays_orders.ownership(order)
        doubts = " ".join(dict.fromkeys(self._doubts[order.target] + self._doubts[order.source]))
        sentences = [f"Check first: {doubts}"] if doubts else []
        sentences += (
            [] if order.kind == "recall" else [whose_units(order, whose, receiver is not None)]
        )
        if receiver:
            sentences += [self._why_received(receiver, order), self._closed_days_covered()]
        if giver:
            sentences += self._why_spared(giver, order)
        return " ".join(filter(None, sentences))

    def unserved_regions(self, only: str | None = None) -> Iterator[tuple[str, list[str]]]:
        """Yield (reason, regions) for the regions that will be short and get nothing today."""
        groups: dict[str, list[str]] = {}
        for region in sorted(self._outlook.regions, key=self._shortfall, reverse=True):
            name, shortfall = region.name, self._shortfall(region)
            if shortfall > 0 and not self.todays_orders.into[name] and only in (None, name):
                reason = self._why_no_more(region)
                groups.setdefault(reason, []).append(f"{name} (lacks {shortfall:,})")
        yield from groups.items()

    def _closed_until(self) -> str:
        return f"Nothing leaves until {short_date(self._outlook.next_open)}."

    def _closed_days_covered(self) -> str:
        today, next_open = self._outlook.start, self._outlook.next_open
        if (closed := (next_open - today).days - 1) < 1:
            return ""
        is_weekend = closed == 2 and next_open.weekday() == 0
        days = "the weekend" if is_weekend else counted(closed, "closed day")
        return f"The order has to cover {days}: nothing more leaves until {short_date(next_open)}."

    def _stock_after_giving(self, region: RegionOutlook, day: int) -> int:
        """Return the usable units on that day, after today's outgoing orders but no incoming."""
        return region.idle_stock[day] - self.todays_orders.given(region.name)

    def _stock_after_orders(self, region: RegionOutlook, day: int) -> int:
        """Return the usable units on that day, with all of today's orders that have arrived."""
        return self._stock_after_giving(region, day) + self.todays_orders.received(region.name, day)

    def _shortfall(self, region: RegionOutlook, day: int | None = None) -> int:
        """Return expected need less `_stock_after_giving`. A surplus is negative.

        By default, on the day that today's send would be ready, or with no stockpile, a loan.
        """
        if day is None:
            soonest = min((lane.days for lane in self._lanes_into[region.name]), default=0)
            day = region.ready_days + (region.outbound_days if self._has_stockpile else soonest)
        day = min(day, len(self._dates) - 1)
        return round(region.within_staffing(region.need.mean[day])) - self._stock_after_giving(
            region, day
        )

    def _why_received(self, region: RegionOutlook, order: Order) -> str:
        """Explain why the region gets the order's units."""
        name, arrival = region.name, self.todays_orders.ready_on(order)
        shortfall = self._shortfall(region, arrival)
        arriving = self.todays_orders.received(name, arrival)
        if shortfall <= 0:
            return self._why_received_early(region, order)
        stock, after = self._stock_after_giving(region, arrival), self._giving_note(name)
        if region.within_staffing(region.need.mean[arrival]) < region.need.mean[arrival]:
            after += f" and staff for {region.staffed:,}"
        when = short_date(self._dates[arrival]) + ", when these are ready," * bool(
            region.ready_days
        )
        text = (
            f"{name if order.kind == 'loan' else 'It'} expects {region.need.mean[arrival]:,.0f} "
            f"patients on {when} with {counted(stock, 'unit')}{after}, so it lacks {shortfall:,}."
        )
        if others := arriving - order.units:
            text += f" Other orders of today bring {others:,} by then."
        # A surplus or a remaining shortfall is explained once, with the last order to arrive.
        last = max(self.todays_orders.into[name], key=lambda other: (other.days, other.units))
        if order.source != last.source:
            return text
        if shortfall > arriving:
            return f"{text} {self._why_no_more(region)}"
        whose = self.todays_orders.ownership(order)
        if arriving == shortfall or whose.returned or whose.makes_up:
            return text
        if onward := self._why_passing_through(region, order):
            return f"{text} {onward}"
        return f"{text} The rest is for a rise to {stock + arriving:,}."

    def _why_received_early(self, region: RegionOutlook, order: Order) -> str:
        """Explain a move to a region that is expected to have enough when the units arrive."""
        name, is_loan = region.name, order.kind == "loan"
        arrival = self.todays_orders.ready_on(order)
        stock = self._stock_after_giving(region, arrival)
        arriving = self.todays_orders.received(name, arrival)
        whose = self.todays_orders.ownership(order)
        all_owed = whose.returned + whose.makes_up == order.units
        if not all_owed and (onward := self._why_passing_through(region, order)):
            return onward
        for day in range(arrival, len(self._dates)):
            high, mean = region.need.high[day], region.need.mean[day]
            if region.within_staffing(high) > self._stock_after_giving(region, day):
                need = f"{name}'s need" if is_loan else "Need"
                takes = "This takes" if arriving == order.units else "Today's orders take"
                return (
                    f"{need} on {short_date(self._dates[day])} could reach {high:,.0f} "
                    f"(expected {mean:,.0f}). {takes} it from "
                    f"{counted(stock, 'unit')}{self._giving_note(name)} to {stock + arriving:,}."
                )
        if all_owed:
            return ""
        if whose.borrowed > whose.returned and not self._has_stockpile:
            return f"{name} is not expected to need them."
        where = f" in {name}" if is_loan else ""
        return (
            f"A margin against a sudden rise{where}: {counted(stock + arriving, 'unit')} in "
            f"place of {stock:,}, for the {region.need.mean[arrival]:,.0f} expected on "
            f"{short_date(self._dates[arrival])}."
        )

    def _giving_note(self, name: str) -> str:
        given = self.todays_orders.given(name)
        return f" (after the {given:,} that it gives today)" if given else ""

    def _why_passing_through(self, region: RegionOutlook, order: Order) -> str:
        """Say where units go next, if the region gets more than even its high need calls for."""
        day = self.todays_orders.ready_on(order)
        name, arrives = region.name, self._dates[day]
        high_need = max(region.need.high[day : day + _ONWARD_DAYS])
        if self._stock_after_orders(region, day) <= high_need:
            return ""
        loans = self._loans_from[name]
        if onward := [loan for loan in loans if 0 <= (loan.date - arrives).days < _ONWARD_DAYS]:
            first_day = onward[0].date
            targets = [loan.target for loan in onward if loan.date == first_day]
            named = listed(targets, _MOST_NAMED)
            return f"The plan has {name} pass units on to {named} on {short_date(first_day)}."
        return self._way_home(order)

    def _why_spared(self, region: RegionOutlook, order: Order) -> Iterator[str]:
        """Explain why the region can give the order's units, and what it risks by that."""
        name, is_recall = region.name, order.kind == "recall"
        only_order = region.idle_stock[0] - order.units == region.stock[0]
        after = "" if only_order else "after all of today's orders "
        least = ", the least that the rules allow" if region.stock[0] <= region.keep[0] else ""
        yield (
            f"{'It' if is_recall else name} has {region.idle_stock[0]:,} for a need of "
            f"{region.need.mean[0]:,.0f}, and {after}keeps {region.stock[0]:,}{least}."
        )
        if region.within_staffing(region.need.mean[0]) < region.need.mean[0]:
            yield f"It has staff for only {region.staffed:,}."
        yield risk_in_words(region.risk, self._outlook.start)
        if self._due and self.todays_orders.ownership(order).borrowed:
            yield f"Borrowed units are due home by {short_date(self._due)}."
        elif is_recall:
            yield from self._why_recalled(region, order)
        for day in range(1, len(self._dates)):
            if region.within_staffing(region.need.mean[day]) > self._stock_after_orders(
                region, day
            ):
                queue = ", and would then queue for units again" if is_recall else ""
                yield f"It may itself need more from {short_date(self._dates[day])}{queue}."
                break

    def _why_recalled(self, region: RegionOutlook, order: Order) -> Iterator[str]:
        yield "The units are wanted elsewhere."

    def _way_home(self, order: Order) -> str:
        return ""

    def _why_no_more(self, region: RegionOutlook) -> str:
        if region.limit == "calendar":
            return self._closed_until()
        if not self._has_lanes:
            return self._own_limit(region) or self._why_no_more_is_there(region)
        if region.name in self._sends_on_hold:
            return _RULED_OUT
        return self._why_no_more_is_there(region)

    def _why_no_more_is_there(self, region: RegionOutlook) -> str:
        return "No more can be spared today."

    def _own_limit(self, region: RegionOutlook) -> str:
        """The limit on a send, if it lies with the region and not with the stockpile."""
        match region.limit:
            case "closed" if region.name in self._sends_ruled_out:
                return _RULED_OUT
            case "closed":
                return "So few, and so unsure, are not yet worth a truck."
            case "distance":
                sent = "from the stockpile" if self._has_lanes else "sent"
                return f"Nothing {sent} could arrive in time."
            case "region cap" if self._doubts[region.name]:
                return "No more may go there today, with its figures in doubt."
            case "region cap":
                return (
                    f"No more may {'be sent' if self._has_lanes else 'go'} to one region in a day."
                )
        return ""

    @cached_property
    def _loans_from(self) -> dict[str, list[ScheduledLoan]]:
        by_lender = defaultdict(list)
        for loan in self._outlook.transfers:
            by_lender[loan.source].append(loan)
        return by_lender
