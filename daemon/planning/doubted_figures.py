"""The figures that are well formed but may be false, and what a plan may do on their word.

Each doubt is a warning that is also printed beside the orders of its regions. Nothing is taken from
such a region, and unconfirmed figures together earn at most a small share of the stockpile.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import groupby
from typing import Literal

import numpy as np

from daemon.planning.demand_step import Demand
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from model.allocation.problem import InitialState, Policy
from model.arrays import Bools, Floats
from model.demand.demand_constants import CLEANING
from model.demand.forecast_combination import looks_cumulative
from model.demand.predictive_distribution import PredictiveDistribution
from model.ledger.doubtful_counts import COUNTS
from model.ledger.position import PlaceStock, Position
from model.notice import Notice
from reports.rendering.templating import counted


@dataclass(frozen=True)
class DoubtConstants:
    """These were set by hand, with the counted series in view (docs/doubts.md)."""

    stockpile_share: float = 0.1  # that all unconfirmed figures together may take in a day
    jump_days: int = 7  # for which a confirmed jump is named
    fewest_patients: int = 20  # in a jump that is worth naming
    # A count of n patients repeats by chance about sqrt(repeat_scale / n) of the time. A figure is
    # frozen once it has repeated this often, and chance would do that this seldom.
    repeat_scale: float = 2.25
    fewest_repeats: int = 4
    frozen_chance: float = 1e-4
    far_above: float = 2  # times the top of the forecast's interval, and then these patients
    far_patients: int = 10


DOUBTS = DoubtConstants()
_CONFIRM = "until the next report, or a count typed with `counts enter --yes`, confirms it"
_SET_ASIDE = (
    "Units and patients changed all at once in {}, as in a partial or doubled upload. That row is "
    f"set aside {_CONFIRM}. If it is right, this plan is wrong there."
)
_SURPRISING = "The count is far from what the ledger expects in {}."
_FALLEN = f"{_SURPRISING} The plan follows it, but sends only a little on its word {_CONFIRM}."
_RISEN = f"{_SURPRISING} The plan follows it, but takes nothing from there {_CONFIRM}."
_OUTLIER = (
    "The newest report of need in {} is far out of line, and is set aside until the next one "
    "confirms it. A few units go for any patients that it has waiting. If it is right, this plan "
    "is wrong there."
)
_ONLY_REPORT = (
    "The only report of need is far above the forecast in {}. The plan follows the report, but "
    f"sends only a little on its word {_CONFIRM}."
)
_JUMP = (
    "Reported need jumped in {}. The plan follows the new level, and forgets the trend before "
    "it. Check that the same patients are still being counted."
)
_FROZEN = (
    "Reported need has stood still in {}. The figure may be frozen, and the need higher than this "
    "plan thinks. Ask for a fresh count."
)
_ABOVE_USABLE = (
    "More epidemic patients are on units in {} than policy.reserved_share, or other_use, leaves "
    "for them. Once two reports agree, the plan takes those units as usable. Check the count, or "
    "have the operator lower that share."
)


@dataclass(frozen=True)
class Doubt:
    row: int  # the region's, among those planned
    text: str  # with {} for the regions
    figures: str
    # While unconfirmed, the figure is followed with a cap on sends, or set aside but for a little.
    handling: Literal["capped", "set aside"] | None = None
    days_without_giving: int = 1


@dataclass(frozen=True)
class Doubts:
    notices: list[Notice]
    days_without_giving: dict[int, int]  # by region's row
    send_cap: Floats  # [region]
    extra_need: Floats  # [region] the waiting who are served, of a report that is set aside

    def limit(self, policy: Policy, start: InitialState) -> tuple[Policy, InitialState]:
        cap = np.minimum(policy.region_daily_cap, self.send_cap.clip(policy.min_order))
        return replace(policy, region_daily_cap=cap), start.giving_nothing(self.days_without_giving)


def find_doubts(settings: Settings, position: Position, demand: Demand) -> Doubts:
    """`position` includes the regions that are not planned for."""
    planned, names = demand.position, demand.position.names
    policy = policy_for(settings, names, position.names)
    found = list(_about_counts(planned, policy))
    if demand.distribution:
        found += _about_need(demand, demand.distribution, planned.taken_from_reserved(policy) > 0)
        found += _about_frozen(planned, demand.distribution)
    by_text: dict[str, list[tuple[str, str]]] = {}
    for doubt in found:
        name = names[doubt.row]
        by_text.setdefault(doubt.text, []).append((name, f"{name} ({doubt.figures})"))
    notices = [Notice(text, tuple(regions), is_doubt=True) for text, regions in by_text.items()]
    notices += [*_about_stockpile(position), *_about_replaced(position), *_about_outside(demand)]

    cap, extra, days = np.full(len(names), np.inf), np.zeros(len(names)), dict[int, int]()
    unconfirmed = len({doubt.row for doubt in found if doubt.handling})
    stockpile = max(position.stockpile.morning, position.stockpile.on_site)
    share = math.floor(DOUBTS.stockpile_share * stockpile / max(unconfirmed, 1))
    for doubt in () if demand.ready_made else found:  # such scenarios keep the model's plain rules
        n, report = doubt.row, planned.regions[doubt.row].newest_report
        days[n] = max(days.get(n, 0), doubt.days_without_giving)
        if doubt.handling == "capped":  # more waiting than on units is itself in doubt
            cap[n] = share + (min(report.waiting or 0, report.in_use) if report else 0)
        elif doubt.handling == "set aside" and report and demand.distribution:
            above = report.need - demand.distribution.band()[1, n, 0]
            extra[n] = max(min(share, report.waiting or 0, round(above)), 0)
    return Doubts(notices, days, cap, extra)


def _about_counts(position: Position, policy: Policy) -> Iterator[Doubt]:
    reserved = position.reserved_by_rule(policy).tolist()
    lent = position.taken_from_reserved(policy)
    for n, region in enumerate(position.regions):
        if (row := region.set_aside) and (report := region.newest_report):
            figures = (
                f"{counted(row.ventilators or 0, 'unit')} and {row.in_use:,} in use, "
                f"after {region.counted:,} and {report.in_use:,}"
            )
            yield Doubt(n, _SET_ASIDE, figures)
        if _is_surprising(position, region, reserved[n]):
            figures = _count_against_books(region)
            has_fallen = region.counted < (region.expected or 0)
            yield Doubt(n, _FALLEN, figures, "capped") if has_fallen else Doubt(n, _RISEN, figures)
        if above := region.reports_above_usable(reserved[n]):
            figures = f"{above[0].in_use:,} in use, {above[0].usable(reserved[n]):,} left"
            yield Doubt(n, _ABOVE_USABLE, figures, None if lent[n] else "capped")


def _count_against_books(place: PlaceStock) -> str:
    return f"{place.counted:,} counted, {place.expected:,} expected"


def _is_surprising(position: Position, place: PlaceStock, reserved: int = 0) -> bool:
    """Whether a new count is double what the books expect, or lacks half of the usable units."""
    is_old = (position.date - place.counted_on).days > CLEANING.max_report_age
    if place.expected is None or place.count_confirmed or is_old:
        return False
    more = place.counted - place.expected
    far = place.expected if more > 0 else (place.expected - reserved) / 2
    return abs(more) >= max(far, COUNTS.surprising_units)


def _about_need(
    demand: Demand, distribution: PredictiveDistribution, above_usable: Bools
) -> Iterator[Doubt]:
    position, cleaned = demand.position, distribution.reports
    (_, mean, upper), estimate = demand.published.band()[:, :, 0], distribution.band()[1, :, 0]
    for n, region in enumerate(position.regions):
        report = region.newest_report
        if report is None or (position.date - report.date).days > CLEANING.max_report_age:
            continue
        if cleaned.newest_is_outlier[n] and distribution.tracked[n]:
            figures = f"{report.need:,} reported, {estimate[n]:,.0f} planned for"
            yield Doubt(n, _OUTLIER, figures, "set aside")
        if cleaned.single_report[n] and is_far_above(report.need, upper[n]):
            figures = f"{report.need:,} reported, {mean[n]:,.0f} forecast"
            yield Doubt(n, _ONLY_REPORT, figures, None if report.confirmed else "capped")
        age, before = cleaned.jump_age[n], cleaned.before_jump[n]
        is_large = abs(report.need - before) >= DOUBTS.fewest_patients
        if is_large and (age < DOUBTS.jump_days or above_usable[n]):
            again = position.date - timedelta(age)
            figures = f"from {before:,.0f} to {report.need:,}, seen again {again}"
            nobody_waits = above_usable[n] and not (report.waiting or report.confirmed)
            yield Doubt(n, _JUMP, figures, "capped" if nobody_waits else None)


def is_far_above(need: int, upper: float) -> bool:
    return need > DOUBTS.far_above * upper + DOUBTS.far_patients


def _about_frozen(position: Position, distribution: PredictiveDistribution) -> Iterator[Doubt]:
    """The figures that have repeated more than chance explains: alone, or all regions' together."""
    cleaned, runs = distribution.reports, {}
    for n, region in enumerate(position.regions):
        if cleaned.age[n] <= CLEANING.max_report_age and not cleaned.newest_is_censored[n]:
            _, same = next(groupby(reversed(region.reports), lambda report: report.need))
            runs[n] = list(same)
    chances = {
        n: min(DOUBTS.repeat_scale / max(run[0].need, 1), 1) ** 0.5 for n, run in runs.items()
    }

    def is_frozen(repeats: int, chance: float) -> bool:
        return repeats >= DOUBTS.fewest_repeats and chance**repeats <= DOUBTS.frozen_chance

    all_frozen = is_frozen(min(map(len, runs.values()), default=0) - 1, math.prod(chances.values()))
    for n, run in runs.items():
        if (all_frozen or is_frozen(len(run) - 1, chances[n])) and not run[0].confirmed:
            figures = f"{run[0].need:,} for {(run[0].date - run[-1].date).days + 1} days"
            # A figure that never moved may be a planning assumption, which is taken at its word.
            barred = distribution.days if position.regions[n].need_has_moved else 0
            yield Doubt(n, _FROZEN, figures, days_without_giving=barred)


