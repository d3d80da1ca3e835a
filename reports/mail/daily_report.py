"""The planners' daily report: as an email, and as text or a page with the run's details."""

from collections.abc import Iterable, Mapping
from typing import Any

from model.display.briefing import Briefing
from model.notice import Notice
from reports.mail import sections, standby_note
from reports.mail.message import as_html
from reports.mail.report_email import need_chart, report_email, subject_figures, subject_line
from reports.mail.run_details import run_details
from reports.mail.sections import Blocks, Limits, Report
from reports.rendering.blocks import Heading, Paragraph, bold
from reports.rendering.plain_text import as_text
from reports.rendering.templating import (
    Email,
    counted,
    listed,
    short_date,
    unit_days,
    with_embedded_images,
)
from reports.wording.decision_wording import starting_a_sentence
from reports.wording.headline_wording import days_orders, depot_runs_out, units_needed
from reports.wording.notice_wording import in_full
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.planners_reasons import PlannersReasons
from reports.wording.question_wording import question_groups
from reports.wording.request_wording import asks_in_words, worth_in_words
from reports.wording.score_wording import weights_in_words


def daily_email(briefing: Briefing, console_url: str | None = None) -> Email:
    """Given `console_url`, each order links to its page there."""
    daily = _DailyReport(briefing, console_url, with_details=False)
    counts = {"request": len(briefing.requests), "warning": len(daily.warnings)}
    subject = subject_line(briefing, "", subject_figures(daily.report, daily.days_orders, **counts))
    return report_email(briefing, subject, daily.sections)


def daily_text(briefing: Briefing, standing: Iterable[Notice] = ()) -> str:
    blocks = _with_details(briefing, None)
    return as_text([Paragraph(*in_full(standing), style="alert"), *blocks], briefing.label)


def daily_page(
    briefing: Briefing,
    stored_charts: Mapping[str, bytes],
    standing: Iterable[Notice] = (),
    console: str | None = None,
    **page: Any,
) -> str:
    """Return the full report as one HTML file. A chart in `stored_charts` is not drawn again."""
    blocks = _with_details(briefing, console)
    html = as_html([Paragraph(*in_full(standing), style="alert"), *blocks], briefing.label, **page)
    if briefing.early_warning:
        return html
    return with_embedded_images(html, {"need": stored_charts.get("need") or need_chart(briefing)})


def _with_details(briefing: Briefing, console_url: str | None) -> Blocks:
    if briefing.early_warning:
        return standby_note.note(briefing, Limits(), console_url)
    return _DailyReport(briefing, console_url, with_details=True).sections(Limits())


