"""The day's letter to the planners, and the notice sent when there is no plan."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from model.arrays import Floats
from model.position import Holding, Position
from model.problem import Plan, Problem
from model.scoring import Score
from reports.pages import Letter, for_mail, render
from reports.tables import schedule_rows, to_csv

WORDS = {
    "ventilators": {"unit": "ventilator", "units": "ventilators", "days": "ventilator-days"},
    "icu_beds": {"unit": "ICU bed", "units": "ICU beds", "days": "ICU-bed-days"},
    "beds": {"unit": "bed", "units": "beds", "days": "bed-days"},
}
# Gmail clips a message near 102 KB. The text part and the CSV always hold every order.
_MOST_ORDER_ROWS = 100
_MOST_OTHER_ROWS = 10


@dataclass(frozen=True)
class DailyReport:
    position: Position
    problem: Problem
    plan: Plan
    resource: str
    label: str | None
    revised: bool  # the same date was planned before
    flags: tuple[str, ...]  # for the subject
    alerts: tuple[str, ...]  # for the top of the report
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    sources: tuple[str, ...]
    tracked: int
    scores: tuple[Score, ...]
    version: str

    @cached_property
    def dates(self) -> list[date]:
        return [self.position.date + timedelta(day) for day in range(len(self.plan.worth))]

    @cached_property
    def shortage(self) -> Floats:
        return self.problem.scenarios.shortage(self.problem.stock(self.plan.schedule))

    @cached_property
    def idle_shortage(self) -> Floats:
        return self.problem.scenarios.shortage(self.problem.idle_stock)

    @property
    def expected_shortage(self) -> float:
        return float(self.shortage.sum())

    @property
    def shortage_without_plan(self) -> float:
        return float(self.idle_shortage.sum())


def daily_letter(report: DailyReport) -> Letter:
    from reports.charts import line_panels  # matplotlib takes a second to load; few commands draw

    position, plan, words = report.position, report.plan, WORDS[report.resource]
    sent, recalled = int(plan.schedule.send[:, 0].sum()), int(plan.schedule.recall[:, 0].sum())
    moves = [f"{verb} {units:,}" for verb, units in (("send", sent), ("recall", recalled)) if units]
    headline = " and ".join(moves) or "no new orders"
    values = {
        "report": report,
        "words": words,
        "orders": _orders(report),
        "headline": headline,
        "standing": [r for r in position.regions if r.sent_today or r.recalled_today],
        "left_in_stockpile": int(report.problem.stockpile(plan.schedule)[0]),
        "under_way": sum(
            s.units for p in (*position.regions, position.stockpile) for s in p.arriving
        ),
        "short_regions": _short_regions(report),
        "differences": _differences(position),
        "worth": list(zip(report.dates, plan.worth, strict=True))[:7],
        "most_orders": _MOST_ORDER_ROWS,
        "most_rows": _MOST_OTHER_ROWS,
    }
    chart = line_panels(
        report.dates,
        {
            "Expected shortage by day, in patients": {
                "With the plan": report.shortage.sum(axis=0),
                "With no further orders": report.idle_shortage.sum(axis=0),
            },
            f"Worth of one more {words['unit']} by day of arrival, in {words['days']}": {
                "Worth": plan.worth
            },
        },
    )
    schedule = schedule_rows(plan.schedule, position.names, report.dates)
    tags = [report.label, "REVISED" if report.revised else None, *report.flags]
    return Letter(
        subject=_subject(
            tags, f"{words['unit'][0].upper()}{words['unit'][1:]} plan {position.date}: {headline}"
        ),
        text=render("daily.txt.j2", **values),
        html=for_mail(render("daily.html.j2", **values)),
        images={"outlook": chart},
        attachments={
            f"schedule-{position.date}.csv": to_csv(schedule, ["date", "region", "send", "recall"])
        },
    )


def failure_letter(
    today: date, reason: str, label: str | None, earlier_plan_stands: bool
) -> Letter:
    values = {
        "today": today,
        "reasons": reason.splitlines(),
        "label": label,
        "stands": earlier_plan_stands,
    }
    outcome = "the earlier plan stands" if earlier_plan_stands else "no plan, no orders"
    return Letter(
        subject=_subject([label], f"ventplan FAILED for {today}: {outcome}"),
        text=render("failure.txt.j2", **values),
        html=for_mail(render("failure.html.j2", **values)),
    )


def _subject(tags: list[str | None], text: str) -> str:
    return "".join(f"[{tag}] " for tag in tags if tag) + text


def _orders(report: DailyReport) -> list[dict[str, Any]]:
    problem, schedule = report.problem, report.plan.schedule
    mean, rows = problem.scenarios.mean, []
    for action, units, leads in (
        ("Send", schedule.send[:, 0], problem.policy.outbound_days),
        ("Recall", schedule.recall[:, 0], problem.policy.return_days),
    ):
        for n in sorted(np.flatnonzero(units), key=lambda n: -units[n]):
            rows.append(
                {
                    "action": action,
                    "region": report.position.names[n],
                    "units": units[n],
                    "arrives": report.position.date + timedelta(int(leads[n])),
                    "usable": problem.idle_stock[n, 0],
                    "need": mean[n, 0],
                }
            )
    return rows


def _short_regions(report: DailyReport) -> list[dict[str, Any]]:
    short, idle = report.shortage.sum(axis=1), report.idle_shortage.sum(axis=1)
    return [
        {
            "region": report.position.names[n],
            "with_plan": short[n],
            "without": idle[n],
            "worst_day": report.dates[report.shortage[n].argmax()],
            "worst": report.shortage[n].max(),
        }
        for n in np.argsort(-short, kind="stable")
        if short[n] >= 0.5
    ]


def _differences(position: Position) -> list[Holding]:
    """Counts of the last week that the ledger did not predict, the largest difference first."""
    found = [
        (abs(place.counted - place.expected), place)
        for place in (position.stockpile, *position.regions)
        if place.expected is not None
        and place.expected != place.counted
        and (position.date - place.counted_on).days < 7
    ]
    return [place for _, place in sorted(found, key=lambda pair: -pair[0])]
