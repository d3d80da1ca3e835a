"""The day's report: the planners' letter, and the same with the operator's details added."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from math import nan
from typing import Any

from model.display.briefing import Briefing
from model.ledger.position import Position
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
from reports.wording.order_lines import order_lines, order_link, totals_in_words
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.reasons import Reasons
from reports.wording.region_status import RegionStatus, count_differences, region_statuses, week_of
from reports.wording.score_wording import weights_in_words

# Gmail clips a message near 102 KB, and encoding adds about a tenth. The text part and the CSV
# always hold every order.
_MOST_HTML_BYTES = 68_000
_ORDER_ROWS = (60, 30, 15, 5, 1)
_GRID_ROWS, _SPARE_ROWS = 12, 3
_PROVISIONAL_DAYS = 7
_CHARTED_PAST = 14


def daily_email(briefing: Briefing, console: str | None = None) -> Email:
    """Given the console's address, each order links to its page there."""
    values, today = _values(briefing, console, in_full=False), briefing.outlook.start
    for rows in _ORDER_ROWS:
        html = inline_styles(render("mail/daily.html.j2", most_orders=rows, **values))
        if len(html.encode()) <= _MOST_HTML_BYTES:
            break
    return Email(
        subject=_subject(briefing, values),
        text=render("mail/daily.txt.j2", **values),
        html=html,
        images={"need": _chart(briefing)},
        attachments={
            f"orders-{today}.csv": orders_csv(briefing),
            f"schedule-{today}.csv": schedule_csv(briefing),
        },
    )


def daily_text(briefing: Briefing) -> str:
    return render("mail/daily.txt.j2", **_values(briefing, None, in_full=True))


def daily_page(
    briefing: Briefing, drawn: Mapping[str, bytes], console: str | None = None, **page: Any
) -> str:
    """With every order. A chart that was `drawn` for the letter is not drawn again."""
    values = _values(briefing, console, in_full=True)
    most = 9 * len(briefing.position.regions) + len(briefing.position.lanes)
    html = render("mail/daily.html.j2", most_orders=most, **values, **page)
    return with_embedded_images(html, {"need": drawn.get("need") or _chart(briefing)})


def _subject(briefing: Briefing, values: dict[str, Any]) -> str:
    unit, following = WORDS[briefing.resource]["unit"], briefing.following
    where = f" for {following[0] if len(following) == 1 else counted(len(following), 'region')}"
    week = values["week"]
    parts = [
        _who_waits(values["waiting"], values["total_waiting"]),
        values["headline"],
        f"{week.days}-day shortage {amount(round(week.shortage))}",
    ]
    if briefing.warnings:
        parts.append(counted(len(briefing.warnings), "warning"))
    return tagged(
        [briefing.label, "REVISED" if briefing.revised else None, *briefing.alerts],
        f"{unit[0].upper()}{unit[1:]} plan {briefing.outlook.start}{where if following else ''}: "
        + "; ".join(parts),
    )


def _who_waits(waiting: Sequence[RegionStatus], total: str) -> str:
    if not waiting:
        return "nobody waiting"
    worst = waiting[0]
    share = "" if len(waiting) == 1 else f", {worst.waiting:,} of them"
    return f"{total} waiting{share} in {worst.name}"


def _values(briefing: Briefing, console: str | None, in_full: bool) -> dict[str, Any]:
    """`in_full` adds what only the operator and the console see."""
    outlook, position, basis = briefing.outlook, briefing.position, briefing.basis
    orders, reasons, ranked = order_lines(briefing), Reasons(briefing), region_statuses(briefing)
    waiting = sorted((one for one in ranked if one.waiting), key=lambda one: -one.waiting)
    arrived = {region.name: max(region.on_site - region.morning, 0) for region in position.regions}
    about = "" if all(one.counted for one in waiting) else "about "
    if any(one.set_aside for one in waiting):
        about = "an unconfirmed "
    headline = totals_in_words((order.action, order.units_now) for order in orders)
    return {
        "report": briefing,
        "in_full": in_full,
        "outlook": outlook,
        "today": outlook.start,
        "words": WORDS[briefing.resource],
        "label": briefing.label,
        "waiting": waiting,
        "total_waiting": f"{about}{sum(one.waiting for one in waiting):,}",
        "relieved": sum(min(one.waiting, arrived[one.name]) for one in waiting if one.counted),
        "headline": headline or "no new orders",
        "orders": orders,
        "order_url": None if console is None else partial(order_link, console, outlook.start),
        "passed_over": list(reasons.passed_over()),
        "kept": reasons.for_keeping(),
        "standing": list(_standing_orders(position)),
        "week": week_of(outlook),
        "news": list(changes_since_last_plan(briefing)),
        "ranked": ranked,
        "shown": _for_the_grid(ranked),
        "weights": weights_in_words(basis.weights) if basis and basis.weights else "",
        "under_way": briefing.under_way,
        "lent": {(debt.owner, debt.holder) for debt in position.debts},
        "away": units_away(position.debts),
        "next_days": outlook.dates[1 : _PROVISIONAL_DAYS + 1],
        "schedule": _schedule(briefing),
        "differences": count_differences(briefing),
    }


def _standing_orders(position: Position) -> Iterator[str]:
    """Those of today that came before this plan."""
    for region in position.regions:
        said = [f"send {region.sent_today:,} to"] if region.sent_today else []
        said += [f"recall {region.recalled_today:,} from"] if region.recalled_today else []
        if said:
            yield f"{' and '.join(said)} {region.name}"
    for loan in position.loans_today:
        yield f"move {loan.units:,} from {loan.lender} to {loan.region}"


def _schedule(briefing: Briefing) -> dict[str, Sequence[float]]:
    """The columns of the provisional table, each by day."""
    outlook, lent = briefing.outlook, Counter[date]()
    for transfer in outlook.transfers:
        lent[transfer.date] += transfer.units
    columns: dict[str, Sequence[float]] = {}
    if briefing.has_stockpile:
        columns |= {kind: outlook.by_day(kind).tolist() for kind in ("send", "recall")}
    if briefing.has_lanes:
        columns["between regions"] = [lent[day] for day in outlook.dates]
    if briefing.has_stockpile:
        columns["stockpile after"] = outlook.stockpile
    return columns


def _for_the_grid(ranked: Sequence[RegionStatus]) -> list[RegionStatus]:
    """The worst off, and a few with the most to spare."""
    rest = ranked[_GRID_ROWS:][-_SPARE_ROWS:]
    return [*ranked[:_GRID_ROWS], *(one for one in rest if "spare" in one.days and not one.week)]


def _chart(briefing: Briefing) -> bytes:
    from reports.rendering.charts import (
        day_chart,  # matplotlib is slow to load, and few commands draw
    )

    outlook, planned = briefing.outlook, briefing.outlook.by_name
    past = [outlook.start - timedelta(ago) for ago in range(_CHARTED_PAST, 0, -1)]
    reports = [
        {report.date: report.need for report in region.reports if not report.only_waiting}
        for region in briefing.position.regions
        if region.name in planned
    ]
    totals = [sum(each.get(day, nan) for each in reports) for day in past]
    known = [n for n, total in enumerate(totals) if total >= 0]
    first = known[0] if known else len(past)
    past, totals, blank = past[first:], totals[first:], [nan] * (len(past) - first)
    low, mean, high = ([*blank, *line] for line in outlook.need)
    lines = (
        {"Reported": [*totals, mean[len(past)], *[nan] * (len(outlook.dates) - 1)]} if past else {}
    )
    return day_chart([*past, *outlook.dates], lines | {"Expected": mean}, ("80% range", low, high))
