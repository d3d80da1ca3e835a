"""Make a day's report into an email that no client clips, with its subject, chart and files."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from math import nan

from model.display.briefing import RegionalBriefing
from reports.mail.attachments import orders_csv, schedule_csv
from reports.mail.message import as_html
from reports.mail.sections import Limits, Report
from reports.rendering.blocks import Block
from reports.rendering.plain_text import as_text
from reports.rendering.templating import Email, counted, inline_styles, tagged
from reports.wording.headline_wording import total_waiting
from reports.wording.incident_wording import due_in_words
from reports.wording.notice_wording import by_headline

# Gmail clips a message near 102 KB, and encoding adds about a tenth. What does not fit is attached.
_MOST_BYTES = 68_000  # in each of the two parts
_ROW_LIMITS = (60, 30, 15, 5, 1)  # for orders and other lists, tried in turn until a part fits
_NAMES_IN_HTML = 6
_CHARTED_PAST_DAYS = 14


def report_email(
    briefing: RegionalBriefing,
    subject: str,
    sections: Callable[[Limits], Iterable[Block]],
) -> Email:
    def as_plain(limits: Limits) -> str:
        return as_text(sections(limits), briefing.label)

    def as_inlined(rows: int) -> str:
        limits = Limits(rows, min(rows, _NAMES_IN_HTML), rest_in)
        return inline_styles(as_html(list(sections(limits)), briefing.label))

    today = briefing.outlook.start
    attachments = {
        f"orders-{today}.csv": orders_csv(briefing),
        f"schedule-{today}.csv": schedule_csv(briefing),
    }
    text, rest_in = as_plain(Limits()), "the text part"
    if len(text.encode()) > _MOST_BYTES:
        file = f"report-{today}.txt"
        attachments, rest_in = attachments | {file: text}, f"the attached {file}"
        text = _fitted(lambda rows: as_plain(Limits(rows, rows, rest_in)))
    images = {"need": need_chart(briefing)} if briefing.outlook.regions else {}
    return Email(subject, text, _fitted(as_inlined), images, attachments)


def _fitted(part_with: Callable[[int], str]) -> str:
    for rows in _ROW_LIMITS:
        if len((part := part_with(rows)).encode()) <= _MOST_BYTES:
            break
    return part


def subject_line(briefing: RegionalBriefing, where: str, parts: Sequence[str]) -> str:
    unit = briefing.unit
    title = f"{unit[0].upper()}{unit[1:]} plan {briefing.outlook.start}{where}"
    tags = [briefing.label, "REVISED" if briefing.revised else None, *by_headline(briefing.alerts)]
    incident, out = briefing.position.incident, sum(each.units for each in briefing.units_out)
    if incident.due and out:
        parts = [*parts, f"{out:,} still out, {due_in_words(incident, briefing.position.date)}"]
    return tagged(tags, f"{title}: {'; '.join(parts)}")


def subject_figures(report: Report, days_orders: str, **others: int) -> list[str]:
    """The headline figures for a subject, and then how many there are of each of the `others`."""
    headline, waiting = report.headline, "nobody waiting"
    if regions := headline.waiting_in:
        share = "" if len(regions) == 1 else f", {regions[0].waiting:,} of them"
        waiting = f"{total_waiting(headline)} waiting{share} in {regions[0].name}"
    parts = [
        waiting,
        days_orders,
        f"{headline.week.days}-day shortage {round(headline.week.shortage):,}",
    ]
    if to_answer := len(report.briefing.questions.contradicted):
        parts.append(f"{counted(to_answer, 'order')} in doubt")
    return [*parts, *(counted(count, noun) for noun, count in others.items() if count)]


def need_chart(briefing: RegionalBriefing) -> bytes:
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


def _reported_totals(briefing: RegionalBriefing) -> dict[date, float]:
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
