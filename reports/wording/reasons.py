"""Why each quantity is what it is: orders, regions left short, and units kept back."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from model.allocation.lanes import Lane
from model.display.briefing import Briefing
from model.display.outlook import RegionOutlook, ScheduledLoan
from reports.rendering.templating import listed, short_date
from reports.wording.debt_wording import units_away, whose_recalled, whose_units
from reports.wording.region_status import GRID_DAYS
from reports.wording.risk_wording import risk_in_words
from reports.wording.todays_moves import AttributedMove, TodaysMoves

_NAMED = 3
_SOON = 3  # days
_TOO_FEW = "What the stockpile can spare is less than the smallest order."
_DECIDED = "An earlier decision or order rules out more today."
_NONE_SPARE = "No more can be spared today."


class Reasons:
    """A follower's reasons say nothing of the stockpile's books, or of other regions' figures."""

    def __init__(self, briefing: Briefing) -> None:
        self._outlook, self._following = briefing.outlook, bool(briefing.following)
        self._dates, position = briefing.outlook.dates, briefing.position
        self._regions, self.today = briefing.outlook.by_name, TodaysMoves(briefing)
        self._has_stockpile, self._has_lanes = briefing.has_stockpile, briefing.has_lanes
        self._held = {hold.region for hold in position.holds if hold.kind == "send"}
        self._decided = self._held | {r.name for r in position.regions if r.recalled_today}
        self._lenders = [] if self._following else [a.owner for a in units_away(position.debts)]
        lanes = [lane for lane in position.lanes if lane.is_open]
        self._joined = {(lane.source, lane.target) for lane in lanes}
        self._lanes_into: dict[str, list[Lane]] = defaultdict(list)
        for lane in lanes:
            self._lanes_into[lane.target].append(lane)

    def for_move(self, move: AttributedMove) -> str:
        giver, taker = self._regions.get(move.source), self._regions.get(move.target)
        said = [] if move.kind == "recall" else [whose_units(move, taker is not None)]
        if taker:
            said.append(self._wanted(taker, move))
        if giver:
            said += self._spared(giver, move)
        return " ".join(filter(None, said))

    def passed_over(self, only: str | None = None) -> Iterator[tuple[str, list[str]]]:
        """The regions that will be short and get nothing today, grouped by the reason."""
        groups: dict[str, list[str]] = {}
        for region in sorted(self._outlook.regions, key=self._lacks, reverse=True):
            name, lacks = region.name, self._lacks(region)
            if lacks > 0 and not self.today.into[name] and only in (None, name):
                groups.setdefault(self._why_less(region), []).append(f"{name} (lacks {lacks:,})")
        yield from groups.items()

    def for_keeping(self) -> str:
        """Why units stay in the stockpile."""
        limits = {region.limit for region in self._outlook.regions}
        if not (self._has_stockpile and self._outlook.stockpile[0]):
            return ""
        if "reserve" in limits:
            return "Those are the reserve."
        if "min order" in limits:
            return _TOO_FEW
        if "daily cap" in limits:
            return "No more may leave in one day."
        if waiting := listed((self._rising_and_served or self._rising)[:_NAMED]):
            return f"Those stay free to go wherever need turns up, most likely {waiting}."
        until = short_date(self._dates[:GRID_DAYS][-1])
        return f"No region that they could go to is expected to need them by {until}."

    def _left(self, region: RegionOutlook, day: int) -> int:
        """Its units on that day, if it gives what it is to give today and gets nothing new."""
        return region.idle_stock[day] - self.today.given(region.name)

    def _lacks(self, region: RegionOutlook, day: int | None = None) -> int:
        """By default on the day that today's send would arrive, or with no stockpile, a loan."""
        if day is None:
            soonest = min((lane.days for lane in self._lanes_into[region.name]), default=0)
            day = region.outbound_days if self._has_stockpile else soonest
        day = min(day, len(self._dates) - 1)
        return round(region.need.mean[day]) - self._left(region, day)

    def _wanted(self, region: RegionOutlook, move: AttributedMove) -> str:
        """Why the region gets these units."""
        name, arrival = region.name, move.days
        lacks, coming = self._lacks(region, arrival), self.today.received(name, arrival)
        if lacks <= 0:
            return self._wanted_later(region, move)
        have, after = self._left(region, arrival), self._after_giving(name)
        said = (
            f"{name if move.kind == 'loan' else 'It'} expects {region.need.mean[arrival]:,.0f} "
            f"patients on {short_date(self._dates[arrival])} with {have:,} units{after}, "
            f"so it lacks {lacks:,}."
        )
        if others := coming - move.units:
            said += f" Other orders of today bring {others:,} by then."
        # What is over, or still lacking, is told once: with the last order to arrive.
        if move != max(self.today.into[name], key=lambda each: (each.days, each.units)):
            return said
        if lacks > coming:
            return f"{said} {self._why_less(region)}"
        if coming == lacks or move.returned or move.in_place:
            return said
        if onward := self._onward(region, move):
            return f"{said} {onward}"
        return f"{said} The rest is for a rise to {have + coming:,}."

    def _wanted_later(self, region: RegionOutlook, move: AttributedMove) -> str:
        """Of a region that is expected to have enough on the day that they arrive."""
        name, arrival, loan = region.name, move.days, move.kind == "loan"
        have, coming = self._left(region, arrival), self.today.received(name, arrival)
        homeward = move.returned + move.in_place == move.units
        if not homeward and (onward := self._onward(region, move)):
            return onward
        days = range(arrival, len(self._dates))
        day = next((d for d in days if region.need.high[d] > self._left(region, d)), None)
        if day is not None:
            need = f"{name}'s need" if loan else "Need"
            these = "This takes" if coming == move.units else "Today's orders take"
            return (
                f"{need} on {short_date(self._dates[day])} could "
                f"reach {region.need.high[day]:,.0f} (expected {region.need.mean[day]:,.0f}). "
                f"{these} it from {have:,} units{self._after_giving(name)} to {have + coming:,}."
            )
        if homeward:
            return ""
        if move.borrowed > move.returned and not self._has_stockpile:
            return f"{name} is not expected to need them."
        return (
            f"A margin against a sudden rise{f' in {name}' if loan else ''}: {have + coming:,} "
            f"units in place of {have:,}, for the {region.need.mean[arrival]:,.0f} expected on "
            f"{short_date(self._dates[arrival])}."
        )

    def _after_giving(self, name: str) -> str:
        given = self.today.given(name)
        return f" (after the {given:,} that it gives today)" if given else ""

    def _onward(self, region: RegionOutlook, move: AttributedMove) -> str:
        """Where the region gets more than its own high need, as a stage on a longer way."""
        name, arrives = region.name, self._dates[move.days]
        held = self._left(region, move.days) + self.today.received(name, move.days)
        if held <= max(region.need.high[move.days : move.days + _SOON]):
            return ""
        if later := [t for t in self._transfers_from[name] if 0 <= (t.date - arrives).days < _SOON]:
            targets = [each.target for each in later if each.date == later[0].date]
            return (
                f"The plan has {name} pass units on to {listed(targets, _NAMED)} on "
                f"{short_date(later[0].date)}."
            )
        owed = [
            lender
            for lender in self._lenders
            if (name, lender) in self._joined and (move.source, lender) not in self._joined
        ]
        if owed and move.borrowed and not self._has_stockpile:
            return f"From there, units can go home to {listed(owed, _NAMED)}."
        return ""

    def _spared(self, region: RegionOutlook, move: AttributedMove) -> Iterator[str]:
        """Why the region can give these units, and what it risks."""
        name, recall = region.name, move.kind == "recall"
        alone = region.idle_stock[0] - move.units == region.stock[0]
        after = "" if alone else "after all of today's orders "
        least = ", the least that the rules allow" if region.stock[0] <= region.keep[0] else ""
        yield (
            f"{'It' if recall else name} has {region.idle_stock[0]:,} for a need of "
            f"{region.need.mean[0]:,.0f}, and {after}keeps {region.stock[0]:,}{least}."
        )
        yield risk_in_words(region.risk, self._outlook.start)
        if recall:
            yield from self._recalled_for(region, move)
        for day in range(1, len(self._dates)):
            if region.need.mean[day] > self._left(region, day) + self.today.received(name, day):
                queue = ", and would then queue for units again" if recall else ""
                yield f"It may itself need more from {short_date(self._dates[day])}{queue}."
                break

    def _recalled_for(self, region: RegionOutlook, move: AttributedMove) -> Iterator[str]:
        if self._following:
            yield "The units are wanted elsewhere."
            return
        lenders = [name for name in self._lenders if name != region.name]
        others, owed = self._next_in_line(region), whose_recalled(move, lenders)
        if others or not owed:
            yield f"The units are for {others or 'wherever need rises next'}."
        yield owed

    def _why_less(self, region: RegionOutlook) -> str:
        if not self._has_lanes:
            return self._why_no_more_is_sent(region)
        if region.name in self._held:
            return _DECIDED
        if self._following:
            return _NONE_SPARE
        lent = self._why_no_more_is_lent(region)
        return f"{self._why_no_more_is_sent(region)} {lent}" if self._has_stockpile else lent

    def _why_no_more_is_lent(self, region: RegionOutlook) -> str:
        if not (lanes := self._lanes_into[region.name]):
            return "No lane leads there."
        sources = [lane.source for lane in lanes if lane.days < len(self._dates)]
        if not sources:
            return "No loan could arrive in time."
        neighbours = [self._regions.get(source) for source in sources]
        if any(each and each.stock[0] > each.keep[0] for each in neighbours):
            return "What neighbours could still spare is held back by a rule, or wanted elsewhere."
        if unplanned := [source for source in sources if source not in self._regions]:
            return (
                f"What {listed(unplanned, _NAMED)} could spare is unknown, for want of a forecast."
            )
        return "No neighbour can spare more."

    def _why_no_more_is_sent(self, region: RegionOutlook) -> str:
        sent = "from the stockpile" if self._has_lanes else "sent"
        match region.limit:
            case "closed" if region.name in self._decided:
                return _DECIDED
            case "closed":
                return "So few, and so unsure, are not yet worth a truck."
            case "distance":
                return f"Nothing {sent} could arrive in time."
            case "region cap":
                return (
                    f"No more may {'be sent' if self._has_lanes else 'go'} to one region in a day."
                )
            case _ if self._following:
                return _NONE_SPARE
            case "daily cap":
                return "No more may leave the stockpile in a day."
            case "reserve":
                return "The stockpile is down to its reserve."
            case "min order":
                return _TOO_FEW
            case "empty":
                return "The stockpile is used up."
            case None:
                return "The rest did not fit this plan."
        others = listed(self._rising_and_served[:_NAMED]) or "other regions"
        return f"Units go to, or wait for, {others}, where they should be used for longer."

    def _next_in_line(self, other_than: RegionOutlook) -> str:
        own = other_than.name
        return listed([name for name in self._rising[: _NAMED + 1] if name != own][:_NAMED])

    @cached_property
    def _transfers_from(self) -> dict[str, list[ScheduledLoan]]:
        found = defaultdict(list)
        for transfer in self._outlook.transfers:
            found[transfer.source].append(transfer)
        return found

    @cached_property
    def _rising_and_served(self) -> Sequence[str]:
        """Units are not kept back for a region that is itself refused them today."""
        regions = self._outlook.regions
        refused = {r.name for r in regions if self._lacks(r) > self.today.received(r.name)}
        return [name for name in self._rising if name not in refused]

    @cached_property
    def _rising(self) -> Sequence[str]:
        """By what they would lack after today's orders. Lasting need counts most."""

        def unmet(region: RegionOutlook) -> float:
            held = self._left(region, -1) + self.today.received(region.name)
            later = region.need.mean[min(region.outbound_days, len(self._dates) - 1) : GRID_DAYS]
            return sum(max(need - held, 0) * day for day, need in enumerate(later, 1))

        unmet_by_name = {
            region.name: unmet(region)
            for region in self._outlook.regions
            if region.limit != "distance" and region.name not in self._decided
        }
        ranked = sorted(unmet_by_name, key=unmet_by_name.__getitem__, reverse=True)
        return [name for name in ranked if unmet_by_name[name] >= 1]
