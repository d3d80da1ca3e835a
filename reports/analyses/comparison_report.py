"""The output of `compare` and `what-if`: two plans side by side, as text, JSON and a page."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from model.allocation.lanes import Lane
from model.demand.scoring import WEEK
from model.display.comparison import Comparison, RegionChange, Supposed, days_of
from reports.rendering.templating import (
    amount,
    counted,
    render,
    short_date,
    signed,
    unit_days,
    with_embedded_images,
)
from reports.rendering.text_tables import TextTable
from reports.wording.notice_wording import worded

MOST_ROWS = 12
_MOST_NAMED = 5
_FIGURES = (
    *("shortage", "orders", "sends", "recalls", "loans"),
    *("forecast", "inventory", "reported_need"),
)
_CAUSES = {
    "forecast": "The forecast and reported need",
    "inventory": "The inventory",
    "settings": "The settings",
    "decisions": "Planners' decisions",
    "lanes": "The lanes",
    "replanning": "Planning again with nothing new",
}


def _changed_regions(comparison: Comparison, figure: str) -> list[RegionChange]:
    rows = comparison.changes(figure) if comparison.dates else []
    return [row for row in rows if abs(row.change) > 1e-9 or None in (row.a, row.b)]


def _by_day(comparison: Comparison, figure: str) -> list[list[float]]:
    outlooks = (comparison.a.outlook, comparison.b.outlook)
    return [
        outlook.by_day(figure)[days_of(outlook, comparison.dates)].tolist() for outlook in outlooks
    ]


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    def entry(row: RegionChange) -> dict[str, Any]:
        return {"a": row.a, "b": row.b, "change": row.change}

    def terms(lane: Lane | None) -> dict[str, Any] | None:
        return {"days": lane.days, "cost": lane.cost, "daily_cap": lane.daily_cap} if lane else None

    dates = comparison.dates
    figures = (*_FIGURES, "outlook") if comparison.has_outlook else _FIGURES
    return {
        "dates": [day.isoformat() for day in dates],
        "totals": {figure: entry(comparison.total(figure)) for figure in figures if dates},
        **{
            figure: [
                {"region": row.region} | entry(row) for row in _changed_regions(comparison, figure)
            ]
            for figure in figures
        },
        "transfers": [
            {"from": source, "to": target, "a": a, "b": b, "change": b - a}
            for (source, target), a, b in comparison.transfers
        ],
        "lanes": [
            {"from": source, "to": target, "a": terms(a), "b": terms(b)}
            for (source, target), a, b in comparison.lanes
        ],
        "settings": [{"key": key, "a": a, "b": b} for key, (a, b) in comparison.settings.items()],
        "shortage_by_day": [
            {"date": day.isoformat(), "a": a, "b": b}
            for day, a, b in zip(dates, *_by_day(comparison, "shortage"), strict=True)
        ],
        "explained": comparison.explained
        and {
            cause: {figure: part for figure, part in parts.items() if figure in _FIGURES}
            for cause, parts in comparison.explained.items()
        },
        "notes": comparison_notes(comparison),
        "decisions": [
            {"id": decision.id, "who": decision.who, "what": decision.what, "note": decision.note}
            for decision in comparison.decisions
        ],
        "request": _request_effects(comparison, "shortage"),
        "outlook_request": _request_effects(comparison, "outlook"),
    }


def comparison_notes(comparison: Comparison) -> list[str]:
    return list(map(worded, comparison.notes))


def _request_effects(comparison: Comparison, figure: str) -> dict[str, Any] | None:
    """Return what a what-if's fixed send gains its region and costs others, in days of shortage."""
    if comparison.request is None:
        return None
    (region, units), rows = comparison.request, _changed_regions(comparison, figure)
    others = [row for row in rows if row.region != region]
    return {
        "region": region,
        "units": units,
        "planned": next(row.a for row in comparison.changes("orders") if row.region == region),
        "gain": sum(-row.change for row in rows if row.region == region) + 0.0,
        "losses": [{"region": r.region, "loss": r.change} for r in others if r.change > 1e-6],
        "gains": [{"region": r.region, "gain": -r.change} for r in others if r.change < -1e-6],
    }


def _request_in_words(request: dict[str, Any], measure: str, with_loans: bool) -> str:
    def total_and_regions(rows: list[dict[str, Any]], figure: str) -> str:
        named = [f"{row['region']} {amount(row[figure])}" for row in rows[:_MOST_NAMED]]
        more = f" and {len(rows) - len(named):,} more" if len(rows) > len(named) else ""
        return f"{amount(sum(row[figure] for row in rows))}: {', '.join(named)}{more}."

    gain, losses, planned = request["gain"], request["losses"], request["planned"]
    planned_words = f"recalled {-planned:,}" if planned < 0 else f"sent {planned:,}"
    if with_loans:
        planned_words = f"took {-planned:,} from it" if planned < 0 else f"gave it {planned:,}"
        planned_words += " on balance, loans included"
    effect = f"{'gains' if gain >= 0 else 'loses'} {amount(abs(gain))} {measure}"
    sentences = [
        f"{request['region']} {effect} against the plan, which {planned_words}.",
        f"Others lose {total_and_regions(losses, 'loss')}" if losses else "No other region loses.",
    ]
    if gains := request["gains"]:
        sentences.append(f"As the plan shifts, others gain {total_and_regions(gains, 'gain')}")
    return " ".join(sentences)


