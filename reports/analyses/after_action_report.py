"""The after-action report: as tables with their notes, as a page, and as JSON and CSV."""

from collections import Counter
from dataclasses import asdict
from datetime import date
from typing import Any, NamedTuple

from model.display.after_action import (
    AfterAction,
    DepotRecord,
    OrderTimes,
    Overruling,
    RegionRecord,
    WeekRecord,
)
from reports.rendering.templating import amount, counted, listed, render, unit_days
from reports.rendering.text_tables import for_excel
from reports.wording.statement_wording import since_in_words

_COLUMNS = {
    "regions": RegionRecord._fields,
    "depots": DepotRecord._fields,
    "order_times": OrderTimes._fields,
    "overruled": Overruling._fields,
    "outlooks": WeekRecord._fields,
}


class Section(NamedTuple):
    title: str
    lead: str
    headings: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    note: str = ""
    text_columns: int = 1


def as_json(report: AfterAction) -> dict[str, Any]:
    def plain(row: Any) -> dict[str, Any]:
        return {key: str(v) if isinstance(v, date) else v for key, v in row._asdict().items()}

    head = {"incident": report.name, "since": str(report.since), "until": str(report.until)}
    tables = {name: [*map(plain, getattr(report, name))] for name in _COLUMNS}
    return head | {"balance": asdict(report.balance)} | tables


def csv_files(report: AfterAction) -> dict[str, str]:
    values = as_json(report)
    files = {f"{name}.csv": for_excel(values[name], _COLUMNS[name]) for name in _COLUMNS}
    if len(report.depots) == 1:
        del files["depots.csv"]
    return files | {"balance.csv": for_excel([values["balance"]], [*values["balance"]])}


def as_page(report: AfterAction, unit: str, **page: Any) -> str:
    values = {"title": title(report), "report": report, "sections": sections(report, unit)}
    return render("analyses/after_action.html.j2", **values | page)


def title(report: AfterAction) -> str:
    name = f" on {report.name}" if report.name else ""
    return f"After-action report{name}, {report.since} to {report.until}"


def sections(report: AfterAction, unit: str) -> list[Section]:
    opened = f"The period began with {counted(report.balance.opening, unit)} on the books."
    return [
        _regions(report),
        *([_depots(report)] if len(report.depots) > 1 else []),
        Section("The balance", f"{opened} {since_in_words(report.balance)}"),
        _order_times(report),
        _overruled(report),
        _outlooks(report, unit),
    ]


def _cells(*figures: float | None, if_unknown: str = "not known") -> tuple[str, ...]:
    return tuple(if_unknown if figure is None else amount(figure) for figure in figures)


def _regions(report: AfterAction) -> Section:
    regions = report.regions
    waited = sum(region.waiting_days or 0 for region in regions)
    never = [region.region for region in regions if region.waiting_days is None]
    gaps = [r.region for r in regions if r.days_not_counted and r.waiting_days is not None]
    lead = f"Patients waited {'at least ' * bool(never or gaps)}{counted(waited, 'day')} in all."
    if len(never) == len(regions):
        lead = "No region counted its waiting patients, so their wait is not known."
    elif never:
        lead += f" Waiting was never counted in {listed(never, 12)}."
    if gaps:
        lead += f" It was not counted on some days in {listed(gaps, 12)}."
    totals = [sum(figure or 0 for figure in column) for column in [*zip(*regions, strict=True)][1:]]
    rows: list[Any] = [
        *regions,
        ("All", waited if len(never) < len(regions) else None, *totals[1:]),
    ]
    headings = ("Region", "Patient-days waited", "Days not counted", "Received", "Returned or lent")
    return Section(
        "Regions",
        lead,
        (*headings, "Lost", "Still out", "Owed to it"),
        tuple((str(name), *_cells(*row, if_unknown="not counted")) for name, *row in rows),
        "Waiting is the sum of the morning counts. An order belongs to the day on which it left, "
        "and units under way count as received. Lost units were written off in the region, or lost "
        "on the way to it or back to the stockpile. The last two columns are as of the last day.",
    )


def _depots(report: AfterAction) -> Section:
    return Section(
        "Depots",
        "",
        ("Depot", "Sent", "Recalled", "Moved in", "Moved out", "Lost", "On site"),
        tuple((name, *_cells(*row)) for name, *row in report.depots),
        "Units moved in and out went between depots. The last column is as of the last day.",
    )


def _order_times(report: AfterAction) -> Section:
    rows = tuple((f"{kind.capitalize()}s", *_cells(*row)) for kind, *row in report.order_times)
    return Section(
        "How long orders took",
        "" if rows else "No order left.",
        ("Kind", "Orders", "Arrival known", "Days planned", "Days taken", "Longest", "Late"),
        rows,
        "The days are medians, over the orders that have a receipt, or a count on the morning "
        "before they came and on the one after.",
    )


def _overruled(report: AfterAction) -> Section:
    times = Counter(each.action for each in report.overruled)
    changed = counted(times["amend"] + times["cancel"] + times["change-depot"], "order")
    return Section(
        "What people overruled",
        f"Planners changed or declined {changed} of the plans, added "
        f"{times['add'] + times['grant']:,}, and put {counted(times['hold'], 'hold')}. Regions cut "
        f"or refused {times['accept'] + times['refuse']:,}.",
        ("Date", "Who", "What", "Why"),
        tuple((str(each.date), each.who, each.what, each.note) for each in report.overruled),
        text_columns=4,
    )


def _outlooks(report: AfterAction, unit: str) -> Section:
    known = [(week, week.followed) for week in report.outlooks if week.followed is not None]
    lead = "No week has the counts that it takes to tell what followed."
    if known:
        said, followed = sum(week.outlook for week, _ in known), sum(short for _, short in known)
        inside = sum(round(week.low) <= round(short) <= round(week.high) for week, short in known)
        lead = (
            f"Over {counted(len(known), 'week')} with full counts, plans expected {round(said):,} "
            f"{unit_days(unit)} of shortage, and {round(followed):,} followed. The 80% range held "
            f"what followed in {inside:,} of them."
        )
    return Section(
        "The outlook, and what followed",
        lead,
        ("Week from", "Outlook", "80% range", "Followed"),
        tuple(
            (str(day), f"{round(said):,}", f"{round(low):,} to {round(high):,}", *_cells(followed))
            for day, said, low, high, followed in report.outlooks
        ),
        "What followed is the reported need above the usable units, once each day's trucks had "
        "come. So it is usually below the mornings' waiting.",
    )
