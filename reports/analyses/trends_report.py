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
    "peak_need": "Highest need",
    "peak_need_date": "On",
    "need_from": "Forecast from",
    "reported": "Reported need",
    "planned_3_days_before": "Planned 3 days before",
    "planned_7_days_before": "Planned 7 days before",
    "advised": "Advised",
    "carried_out": "Carried out",
    "only_assumed": "Only assumed",
    "outlook": "7-day outlook",
    "followed": "Followed",
    "lent": "Lent",
    "units_needed": "More units needed",
}
_SOURCES = {
    "reports": "From reports",
    "both": "From reports and the outside forecast",
    "outside forecast": "From the outside forecast alone",
}
_NEEDED = {"Middle figure": "units_needed", "Enough 9 times in 10": "units_needed_high"}
_WEEK_SUMS = ("week_points", "week_inside", "week_loss", "week_walk_loss")
COLUMNS = (
    *("date", "peak_need", "peak_need_date", "peak_shortage", "peak_date", "reported"),
    *("forecast_3_days_before", "forecast_7_days_before", "advised", "carried_out"),
    *("only_assumed", "outlook", "followed", "outlook_low", "outlook_high", *_WEEK_SUMS, "lent"),
    *(*_NEEDED.values(), "need_from", "still_rising"),
    *("planned_3_days_before", "planned_7_days_before"),
)
Line = list[float | None]  # by row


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
    shown = [key for key in _HEADINGS if key != "lent" or any(row[key] for row in rows)]
    marked = (
        {**row, "peak_need_date": "still rising"} if row["still_rising"] else row for row in rows
    )
    cells = [[_cell(row[key]) for key in shown] for row in marked]
    return TextTable("", [_HEADINGS[key] for key in shown], cells)


def _cell(value: float | str | None) -> str:
    return amount(round(value)) if isinstance(value, int | float) else value or ""


def trends_page(rows: TrendRows, **page: Any) -> str:
    from reports.rendering.charts import day_chart

    days = [date.fromisoformat(row["date"]) for row in rows]
    charts: list[tuple[str | None, str, str]] = []  # image name, title, note
    images = {}
    for n, (title, note, columns) in enumerate(_panels(rows) if rows else ()):
        lines = {
            label: [nan if value is None else value for value in line]
            for label, line in columns.items()
            if any(value is not None for value in line)
        }
        if lines:
            images[f"trend-{n}"] = day_chart(days, lines)
            charts.append((f"trend-{n}", title, note))
        else:
            charts.append((None, title, "Nothing is reported yet."))
    return with_embedded_images(render("analyses/trends.html.j2", charts=charts, **page), images)


def _panels(rows: TrendRows) -> list[tuple[str, str, dict[str, Line]]]:
    """Return each chart's title, its note, and its lines by label."""
    advised, carried_out, assumed = (
        amount(sum(row[key] for row in rows)) for key in ("advised", "carried_out", "only_assumed")
    )
    lent = sum(row["lent"] for row in rows)
    moves = "sent, recalled or lent" if lent else "sent or recalled"
    between = f" {amount(lent)} went straight between regions." if lent else ""

    def columns(keys: Mapping[str, str]) -> dict[str, Line]:
        return {label: [row[key] for row in rows] for label, key in keys.items()}

    peaks = {
        label: [row["peak_need"] if row["need_from"] == source else None for row in rows]
        for source, label in _SOURCES.items()
    }
    panels = [
        ("The highest need that each plan expected", _peak_drift(rows), peaks),
        (
            "The 7-day outlook, and the shortage that followed",
            " ".join(site_scores(rows)) or "They are scored once a week of reports is in.",
            columns({"Followed": "followed", "Outlook": "outlook"}),
        ),
        (
            "More units needed",
            "What each plan said that it would take to cover every patient for two weeks.",
            columns(_NEEDED),
        ),
        (
            "The need that was planned for, against what was reported",
            "Patients in the regions that reported each day, and what earlier plans had expected "
            "in those same regions.",
            columns(_against_reports("planned")),
        ),
        (
            "Orders advised and carried out",
            f"Units {moves}: {advised} advised, and {carried_out} carried out. Of those, "
            f"{assumed} are only assumed: neither a planner nor a shipments feed has "
            f"confirmed them.{between}",
            columns({"Advised": "advised", "Carried out": "carried_out"}),
        ),
    ]
    if any(row["need_from"] in ("both", "outside forecast") for row in rows):
        note = (
            "The outside forecast as it came, filled in with ours where it had nothing. Plans that "
            "had reports did not use it as it came."
        )
        lines = columns(_against_reports("forecast"))
        panels.insert(-1, ("The outside forecast, against what was reported", note, lines))
    return panels


def _against_reports(prefix: str) -> dict[str, str]:
    leads = {f"{lead} days before": f"{prefix}_{lead}_days_before" for lead in (3, 7)}
    return {"Reported": "reported", **leads}


def _peak_drift(rows: TrendRows) -> str:
    """Say what the newest plan expected, and the one of a week before."""

    def words(row: Mapping[str, Any]) -> str:
        need, day = f"{row['peak_need']:,.0f} patients", row["peak_need_date"]
        peak = (
            f"{need} by {day}, and still rising"
            if row["still_rising"]
            else f"a peak of {need} on {day}"
        )
        return f"{_SOURCES[row['need_from']]}, the plan of {row['date']} expected {peak}."

    plans = [row for row in rows if row["peak_need"] is not None][-8:]
    return " ".join(dict.fromkeys(map(words, [*plans[:1], *plans[-1:]])))