def comparison_title(comparison: Comparison) -> str:
    return f"{comparison.b.name} against {comparison.a.name.lower()}"


class _Horizon(NamedTuple):
    days: str
    supposing: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, self))


def _horizons(comparison: Comparison) -> dict[str, _Horizon]:
    """Return the figures of shortage to show, with their days in words. The first one leads.

    That is the 7-day outlook, unless a plan's outlook ends too soon or the schedule's is the same.
    """
    dates, outlooks = comparison.dates, (comparison.a.outlook, comparison.b.outlook)
    week, days = (
        f"over the {counted(len(days), 'day')} to {short_date(days[-1])}"
        for days in (dates[:WEEK], dates)
    )
    whole = _Horizon(days, "on average, if never planned again")
    if not comparison.has_outlook:
        return {"shortage": whole}
    soon, later = (_change_in_words(comparison.total(each)) for each in ("outlook", "shortage"))
    if (week, soon) == (days, later):
        return {"shortage": _Horizon(days)}
    replanned = any(outlook.proof.later < 1 for outlook in outlooks)
    return {
        "outlook": _Horizon(week, "with a new plan each morning" * replanned),
        "shortage": whole,
    }


def comparison_summary(comparison: Comparison, unit: str) -> list[str]:
    """Return the paragraphs that open a comparison, the main result first."""
    dates, plans = comparison.dates, (comparison.a, comparison.b)
    if not dates:
        totals = [f"{amount(p.outlook.by_day('shortage').sum())} ({p.name.lower()})" for p in plans]
        return [
            "The two plans share no day, so only their settings can be compared. Each over its "
            f"own days expects a shortage of {' and '.join(totals)}."
        ]
    horizons, measure = _horizons(comparison), unit_days(unit)
    lead, *longer = (
        f"Shortage {days}, in {measure}: {_change_in_words(comparison.total(figure))}."
        for figure, days in horizons.items()
    )
    moved = f"Units sent over those days: {_change_in_words(comparison.total('sends'))}."
    if comparison.lends:
        moved += f" Units moved between regions: {_change_in_words(comparison.total('loans'))}."
    if comparison.supposed:
        lead = f"With {'; '.join(map(_supposed_in_words, comparison.supposed))}. {lead}"
    schedules = " ".join([*longer, moved])
    lines = [lead, *_dates_in_words(comparison), schedules, *_decisions_in_words(comparison)]
    figure, horizon = next(iter(horizons.items()))
    if request := _request_effects(comparison, figure):
        lines.insert(0, _request_in_words(request, f"{measure} {horizon.days}", comparison.lends))
    return lines


def _supposed_in_words(supposed: Supposed) -> str:
    field, value, was, region, title = supposed
    match field:
        case "send":
            return f"{value:,} sent to {region} today"
        case "stockpile" | "production":
            return f"{field} {value:,}{f' at {region}' * bool(region)} (was {was})"
        case "days_sooner":
            return f"every send {counted(value, 'day')} sooner"
        case "repair_days":
            return f"every repair done within {counted(value, 'day')}"
        case "closed":
            return f"closed days: {', '.join(value) or 'none'} (was {was})"
        case "lanes":
            return f"no lanes (was {was})"
        case "case":
            return f'demand from "{value}"'
        case "lends":
            return f"{'' if value else 'no '}recalls from {region}"
    where = f" in {region}" if region else ""
    return f"{title.lower()} {value:g}{where} (was {was})" if title else f"{field} = {value}"


def _change_in_words(total: RegionChange) -> str:
    a, b = amount(total.a or 0), amount(total.b or 0)
    return f"from {a} to {b} ({signed(total.change)})" if a != b else f"unchanged at {a}"


def _dates_in_words(comparison: Comparison) -> list[str]:
    a, b, dates = comparison.a, comparison.b, comparison.dates
    first, last = short_date(dates[0]), short_date(dates[-1])
    if a.outlook.dates == b.outlook.dates:
        return [f"Both plan from {first} {dates[0].year} to {last}."]
    lines = [
        f"{a.name} is of {a.outlook.start}, and {b.name.lower()} of {b.outlook.start}. They "
        f"share {counted(len(dates), 'day')}, {first} to {last}."
    ]
    if a.outlook.start != b.outlook.start:
        lines.append("The earlier plan's units are those that it expected, had it been followed.")
    return lines


