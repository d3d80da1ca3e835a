"""The daily report: as the planners' email, and as text or a page with the operator's details."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from math import nan
from typing import Any

from model.display.briefing import Briefing
from reports.mail.attachments import orders_csv, schedule_csv
from reports.rendering.templating import (
    WORDS,
    Email,
    amount,
    counted,
    inline_styles,
    render,
    tagged,
    with_embedded_images,
)
from reports.wording.debt_wording import units_away
from reports.wording.decision_wording import VERBS, instruction, route_in_words, why_in_words
from reports.wording.order_lines import as_planned, as_they_stand, order_link, totals_in_words
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.question_wording import question_groups
from reports.wording.reasons import Reasons
from reports.wording.region_status import (
    RegionStatus,
    count_differences,
    most_waiting_first,
    region_statuses,
    shortage_this_week,
)
from reports.wording.request_wording import asks_in_words, worth_in_words
from reports.wording.score_wording import weights_in_words

# Gmail clips a message near 102 KB, and encoding adds about a tenth. What does not fit is attached.
_MOST_BYTES = 68_000  # in each of the two parts
_ROW_LIMITS = (60, 30, 15, 5, 1)  # for orders and other lists, tried in turn until a part fits
_ALL_ROWS = 10**9
_GRID_ROWS, _SPARE_ROWS = 12, 3
_PROVISIONAL_DAYS = 7
_CHARTED_PAST_DAYS = 14


def daily_email(briefing: Briefing, console_url: str | None = None) -> Email:
    """Build the planners' email. Given `console_url`, each order links to its page there."""
    values, today = _template_values(briefing, console_url, in_full=False), briefing.outlook.start
    attachments = {
        f"orders-{today}.csv": orders_csv(briefing),
        f"schedule-{today}.csv": schedule_csv(briefing),
    }
    text = render("mail/daily.txt.j2", most=_ALL_ROWS, **values)
    if len(text.encode()) > _MOST_BYTES:
        values["attached"] = f"report-{today}.txt"
        attachments[values["attached"]] = text
        text = _fitted(lambda rows: render("mail/daily.txt.j2", most=rows, **values))
    html = _fitted(
        lambda rows: inline_styles(render("mail/daily.html.j2", most_orders=rows, **values))
    )
    return Email(
        _subject(briefing, values), text, html, {"need": _need_chart(briefing)}, attachments
    )


def _fitted(part_with: Callable[[int], str]) -> str:
    for rows in _ROW_LIMITS:
        if len((part := part_with(rows)).encode()) <= _MOST_BYTES:
            break
    return part


def daily_text(briefing: Briefing) -> str:
    values = _template_values(briefing, None, in_full=True)
    return render("mail/daily.txt.j2", most=_ALL_ROWS, **values)


def daily_page(
    briefing: Briefing, stored_charts: Mapping[str, bytes], console: str | None = None, **page: Any
) -> str:
    """Return the full report as one HTML file. A chart in `stored_charts` is not drawn again."""
    values = _template_values(briefing, console, in_full=True)
    html = render("mail/daily.html.j2", most_orders=_ALL_ROWS, **values, **page)
    return with_embedded_images(html, {"need": stored_charts.get("need") or _need_chart(briefing)})


def _subject(briefing: Briefing, values: dict[str, Any]) -> str:
    unit, following = WORDS[briefing.resource]["unit"], briefing.following
    title = f"{unit[0].upper()}{unit[1:]} plan {briefing.outlook.start}"
    if following:
        where = following[0] if len(following) == 1 else counted(len(following), "region")
        title += f" for {where}"
    week = values["week"]
    parts = [
        _who_waits(values["waiting"], values["total_waiting"]),
        values["headline"],
        f"{week.days}-day shortage {amount(round(week.shortage))}",
    ]
    if to_answer := len(briefing.questions.contradicted):
        parts.append(f"{counted(to_answer, 'order')} in doubt")
    if briefing.requests:
        parts.append(counted(len(briefing.requests), "request"))
    if briefing.warnings:
        parts.append(counted(len(briefing.warnings), "warning"))
    tags = [briefing.label, "REVISED" if briefing.revised else None, *briefing.alerts]
    return tagged(tags, f"{title}: {'; '.join(parts)}")


def _who_waits(waiting: Sequence[RegionStatus], total: str) -> str:
    if not waiting:
        return "nobody waiting"
    worst = waiting[0]
    share = "" if len(waiting) == 1 else f", {worst.waiting:,} of them"
    return f"{total} waiting{share} in {worst.name}"


