"""The sections that the planners' report and a region's have in common.

They are given a `RegionalBriefing`, so none of them can tell of a depot or of the whole plan.
"""

from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple, Self

from model.display.briefing import RegionalBriefing
from model.display.headline import Headline
from model.display.region_status import RegionStatus, count_differences
from model.ledger.orders import Order
from model.ledger.records import Shipment
from model.notice import Notice
from reports.rendering.blocks import (
    Block,
    Chart,
    Grid,
    Heading,
    Line,
    OrderList,
    OrderRow,
    Paragraph,
    Span,
    Style,
    bold,
)
from reports.rendering.templating import counted, listed, short_date, unit_days
from reports.wording import headline_wording as say
from reports.wording.debt_wording import owed_in_words, units_away
from reports.wording.decision_wording import VERBS, instruction, route_in_words, why_in_words
from reports.wording.incident_wording import due_in_words, serials_in_words, still_has
from reports.wording.notice_wording import by_headline, worded
from reports.wording.order_lines import order_lines, order_link, reasons_of
from reports.wording.question_wording import QuestionGroup

Blocks = Iterator[Block]
_GRID_ROWS, _SPARE_ROWS = 12, 3


class Limits(NamedTuple):
    """How much of each long list is shown, so that a mail is not clipped."""

    orders: int = 10**9
    names: int = 10**9
    rest_in: str = ""  # where the rest can be read

    def rest(self, items: Sized, shown: int) -> Paragraph:
        hidden = len(items) - shown
        return Paragraph(f"And {hidden:,} more in {self.rest_in}." * (hidden > 0), style="small")


@dataclass(frozen=True)
class Report:
    """What the sections draw on. It is worked out once, though the limits may be tried in turn."""

    briefing: RegionalBriefing
    headline: Headline
    orders: list[Order]
    unserved: list[tuple[str, list[str]]]

    @classmethod
    def of(cls, briefing: RegionalBriefing) -> Self:
        reasons = reasons_of(briefing)
        unserved = list(reasons.unserved_regions())
        return cls(briefing, Headline.of(briefing), order_lines(reasons), unserved)


def title(briefing: RegionalBriefing) -> Blocks:
    day = briefing.outlook.start
    yield from (Paragraph(alert, style="alert") for alert in by_headline(briefing.alerts).values())
    yield Heading(
        f"{'Revised plan' if briefing.revised else 'Plan'} for {short_date(day)} {day.year}", 1
    )


def lead(report: Report, days_orders: str) -> Paragraph:
    waiting, week = (
        say.waiting_now(report.headline),
        say.week_ahead(report.briefing, report.headline),
    )
    return Paragraph([bold(waiting)], f"{days_orders.capitalize()} today.", week, style="lead")


def warnings(notices: Sequence[Notice], limits: Limits) -> Blocks:
    for notice in notices[: 2 * limits.names]:
        yield Paragraph(
            shortened(worded(notice, limits.names), 30 * limits.orders + 400), style="warning"
        )
    yield limits.rest(notices, 2 * limits.names)


def is_it_true(briefing: RegionalBriefing, where: str | None) -> Paragraph:
    """Ask about the counts in doubt. `where` is the page that has the button, if there is one."""
    subjects = (subject for notice in briefing.doubts for subject in notice.subjects)
    if not (places := {each.places[0]: 0 for each in subjects if each.values.get("count_of")}):
        return Paragraph("")
    how = f"press “It is true” {where}" if where else "have it typed with `counts enter --yes`"
    question = bold(f"Is the count of {listed([*places], 6)} true?")
    return Paragraph([question, f" If so, {how}. The next plan then follows it in full."])


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}..."


def changes(since: str, sentences: str) -> Paragraph:
    return Paragraph([bold(since), f" {sentences}"] if sentences else "", style="news")


def orders(report: Report, heading: str, limits: Limits, console_url: str | None = None) -> Blocks:
    def row(order: Order) -> OrderRow:
        what: list[str | Span] = [bold(instruction(order, order.covered))]
        for word, name in order.route:
            what += [f" {word} ", Span(name, is_place=True)]
        url = None if console_url is None else order_link(console_url, order)
        arrives = order.arrives if order.covered else None
        return OrderRow(what, arrives, order.id, why_in_words(order), url)

    if report.orders:
        yield OrderList(heading, [row(order) for order in report.orders[: limits.orders]])
    if rest := report.orders[limits.orders :]:
        file = f"orders-{report.briefing.outlook.start}.csv"
        yield Paragraph(
            f"{len(rest):,} more orders for today are in the attached {file}.", style="alert"
        )
    for why, regions in report.unserved:
        yield Paragraph([bold("Nothing new for"), f" {listed(regions, limits.names)}. {why}"])


def earlier_decisions(briefing: RegionalBriefing, advice: str, limits: Limits) -> Blocks:
    """The day's other orders, with `advice` on them, and the decisions that it works around."""
    earlier = [
        f"{VERBS[order.kind]} {order.covered:,} {route_in_words(order)} (order {order.id})"
        for order in briefing.earlier_orders
        if order.covered and not order.finding.uncovered
    ]
    if earlier:
        yield Paragraph(
            f"Today's earlier orders stand{advice}. Any above come on top. The earlier ones were: "
            f"{listed(earlier, limits.orders)}."
        )
    yield from (Paragraph(worded(fact, limits.orders), style="news") for fact in briefing.decided)