def _decisions_in_words(comparison: Comparison) -> list[str]:
    if not (decisions := comparison.decisions):
        return []
    named = [f"{decision.what}, by {decision.who}." for decision in decisions[:MOST_ROWS]]
    if len(decisions) > len(named):
        named.append(f"And {len(decisions) - len(named):,} more, in the log.")
    return [f"Planners made {counted(len(decisions), 'decision')} between the two:", *named]


def comparison_tables(comparison: Comparison, unit: str) -> list[TextTable]:
    """Return the tables. If the plans share days, the first is the shortage or else its causes."""
    names = [comparison.a.name, comparison.b.name]
    settings = TextTable(
        "Settings",
        ["Setting", *names],
        [[key, *map(_setting_value, pair)] for key, pair in comparison.settings.items()],
    )
    differing = [
        [_route(*route), _lane_terms(a), _lane_terms(b)] for route, a, b in comparison.lanes
    ]
    inputs = [TextTable("Lanes", ["Lane", *names], differing)] if comparison.lends else []
    if not comparison.dates:
        return [*inputs, settings]
    day = short_date(comparison.dates[0])
    signs = (
        "plus comes in, minus goes out" if comparison.lends else "plus is a send, minus a recall"
    )
    horizons = _horizons(comparison)
    lead, *longer = ((figure, _shortage_title(days, unit)) for figure, days in horizons.items())
    titles = {
        **dict([lead, ("orders", f"Orders on {day} ({signs})"), *longer]),
        "sends": "Units sent over the shared days",
        "recalls": "Units recalled over the shared days",
        "forecast": "Forecast over the shared days, in patient-days",
        "inventory": f"Inventory on {day}, with units on their way",
        "reported_need": "Newest reported need",
    }
    results = [_causes_table(comparison, comparison.explained)] if comparison.explained else []
    for figure, text in titles.items():
        written = signed if figure == "orders" else amount
        rows = []
        for row in _changed_regions(comparison, figure):
            cells = ["absent" if value is None else written(value) for value in (row.a, row.b)]
            rows.append([row.region, *cells, signed(row.change)])
        results.append(TextTable(text, ["Region", *names, "Change"], rows))
        if figure == "recalls" and comparison.lends:
            results.append(_loans_table(comparison, names))
    return [*results, *inputs, settings]


def _shortage_title(days: _Horizon, unit: str) -> str:
    return f"Shortage {days} ({unit_days(unit)})"


def _causes_table(
    comparison: Comparison, explained: Mapping[str, Mapping[str, float]]
) -> TextTable:
    days = {"outlook": len(comparison.dates[:WEEK]), "shortage": len(comparison.dates)}
    figure = next(iter(_horizons(comparison)))
    headings = {
        "sends": f"Units sent, {counted(days['shortage'], 'day')}",
        "loans": "Between regions",
        figure: f"Shortage, {counted(days[figure], 'day')}",
    }
    headings = {key: text for key, text in headings.items() if key in explained["replanning"]}
    rows = [
        [text, *(signed(round(explained[cause][key], 1)) for key in headings)]
        for cause, text in _CAUSES.items()
        if cause in explained
    ]
    return TextTable("What explains the change", ["Cause", *headings.values()], rows)


def _loans_table(comparison: Comparison, names: list[str]) -> TextTable:
    rows = [
        [_route(*route), amount(a), amount(b), signed(b - a)]
        for route, a, b in comparison.transfers
    ]
    return TextTable(
        "Loans and their returns over the shared days", ["Lane", *names, "Change"], rows
    )


def _route(source: str, target: str) -> str:
    return f"{source} to {target}"


def _lane_terms(lane: Lane | None) -> str:
    if lane is None:
        return "none"
    cost = "" if lane.cost is None else f", cost {lane.cost:g}"
    cap = "" if lane.daily_cap is None else f", at most {lane.daily_cap:,} a day"
    return counted(lane.days, "day") + cost + cap


def _setting_value(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def comparison_page(comparison: Comparison, unit: str, label: str | None, **page: Any) -> str:
    from reports.rendering.charts import day_chart

    all_tables, dates = comparison_tables(comparison, unit), comparison.dates
    html = render(
        "analyses/compare.html.j2",
        title=comparison_title(comparison),
        label=label,
        summary=comparison_summary(comparison, unit),
        notes=comparison_notes(comparison),
        tables=all_tables,
        most=MOST_ROWS,
        chart_after=_shortage_title(_horizons(comparison)["shortage"], unit) if dates else None,
        **page,
    )
    if not dates:
        return html
    a, b = _by_day(comparison, "shortage")
    return with_embedded_images(
        html, {"shortage": day_chart(dates, {comparison.b.name: b, comparison.a.name: a})}
    )