def _template_values(briefing: Briefing, console_url: str | None, in_full: bool) -> dict[str, Any]:
    """Return the templates' variables. `in_full` adds what only the operator and console see."""
    outlook, position, basis = briefing.outlook, briefing.position, briefing.basis
    reasons, ranked = Reasons(briefing), region_statuses(briefing)
    orders = as_they_stand(briefing, as_planned(reasons))
    waiting = most_waiting_first(ranked)
    arrived = {region.name: max(region.on_site - region.morning, 0) for region in position.regions}
    qualifier = "" if all(region.counted for region in waiting) else "about "
    if any(region.set_aside for region in waiting):
        qualifier = "an unconfirmed "
    headline = totals_in_words(orders)
    if headline and briefing.following:
        headline = f"recommended, not yet confirmed: {headline}"
    days_word = WORDS[briefing.resource]["days"]
    return {
        "report": briefing,
        "in_full": in_full,
        "attached": None,  # the name of the whole text, if the mail's own is shortened
        "outlook": outlook,
        "today": outlook.start,
        "words": WORDS[briefing.resource],
        "label": briefing.label,
        "waiting": waiting,
        "total_waiting": f"{qualifier}{sum(one.waiting for one in waiting):,}",
        "relieved": sum(
            min(max(region.waiting - region.without_staff, 0), arrived[region.name])
            for region in waiting
            if region.counted
        ),
        "headline": headline or f"{'closed, so ' * (0 in outlook.closed)}no new orders",
        "orders": orders,
        "instruction": instruction,
        "why": why_in_words,
        "order_url": None if console_url is None else partial(order_link, console_url),
        "unserved": list(reasons.unserved_regions()),
        "why_kept": reasons.why_stockpile_keeps(),
        "earlier_orders": _earlier_orders(briefing),
        "questions": question_groups(briefing.questions),
        "requests": [
            (each.request.id, asks_in_words(each.request), worth_in_words(each, days_word))
            for each in briefing.requests
        ],
        "console_url": console_url,
        "week": shortage_this_week(outlook),
        "changes": list(changes_since_last_plan(briefing)),
        "ranked": ranked,
        "grid_rows": _grid_rows(ranked),
        "weights": weights_in_words(basis.weights) if basis and basis.weights else "",
        "under_way": briefing.under_way,
        "debt_pairs": {(debt.owner, debt.holder) for debt in position.debts},
        "away": units_away(position.debts),
        "next_days": outlook.dates[1 : _PROVISIONAL_DAYS + 1],
        "schedule": _schedule_columns(briefing),
        "differences": count_differences(briefing),
    }


def _earlier_orders(briefing: Briefing) -> list[str]:
    """Describe the day's other orders, except those that the books cannot cover."""
    return [
        f"{VERBS[order.kind]} {order.units:,} {route_in_words(order)} (order {order.id})"
        for order in briefing.earlier_orders
        if order.covered and not order.finding.uncovered
    ]


def _schedule_columns(briefing: Briefing) -> dict[str, Sequence[float]]:
    """Return the columns of the provisional schedule by heading, each with a figure per day."""
    outlook, lent = briefing.outlook, Counter[date]()
    for loan in outlook.transfers:
        lent[loan.date] += loan.units
    columns: dict[str, Sequence[float]] = {}
    if briefing.has_stockpile:
        columns |= {kind: outlook.by_day(kind).tolist() for kind in ("send", "recall")}
    if briefing.has_lanes:
        columns["between regions"] = [lent[day] for day in outlook.dates]
    if briefing.has_stockpile:
        columns["stockpile after"] = outlook.stockpile
    return columns


def _grid_rows(ranked: Sequence[RegionStatus]) -> list[RegionStatus]:
    """Pick the regions that are worst off, and a few with the most to spare."""
    best_off = ranked[_GRID_ROWS:][-_SPARE_ROWS:]
    with_spare = [region for region in best_off if "spare" in region.days and not region.week]
    return [*ranked[:_GRID_ROWS], *with_spare]


def _need_chart(briefing: Briefing) -> bytes:
    """Draw the total need: as reported on recent days, and as expected from today."""
    # matplotlib is slow to load, and few commands draw.
    from reports.rendering.charts import day_chart

    outlook, reported = briefing.outlook, _reported_totals(briefing)
    blank_past = [nan] * len(reported)
    low, mean, high = ([*blank_past, *line] for line in outlook.need)
    lines = {}
    if reported:
        # The line ends at today's expected need, so that the two lines meet.
        blank_future = [nan] * (len(outlook.dates) - 1)
        lines["Reported"] = [*reported.values(), outlook.need.mean[0], *blank_future]
    lines["Expected"] = mean
    return day_chart([*reported, *outlook.dates], lines, ("80% range", low, high))


def _reported_totals(briefing: Briefing) -> dict[date, float]:
    """Sum the planned regions' reported need by day, from the first day that all reported.

    A later day on which any region's report is missing has the total NaN.
    """
    planned = briefing.outlook.by_name
    need_by_region = [
        {report.date: report.need for report in region.reports if not report.only_waiting}
        for region in briefing.position.regions
        if region.name in planned
    ]
    totals: dict[date, float] = {}
    for days_ago in range(_CHARTED_PAST_DAYS, 0, -1):
        day = briefing.outlook.start - timedelta(days_ago)
        total = sum(need.get(day, nan) for need in need_by_region)
        if totals or total >= 0:
            totals[day] = total
    return totals
