"""The output of `ventplan trends`: how plans, forecasts and orders moved from run to run."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import nan
from typing import Any

from model.demand.scoring import OutlookScore, WeekScore
from reports.rendering.templating import amount, render, with_embedded_images
from reports.rendering.text_tables import TextTable
from reports.wording.score_wording import scores_in_words

TrendRows = Sequence[Mapping[str, Any]]
_HEADINGS = {
    "date": "Date",
    "peak_need": "Peak need",
    "peak_need_date": "On",
    "peak_shortage": "Peak short",
    "peak_date": "On",
    "reported": "Reported need",
    "forecast_3_days_before": "Forecast 3 days before",
    "forecast_7_days_before": "Forecast 7 days before",
    "advised": "Advised",
    "carried_out": "Carried out",
    "only_assumed": "Only assumed",
    "outlook": "7-day outlook",
    "followed": "Followed",
}
_NEEDED = {"Middle figure": "units_needed", "Enough 9 times in 10": "units_needed_high"}
_WEEK_SUMS = ("week_points", "week_inside", "week_loss", "week_walk_loss")
COLUMNS = (*_HEADINGS, "outlook_low", "outlook_high", *_WEEK_SUMS, "lent", *_NEEDED.values())


def site_scores(rows: TrendRows) -> list[str]:
    """Say how well this installation's 7-day forecasts and outlooks have come true."""
    points, inside, *losses = (sum(row[key] or 0 for row in rows) for key in _WEEK_SUMS)
    weeks = [
        (row["outlook"], row["outlook_low"], row["outlook_high"], row["followed"])
        for row in rows
        if row["followed"] is not None
    ]
    return list(
        scores_in_words(WeekScore(int(points), int(inside), *losses), OutlookScore.of(weeks))
    )


def trend_table(rows: TrendRows) -> TextTable:
    shown = _HEADINGS | ({"lent": "Lent"} if any(row["lent"] for row in rows) else {})
    shown["units_needed"] = "More units needed"
    cells = [[_cell(row[key]) for key in shown] for row in rows]
    return TextTable("", list(shown.values()), cells)


def _cell(value: float | str | None) -> str:
    return amount(value) if isinstance(value, int | float) else value or ""


def trends_page(rows: TrendRows, **page: Any) -> str:
    from reports.rendering.charts import day_chart

    days = [date.fromisoformat(row["date"]) for row in rows]
    charts: list[tuple[str | None, str, str]] = []  # image name, title, note
    images = {}
    for n, (title, note, keys) in enumerate(_panels(rows) if rows else ()):
        lines = {
            label: [nan if row[key] is None else row[key] for row in rows]
            for label, key in keys.items()
            if any(row[key] is not None for row in rows)
        }
        if lines:
            images[f"trend-{n}"] = day_chart(days, lines)
            charts.append((f"trend-{n}", title, note))
        else:
            charts.append((None, title, "Nothing is reported yet."))
    return with_embedded_images(render("analyses/trends.html.j2", charts=charts, **page), images)


def _panels(rows: TrendRows) -> list[tuple[str, str, dict[str, str]]]:
    """Return each chart's title, its note, and the column to draw for each line's label."""
    plans = [row for row in rows if row["peak_need"] is not None]
    advised, carried_out, assumed = (
        amount(sum(row[key] for row in rows)) for key in ("advised", "carried_out", "only_assumed")
    )
    lent = sum(row["lent"] for row in rows)
    moves = "sent, recalled or lent" if lent else "sent or recalled"
    between = f" {amount(lent)} went straight between regions." if lent else ""

    def peak_drift(value: str, day: str) -> str:
        first, last = (
            f"the plan of {row['date']} expected {amount(row[value])}"
            + (f" on {row[day]}" if row[day] else "")
            for row in (plans[-min(len(plans), 8)], plans[-1])
        )
        return (
            f"In patients, by plan date: {first}; {last}."
            if first != last
            else f"In patients: {last}."
        )

    return [
        (
            "Expected peak of need",
            peak_drift("peak_need", "peak_need_date"),
            {"Peak need": "peak_need"},
        ),
        (
            "The 7-day outlook, and the shortage that followed",
            " ".join(site_scores(rows)) or "They are scored once a week of reports is in.",
            {"Followed": "followed", "Outlook": "outlook"},
        ),
        (
            "More units needed",
            "What each plan said that it would take to cover every patient for two weeks.",
            _NEEDED,
        ),
        (
            "Forecasts against what was reported",
            "Patients in the regions that reported each day, and what the forecast had "
            "said of those same regions.",
            {
                "Reported": "reported",
                "3 days before": "forecast_3_days_before",
                "7 days before": "forecast_7_days_before",
            },
        ),
        (
            "Orders advised and carried out",
            f"Units {moves}: {advised} advised, and {carried_out} carried out. Of those, "
            f"{assumed} are only assumed: neither a planner nor a shipments feed has "
            f"confirmed them.{between}",
            {"Advised": "advised", "Carried out": "carried_out"},
        ),
    ]