class _DailyReport:
    """`with_details` adds what the mail leaves out: the operator's warnings, and the details."""

    def __init__(self, briefing: Briefing, console_url: str | None, with_details: bool) -> None:
        self._briefing, self._url, self._with_details = briefing, console_url, with_details
        self.report = Report.of(briefing)
        self._why_kept = PlannersReasons(briefing).why_stockpile_keeps()
        self.days_orders = days_orders(self.report.headline, briefing.outlook)
        self.warnings = briefing.warnings if with_details else briefing.planners_warnings

    def sections(self, limits: Limits) -> Blocks:
        briefing, report = self._briefing, self.report
        yield from sections.title(briefing)
        yield sections.lead(report, self.days_orders)
        yield from sections.warnings([each for each in self.warnings if not each.minor], limits)
        yield sections.is_it_true(briefing, self._url and "on the board")
        yield Paragraph(units_needed(briefing, report.headline))
        if astray := briefing.questions.contradicted:
            earlier = counted(len(astray), "earlier order")
            yield Paragraph([bold(f"{earlier} did not go as planned: see “Awaiting an answer”.")])
        yield sections.changes(*changes_since_last_plan(briefing, briefing.opens_books))
        yield from sections.orders(report, "Orders", limits, self._url)
        yield from sections.earlier_decisions(
            briefing, ": ship them once, if you have not yet", limits
        )
        yield Paragraph(self._stockpile() if briefing.has_stockpile else "", *self._depots())
        proof = briefing.outlook.proof
        smallest = (
            "" if proof.min_order_cost is None else f"No order is smaller than {proof.min_order}."
        )
        yield Paragraph(sections.under_way(briefing, limits), smallest, style="small")
        if briefing.position.incident.due:
            yield from sections.still_out(briefing, limits)
        yield from self._requests(limits)
        yield from self._questions(limits)
        yield from sections.minor_warnings(briefing, [w for w in self.warnings if w.minor], limits)
        yield from sections.debts(briefing, limits)
        yield from sections.grid(report)
        yield from sections.need(briefing)
        yield from (Paragraph(words, style="warning") for words in in_full(briefing.assumptions))
        yield from self._basis()
        if self._with_details:
            yield from run_details(briefing)

    def _stockpile(self) -> str:
        total, left = self._briefing.position.in_depots, self._briefing.outlook.stockpile[0]
        orders = "this plan's orders" if self._briefing.earlier_orders else "today's orders"
        holds = "The depots hold" if self._briefing.outlook.depots else "The stockpile holds"
        words = f"{holds} {total('can_ship'):,} before {orders}, and {left:,} after them."
        words += f" {self._why_kept}"
        if unfit := total("on_site") - total("in_service"):
            words = f"{words.rstrip()} Another {unfit:,} are out of service."
        if unseen := total("unseen"):
            words += (
                f" Another {unseen:,} are due back today, and are not ordered out until they are "
                "seen."
            )
        return words.rstrip()

    def _depots(self) -> list[str]:
        outlook = self._briefing.outlook
        return [
            f"{starting_a_sentence(depot.name)} keeps {depot.stock[0]:,}, and "
            f"{depot_runs_out(depot, outlook)}."
            for depot in outlook.depots
        ]

    def _requests(self, limits: Limits) -> Blocks:
        requests, days = self._briefing.requests, unit_days(self._briefing.unit)
        if requests:
            yield Heading("Requests")
        for each in requests[: 2 * limits.names]:
            number = each.request.id
            asks = sections.shortened(asks_in_words(each.request), 5 * limits.orders + 300)
            link = sections.link(f"Request {number}", self._url, f"/requests#request-{number}")
            yield Paragraph([link, f". {asks} {worth_in_words(each, days)}"])
        yield limits.rest(requests, 2 * limits.names)

    def _questions(self, limits: Limits) -> Blocks:
        questions = self._briefing.questions
        groups = question_groups(questions)
        if groups or questions.unconfirmed:
            yield Heading("Awaiting an answer")
        for group in groups:
            yield from sections.question_group(group, limits, self._url)
            yield Paragraph(group.advice, style="small")
        if questions.unconfirmed:
            days = (
                f"{short_date(day)}: order{'s' * (len(numbers) > 1)} "
                + listed([*map(str, numbers)], min(limits.names, 30))
                for day, numbers in questions.unconfirmed
            )
            advice = "These count as shipped. Confirm them, or cancel any that did not leave."
            yield Heading("Never confirmed", 3)
            yield Paragraph(
                *([sections.link(day, self._url, "/orders#never-confirmed")] for day in days)
            )
            yield Paragraph(advice, style="small")

    def _basis(self) -> Blocks:
        briefing, basis = self._briefing, self._briefing.basis
        need, regions = (
            "Need comes from the forecast alone.",
            counted(len(briefing.tracked), "region"),
        )
        if basis and briefing.tracked:
            outside = (
                weights_in_words(basis.weights) if basis.weights else "No outside forecast is used."
            )
            days = counted(basis.days, "day")
            need = f"Need is forecast from {days} of reports by {regions}. {outside}"
        elif briefing.tracked:
            need = f"Need starts from what {regions} reported."
        sources = []
        for one in briefing.sources:
            age = f"{counted(one.age, 'day')} old" if one.age else "today's"
            dated = f"dated {one.issued}" if one.issued else f"undated, first seen {one.first_seen}"
            file = f", from {one.name}" if self._with_details else ""
            sources.append(f"{one.feed.capitalize()}: {age} ({dated}){file}.")
        checked = f"The plan passed an independent check of every rule. ventplan {briefing.version}"
        yield Heading("What this rests on")
        yield Paragraph(need, *sources, " ".join(in_full(briefing.rules)), checked, style="small")