def under_way(briefing: RegionalBriefing, limits: Limits) -> str:
    shipments, debts = briefing.under_way, {(d.owner, d.holder) for d in briefing.position.debts}

    def words(one: Shipment) -> str:
        route = f"back from {one.source}" if one.kind == "recall" else f"to {one.target}"
        if one.kind != "loan" and len(briefing.depots) > 1:
            route = f"from {one.source} to {one.target}"
        if one.kind == "loan":
            route += f"{', lent by' if (one.source, one.target) in debts else ' from'} {one.source}"
        return f"{one.units:,} {route} ({short_date(one.arrives)})"

    if not shipments:
        return "Nothing from earlier orders is under way."
    units = counted(sum(one.units for one in shipments), "unit")
    return (
        f"Under way from earlier orders, {units}: {listed([*map(words, shipments)], limits.names)}."
    )


def question_group(group: QuestionGroup, limits: Limits, console_url: str | None = None) -> Blocks:
    lines: list[Line] = [
        [link(f"Order {order.id}", console_url, f"/orders/{order.id}"), f". {words}"]
        for order, words in group.lines[: 2 * limits.names]
    ]
    yield Heading(group.heading, 3)
    yield Paragraph(*lines, style="warning" if group.is_contradicted else "")
    yield limits.rest(group.lines, len(lines))


def link(text: str, console_url: str | None, path: str) -> Span:
    return Span(text, None if console_url is None else console_url + path)


def minor_warnings(briefing: RegionalBriefing, notices: Sequence[Notice], limits: Limits) -> Blocks:
    differences = count_differences(briefing)
    if notices or differences:
        yield Heading("Minor warnings")
    yield from warnings(notices, limits)
    if differences:
        intro = "Counts that differ from the books for no known cause, and that the plan follows:"
        yield Paragraph(intro, *map(say.difference, differences[: limits.names]), style="small")
        yield limits.rest(differences, limits.names)


def still_out(briefing: RegionalBriefing, limits: Limits) -> Blocks:
    """Who has borrowed units and, in a stand-down, when those are due."""
    position, incident, out = briefing.position, briefing.position.incident, briefing.units_out
    if not (out or incident.due):
        return
    due = f", {due_in_words(incident, position.date)}" if incident.due else ""
    style: Style = "warning" if incident.is_overdue(position.date) else ""
    yield Heading("Standing down" if incident.due else "Still out")
    for each in out[: limits.orders]:
        numbers = serials_in_words(each, max(30 * limits.orders // len(out), 1))
        yield Paragraph(f"{still_has(each)}{due}.", numbers, style=style)
    yield limits.rest(out, limits.orders)
    before = "This is before this plan's orders. Units under way count as the receiver's."
    yield (
        Paragraph(before, style="small") if out else Paragraph("No borrowed unit is left to ship.")
    )


def debts(briefing: RegionalBriefing, limits: Limits) -> Blocks:
    if away := units_away(briefing.position.debts):
        yield Heading("Who has whose units")
        yield Paragraph(*map(owed_in_words, away[: limits.names]))
        yield limits.rest(away, limits.names)
        note = "This is before this plan's orders. Units under way count as the receiver's."
        yield Paragraph(note, style="small")


def grid(report: Report) -> Blocks:
    briefing, ranked = report.briefing, report.headline.regions
    shown = _grid_rows(ranked)
    yield Heading("Who is short, day by day")
    yield Grid(shown, briefing.outlook.dates, briefing.outlook.week.days)
    days = unit_days(briefing.unit)
    note = f"Shortage is in {days}: one patient without a unit for one day."
    note += " It allows for a new plan each morning." if briefing.tracked else ""
    if hidden := [region for region in ranked if region not in shown]:
        most = round(hidden[0].week)
        short = f"none more than {most:,} short" if most else "none expected to be short this week"
        note = f"And {counted(len(hidden), 'more region')}, {short}. {note}"
    yield Paragraph(note, style="small")


def _grid_rows(ranked: Sequence[RegionStatus]) -> list[RegionStatus]:
    """Pick the regions that are worst off, and a few with the most to spare."""
    best_off = ranked[_GRID_ROWS:][-_SPARE_ROWS:]
    with_spare = [region for region in best_off if "spare" in region.days and not region.week]
    return [*ranked[:_GRID_ROWS], *with_spare]


def need(briefing: RegionalBriefing) -> Blocks:
    outlook = briefing.outlook
    last = len(outlook.regions[0].soon.shortage) - 1
    low, mean, high = (round(line[last]) for line in outlook.need)
    spread = f" (80% range {low:,} to {high:,})" if high > low else ""
    yield Heading("Patients who need a unit")
    yield Paragraph(
        f"Need is {round(outlook.need.mean[0]):,} today. On {short_date(outlook.dates[last])} it "
        f"is expected at {mean:,}{spread}.",
        style="small",
    )
    yield Chart("need", "reported and expected need by day, in all these regions")
