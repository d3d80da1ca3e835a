"""The accuracy of past forecasts and shortage outlooks, as JSON and in sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

from model.demand.scoring import LEAD_BANDS, CoverageScore, OutlookScore, WeekScore
from reports.rendering.templating import amount, counted

SCORES_NOTE = (
    "This scores the outside forecast as published, or ours where there was none. A "
    "well-calibrated one holds about 95% of reports."
)


def scores_table(scores: Sequence[CoverageScore]) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows."""
    headings = ["Days ahead", "Reports scored", "Inside its 95% interval", "Against reports"]
    rows = [
        [
            f"{score.from_lead} to {score.to_lead}",
            f"{score.points:,}",
            f"{score.coverage:.0%}",
            "no need reported" if score.bias is None else f"{score.bias:+z.0%}",
        ]
        for score in scores
    ]
    return headings, rows


def scores_json(week: WeekScore, outlook: OutlookScore) -> dict[str, Any]:
    return {
        "week_ahead_score": {"points": week.points, "score": week.score, "coverage": week.coverage},
        "outlook_score": {
            "weeks": outlook.weeks,
            "expected": outlook.expected,
            "followed": outlook.followed,
            "ratio": outlook.ratio,
            "short_weeks": outlook.short_weeks,
            "coverage": outlook.coverage,
        },
    }


def scores_in_words(week: WeekScore, outlook: OutlookScore) -> Iterator[str]:
    if week.points:
        against = (
            "" if week.score is None else f" Its error is {week.score:.2f} of a random walk's."
        )
        yield (
            f"Need, 7 days ahead: the 80% range held {week.coverage:.0%} of "
            f"{counted(week.points, 'report')}.{against}"
        )
    if outlook.weeks:
        held = ""
        if outlook.short_weeks:
            covered, short = outlook.covered, outlook.short_weeks
            held = f" The 80% range held {covered} of the {short} with a shortage."
        yield (
            f"Outlooks: over {counted(outlook.weeks, 'overlapping week')} they expected a shortage "
            f"of {amount(outlook.expected)}, and {amount(outlook.followed)} followed.{held}"
        )


def weights_in_words(weights: Sequence[float]) -> str:
    parts = [
        f"{weight:.0%} at {first} to {last} days"
        for weight, (first, last) in zip(weights, LEAD_BANDS, strict=True)
    ]
    return f"The outside forecast's weight against ours is {', '.join(parts)}."