def _about_stockpile(position: Position) -> Iterator[Notice]:
    if _is_surprising(position, place := position.stockpile):
        yield Notice(
            f"{_SURPRISING} The plan follows the count, so check it.",
            ((place.name, f"{place.name} ({_count_against_books(place)})"),),
            is_doubt=True,
        )


def _about_replaced(position: Position) -> Iterator[Notice]:
    named = [
        (name, f"{region.name} (now {' and '.join(region.replaced_by)})")
        for region in position.regions
        if region.replaced_by
        for name in (region.name, *region.replaced_by)
    ]
    if named:
        yield Notice(
            "New regions' units add up to those of one that has stopped reporting: {}. It is taken "
            "to be gone, and is left out of the plan. If so, have the operator list it in "
            "inventory.ignore, or add an alias if it was only renamed.",
            tuple(named),
            is_doubt=True,
        )


def _about_outside(demand: Demand) -> Iterator[Notice]:
    distribution = demand.distribution
    if distribution and distribution.outside_fault:
        what = {
            "cumulative": "looks cumulative: it adds about a day's reported need each day",
            "far": "is far from the reported need",
        }[distribution.outside_fault]
        yield Notice(
            f"The outside forecast {what}. It gets no weight until it has earned some. Check that "
            "it gives the patients on a unit each day."
        )
        unreported = np.array(distribution.regions)[~distribution.tracked].tolist()
    elif not distribution and looks_cumulative(demand.published.band()[1].sum(axis=0)):
        unreported = list(demand.position.names)
    else:
        return
    if unreported:
        text = (
            "Need in {} comes only from an outside forecast that may be cumulative, or mis-scaled."
        )
        yield replace(Notice.naming(text, unreported), is_doubt=True)
