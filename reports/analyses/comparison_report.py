"""A comparison of two plans, for the terminal, JSON and a page."""

import json
from typing import Any

from model.allocation.lanes import Lane
from model.demand.scoring import WEEK
from model.display.comparison import Comparison, RegionChange, days_of
from reports.rendering.templating import (
    WORDS,
    amount,
    counted,
    render,
    short_date,
    signed,
    with_embedded_images,
)
from reports.rendering.text_tables import TextTable
from reports.wording.region_status import GRID_DAYS, shortage_soon

MOST_ROWS = 12
_MOST_NAMED = 5
_FIGURES = (
    *("shortage", "orders", "sends", "recalls", "loans"),
    *("forecast", "inventory", "reported_need"),
)
_CAUSES = {
    "forecast": "The forecast",
    "inventory": "The inventory and reported need",
    "settings": "The settings",
    "decisions": "Planners' decisions",
    "lanes": "The lanes",
    "replanning": "Planning again with nothing new",
}


def _changed(comparison: Comparison, figure: str) -> list[RegionChange]:
    rows = comparison.changes(figure) if comparison.dates else []
    return [row for row in rows if abs(row.change) > 1e-9 or None in (row.a, row.b)]


def _by_day(comparison: Comparison, figure: str) -> list[list[float]]:
    outlooks = (comparison.a.outlook, comparison.b.outlook)
    return [each.by_day(figure)[days_of(each, comparison.dates)].tolist() for each in outlooks]


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    def entry(row: RegionChange) -> dict[str, Any]:
        return {"a": row.a, "b": row.b, "change": row.change}

    def terms(lane: Lane | None) -> dict[str, Any] | None:
        return {"days": lane.days, "cost": lane.cost, "daily_cap": lane.daily_cap} if lane else None

    dates = comparison.dates
    return {
        "dates": [day.isoformat() for day in dates],
        "totals": {figure: entry(comparison.total(figure)) for figure in _FIGURES if dates},
        **{
            figure: [{"region": row.region} | entry(row) for row in _changed(comparison, figure)]
            for figure in _FIGURES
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
        "explained": comparison.explained,
        "notes": list(comparison.notes),
        "decisions": [
            {"id": each.id, "who": each.who, "what": each.what, "note": each.note}
            for each in comparison.decisions
        ],
        "request": _weighed(comparison, _changed(comparison, "shortage")),
    }


def _weighed(comparison: Comparison, rows: list[RegionChange]) -> dict[str, Any] | None:
    """What a fixed send gains its region, and what the others lose, in days of shortage."""
    if comparison.request is None:
        return None
    region, units = comparison.request
    others = [row for row in rows if row.region != region]
    return {
        "region": region,
        "units": units,
        "planned": next(row.a for row in comparison.changes("orders") if row.region == region),
        "gain": sum(-row.change for row in rows if row.region == region) + 0.0,
        "losses": [{"region": r.region, "loss": r.change} for r in others if r.change > 1e-6],
        "gains": [{"region": r.region, "gain": -r.change} for r in others if r.change < -1e-6],
    }


def _request_in_words(request: dict[str, Any], days: str, with_loans: bool) -> str:
    def listed(rows: list[dict[str, Any]], figure: str) -> str:
        named = [f"{row['region']} {amount(row[figure])}" for row in rows[:_MOST_NAMED]]
        more = f" and {len(rows) - len(named):,} more" if len(rows) > len(named) else ""
        return f"{amount(sum(row[figure] for row in rows))}: {', '.join(named)}{more}."

    gain, losses, planned = request["gain"], request["losses"], request["planned"]
    had = f"recalled {-planned:,}" if planned < 0 else f"sent {planned:,}"
    if with_loans:
        had = f"took {-planned:,} from it" if planned < 0 else f"gave it {planned:,}"
        had += " on balance, loans included"
    own = f"{'gains' if gain >= 0 else 'loses'} {amount(abs(gain))} {days}"
    sentences = [
        f"{request['region']} {own} against the plan, which {had}.",
        f"Others lose {listed(losses, 'loss')}" if losses else "No other region loses.",
    ]
    if gains := request["gains"]:
        sentences.append(f"As the plan shifts, others gain {listed(gains, 'gain')}")
    return " ".join(sentences)


def title(comparison: Comparison) -> str:
    return f"{comparison.b.name} against {comparison.a.name.lower()}"


def _this_week(comparison: Comparison) -> list[RegionChange]:
    """By region over the first shared days, from the outlooks that allow for daily planning."""
    days = comparison.dates[:WEEK]
    a, b = (
        {r.name: sum(shortage_soon(r)[days_of(outlook, days)]) for r in outlook.regions}
        for outlook in (comparison.a.outlook, comparison.b.outlook)
    )
    rows = [RegionChange(name, a.get(name, 0), b.get(name, 0)) for name in a | b]
    return sorted(rows, key=lambda row: -abs(row.change))


def summary(comparison: Comparison, resource: str) -> list[str]:
    dates, sides = comparison.dates, (comparison.a, comparison.b)
    whole = [
        f"{amount(side.outlook.by_day('shortage').sum())} ({side.name.lower()})" for side in sides
    ]
    if not dates:
        return [
            "The two plans share no day, so only their settings can be compared. Each over its "
            f"own days expects a shortage of {' and '.join(whole)}."
        ]
    short = comparison.total("shortage")

    def went(total: RegionChange) -> str:
        a, b = amount(total.a or 0), amount(total.b or 0)
        return f"from {a} to {b} ({signed(total.change)})" if a != b else f"unchanged at {a}"

    moved = f"Units sent: {went(comparison.total('sends'))}."
    if comparison.lends:
        moved += f" Units moved between regions: {went(comparison.total('loans'))}."
    lines = [
        f"Expected shortage, in {WORDS[resource]['days']}: {went(short)}. {moved}",
        f"{sides[0].name} is of {sides[0].outlook.start}, and {sides[1].name.lower()} of "
        f"{sides[1].outlook.start}. All figures are for the {counted(len(dates), 'day')} that they "
        f"share, {short_date(dates[0])} to {short_date(dates[-1])}.",
    ]
    if sides[0].outlook.start != sides[1].outlook.start:
        lines.append("The earlier plan's units are those that it expected, had it been followed.")
    elif sides[0].outlook.dates == sides[1].outlook.dates:
        lines[1] = (
            f"Both plan from {short_date(dates[0])} {dates[0].year} to {short_date(dates[-1])}."
        )
    near = all((dates[:WEEK][-1] - side.outlook.start).days < GRID_DAYS for side in sides)
    rows, days = _changed(comparison, "shortage"), WORDS[resource]["days"]
    if near and any(side.outlook.proof.later < 1 for side in sides):
        rows, until = _this_week(comparison), short_date(dates[:WEEK][-1])
        week = RegionChange("all", sum(row.a or 0 for row in rows), sum(row.b or 0 for row in rows))
        lines[0] = f"Shortage up to {until}, planning again daily: {went(week)} {days}."
        days += f" up to {until}"
        lines.append(
            f"The tables are for each schedule left as it is, which overstates shortage: "
            f"{went(short)}. {moved}"
        )
    if comparison.supposed:
        lines[0] = f"With {'; '.join(comparison.supposed)}. {lines[0]}"
    if request := _weighed(comparison, rows):
        lines.insert(0, _request_in_words(request, days, comparison.lends))
    if decisions := comparison.decisions:
        named = [f"{each.what}, by {each.who}." for each in decisions[:MOST_ROWS]]
        if len(decisions) > len(named):
            named.append(f"And {len(decisions) - len(named):,} more, in the log.")
        lines += [f"Planners made {counted(len(decisions), 'decision')} between the two:", *named]
    return lines


def tables(comparison: Comparison, resource: str) -> list[TextTable]:
    """The first one is always the shortage, or its causes if they were worked out."""
    names = [comparison.a.name, comparison.b.name]
    settings = TextTable(
        "Settings",
        ["Setting", *names],
        [[key, *map(_written, pair)] for key, pair in comparison.settings.items()],
    )
    differing = [[_route(*route), _terms(a), _terms(b)] for route, a, b in comparison.lanes]
    inputs = [TextTable("Lanes", ["Lane", *names], differing)] if comparison.lends else []
    if not comparison.dates:
        return [*inputs, settings]
    day = short_date(comparison.dates[0])
    signs = (
        "plus comes in, minus goes out" if comparison.lends else "plus is a send, minus a recall"
    )
    titles = {
        "shortage": f"Shortage by region, in {WORDS[resource]['days']}",
        "orders": f"Orders on {day} ({signs})",
        "sends": "Units sent over the shared days",
        "recalls": "Units recalled over the shared days",
        "forecast": "Forecast, in patient-days",
        "inventory": f"Inventory on {day}, with units on their way",
        "reported_need": "Newest reported need",
    }
    found = []
    if explained := comparison.explained:
        parts = {"sends": "Units sent", "loans": "Between regions", "shortage": "Shortage"}
        parts = {key: heading for key, heading in parts.items() if key in explained["replanning"]}
        rows = [
            [text, *(signed(round(explained[cause][key], 1)) for key in parts)]
            for cause, text in _CAUSES.items()
            if cause in explained
        ]
        found.append(TextTable("What explains the change", ["Cause", *parts.values()], rows))
    for figure, text in titles.items():
        shown = signed if figure == "orders" else amount
        rows = [
            [
                row.region,
                *("absent" if v is None else shown(v) for v in (row.a, row.b)),
                signed(row.change),
            ]
            for row in _changed(comparison, figure)
        ]
        found.append(TextTable(text, ["Region", *names, "Change"], rows))
        if figure == "recalls" and comparison.lends:
            found.append(_loans_table(comparison, names))
    return [*found, *inputs, settings]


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


def _terms(lane: Lane | None) -> str:
    if lane is None:
        return "none"
    cost = "" if lane.cost is None else f", cost {lane.cost:g}"
    cap = "" if lane.daily_cap is None else f", at most {lane.daily_cap:,} a day"
    return counted(lane.days, "day") + cost + cap


def _written(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def comparison_page(comparison: Comparison, resource: str, label: str | None, **page: Any) -> str:
    from reports.rendering.charts import day_chart

    found, dates = tables(comparison, resource), comparison.dates
    html = render(
        "analyses/compare.html.j2",
        title=title(comparison),
        label=label,
        summary=summary(comparison, resource),
        notes=comparison.notes,
        tables=found,
        most=MOST_ROWS,
        chart_after=found[0].title if dates else None,
        **page,
    )
    if not dates:
        return html
    a, b = _by_day(comparison, "shortage")
    return with_embedded_images(
        html, {"shortage": day_chart(dates, {comparison.b.name: b, comparison.a.name: a})}
    )
