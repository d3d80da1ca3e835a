"""The figures that are well formed but may be false, and what a plan may do on their word.

Each doubt is a warning that is also printed beside the orders of its regions. Nothing is taken from
such a region, and figures that would draw units on their word alone share a small allowance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any, Literal

import numpy as np

from daemon.planning.demand_step import Demand
from daemon.settings.policy import policy_of
from daemon.settings.schema import Settings
from model.allocation.problem import InitialState, Policy
from model.arrays import Floats, weighted_quantiles
from model.demand.demand_constants import CLEANING
from model.demand.forecast_combination import looks_cumulative
from model.demand.predictive_distribution import PredictiveDistribution
from model.demand.scoring import WEEK
from model.ledger.doubtful_counts import COUNTS
from model.ledger.need_reports import REPORTS, NeedReport
from model.ledger.out_of_service import units_in
from model.ledger.position import PlaceStock, Position
from model.notice import Notice, Subject
from model.notice_kinds import Kind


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
    # Units are spare if the other regions will do without them for a week, with this chance.
    spare_chance: float = 0.9


DOUBTS = DoubtConstants()
_USUAL_AS_NEED_ENDS = (Kind.NEED_JUMPED, Kind.NEED_FROZEN)  # so they hold up no stand-down
Handling = Literal["capped", "set aside"] | None


@dataclass(frozen=True)
class Doubt:
    row: int  # the region's, among those planned
    kind: Kind
    figures: dict[str, Any]
    # While unconfirmed, the figure is followed with a cap on sends, or set aside but for a little.
    handling: Handling = None
    days_without_giving: int = 1
    count_of: date | None = None  # the morning whose count a person can vouch for, to settle it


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
    policy = policy_of(settings, planned, position.names)
    found = list(_about_counts(planned, policy))
    if demand.distribution:
        found += _about_need(demand, demand.distribution)
        found += _about_frozen(planned, demand.distribution)
    by_kind: dict[Kind, list[Subject]] = {}
    for doubt in found:
        subject = Subject.place(names[doubt.row], **doubt.figures, count_of=doubt.count_of)
        by_kind.setdefault(doubt.kind, []).append(subject)
    notices = [Notice.of(kind, *subjects).as_doubt() for kind, subjects in by_kind.items()]
    notices += [*_about_stockpile(position), *_about_replaced(position), *_about_outside(demand)]

    cap, extra, days = np.full(len(names), np.inf), np.zeros(len(names)), dict[int, int]()
    unconfirmed = len({doubt.row for doubt in found if doubt.handling})
    stockpile = sum(
        max(d.morning - units_in(d.out_of_service), d.in_service) for d in position.depots
    )
    share = math.floor(DOUBTS.stockpile_share * stockpile / max(unconfirmed, 1))
    for doubt in () if demand.ready_made else found:  # such scenarios keep the model's plain rules
        n, report = doubt.row, planned.regions[doubt.row].newest_report
        if not (position.incident.due and doubt.kind in _USUAL_AS_NEED_ENDS):
            days[n] = max(days.get(n, 0), doubt.days_without_giving)
        if doubt.handling == "capped":  # more waiting than on units is itself in doubt
            cap[n] = share + (min(report.waiting or 0, report.in_use) if report else 0)
        elif doubt.handling == "set aside" and report and demand.distribution:
            expected, served = demand.distribution.band()[1, n, 0], min(share, report.waiting or 0)
            short_from = max(expected, report.in_use) if served else expected
            extra[n] = max(round(min(short_from + served, report.need) - expected), 0)
    if demand.distribution:
        extra = np.maximum(extra, _waiting_in_rows_set_aside(demand, demand.distribution, policy))
    return Doubts(notices, days, cap, extra)


def _waiting_in_rows_set_aside(
    demand: Demand, distribution: PredictiveDistribution, policy: Policy
) -> Floats:
    """[region] the need to add, so that it is short of the waiting whom spare units can serve."""
    position = demand.position
    waiting = np.array([r.waiting_in_doubt(position.date) for r in position.regions], dtype=float)
    if not waiting.any():
        return waiting
    start, (paths, weight) = position.start(policy, position.no_production(WEEK)), demand.paths
    peak = start.within_staffing(np.asarray(paths[:, :, :WEEK], float)).max(axis=2)
    lacking = (peak - start.stock - start.inbound.sum(axis=1)).clip(0)[:, waiting == 0].sum(axis=1)
    (for_others,) = weighted_quantiles(lacking, weight, [DOUBTS.spare_chance])
    spare = max((start.stockpile - policy.reserve).clip(0).sum() - for_others, 0)
    served = np.floor(waiting * min(spare / waiting.sum(), 1)) if policy.has_stockpile else waiting
    return np.asarray((start.stock + served - distribution.band()[1, :, 0]).clip(0) * (served > 0))


def _about_counts(position: Position, policy: Policy) -> Iterator[Doubt]:
    by_rule, by_counts = position.reserved_by_rule(policy).tolist(), position.reserved(policy)
    for n, region in enumerate(position.regions):
        report = region.newest_report
        if (row := region.set_aside) and report:
            figures = {"units": row.ventilators or 0, "in_use": row.in_use, "waiting": row.waiting}
            figures |= {"had": region.counted, "had_in_use": report.in_use}
            yield Doubt(n, Kind.ROW_SET_ASIDE, figures, count_of=row.date)
        if _is_surprising(position, region, by_rule[n]):
            figures = {"counted": region.counted, "expected": region.expected}
            if region.counted < (region.expected or 0):
                yield Doubt(n, Kind.COUNT_FELL, figures, "capped", count_of=region.counted_on)
            else:
                yield Doubt(n, Kind.COUNT_ROSE, figures, count_of=region.counted_on)
        if report and report.by_evening and _is_far_above_usable(report, by_rule[n]):
            figures = {"in_use": report.in_use, "left": report.usable(by_rule[n])}
            if report.in_use > report.by_evening - by_counts[n] and by_counts[n]:  # not believed
                yield Doubt(n, Kind.ABOVE_USABLE, figures, "capped", count_of=report.date)
            elif region.other_use is not None:
                yield Doubt(n, Kind.ABOVE_USABLE, figures)


def _is_far_above_usable(report: NeedReport, reserved: int) -> bool:
    return report.in_use > REPORTS.over_full_share * report.usable(reserved) + REPORTS.jump_patients


def _is_surprising(position: Position, place: PlaceStock, reserved: int = 0) -> bool:
    """Whether a new count is double what the books expect, or lacks half of the usable units."""
    is_old = (position.date - place.counted_on).days > CLEANING.max_report_age
    if place.expected is None or place.count_confirmed or is_old:
        return False
    more = place.counted - place.expected
    far = place.expected if more > 0 else (place.expected - reserved) / 2
    return abs(more) >= max(far, COUNTS.surprising_units)


def _about_need(demand: Demand, distribution: PredictiveDistribution) -> Iterator[Doubt]:
    position, cleaned = demand.position, distribution.reports
    (_, mean, upper), estimate = demand.published.band()[:, :, 0], distribution.band()[1, :, 0]
    for n, region in enumerate(position.regions):
        report = region.newest_report
        if report is None or (position.date - report.date).days > CLEANING.max_report_age:
            continue
        if cleaned.newest_is_outlier[n] and distribution.tracked[n]:
            figures = {"reported": report.need, "planned": round(estimate[n])}
            yield Doubt(n, Kind.NEED_OUTLIER, figures, "set aside", count_of=report.date)
        if cleaned.single_report[n] and is_far_above(report.need, upper[n]):
            figures = {"reported": report.need, "forecast": round(mean[n])}
            handling: Handling = None if report.confirmed else "capped"
            yield Doubt(n, Kind.ONLY_REPORT, figures, handling, count_of=report.date)
        age, before = cleaned.jump_age[n], cleaned.before_jump[n]
        is_large = abs(report.need - before) >= DOUBTS.fewest_patients
        if is_large and age < DOUBTS.jump_days:
            again = position.date - timedelta(age)
            figures = {"before": round(before), "reported": report.need, "day": again}
            yield Doubt(n, Kind.NEED_JUMPED, figures)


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
            figures = {"reported": run[0].need, "days": (run[0].date - run[-1].date).days + 1}
            # A figure that never moved may be a planning assumption, which is taken at its word.
            barred = distribution.days if position.regions[n].need_has_moved else 0
            yield Doubt(
                n, Kind.NEED_FROZEN, figures, days_without_giving=barred, count_of=run[0].date
            )


def _about_stockpile(position: Position) -> Iterator[Notice]:
    for place in (depot for depot in position.depots if _is_surprising(position, depot)):
        subject = Subject.place(place.name, counted=place.counted, expected=place.expected)
        yield Notice.of(Kind.DEPOT_COUNT_SURPRISING, subject).as_doubt()


def _about_replaced(position: Position) -> Iterator[Notice]:
    gone = [
        Subject((region.name, *region.replaced_by), {"successors": list(region.replaced_by)})
        for region in position.regions
        if region.replaced_by
    ]
    if gone:
        yield Notice.of(Kind.REGION_REPLACED, *gone).as_doubt()


def _about_outside(demand: Demand) -> Iterator[Notice]:
    distribution = demand.distribution
    if distribution and distribution.outside_fault:
        is_far = distribution.outside_fault == "far"
        yield Notice(Kind.OUTSIDE_FAR if is_far else Kind.OUTSIDE_CUMULATIVE)
        unreported = np.array(distribution.regions)[~distribution.tracked].tolist()
    elif not distribution and looks_cumulative(demand.published.band()[1].sum(axis=0)):
        unreported = list(demand.position.names)
    else:
        return
    if unreported:
        yield Notice.naming(Kind.OUTSIDE_ALONE, unreported).as_doubt()
