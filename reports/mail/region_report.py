"""The daily report that a region's followers are mailed. It is made from their view alone."""

from functools import partial

from model.display.region_view import RegionView
from reports.mail import sections
from reports.mail.report_email import report_email, subject_figures, subject_line
from reports.mail.sections import Blocks, Limits, Report
from reports.rendering.blocks import Heading, Paragraph
from reports.rendering.templating import Email, counted, listed
from reports.wording.headline_wording import days_orders
from reports.wording.order_lines import own_page
from reports.wording.plan_changes import changes_since_last_plan
from reports.wording.question_wording import question_groups

_REVISED_FOR_OTHERS = "No figure of yours is new. The plan was revised for other reasons."


def region_report(view: RegionView, console_url: str | None = None) -> Email:
    briefing, names = view.plan, view.names
    assert briefing is not None
    report = Report.of(briefing)
    parts = ["no plan without a count of patients"]
    if briefing.outlook.regions:
        parts = subject_figures(report, _recommended(report), warning=len(briefing.warnings))
    where = names[0] if len(names) == 1 else counted(len(names), "region")
    subject = subject_line(briefing, f" for {where}", parts)
    return report_email(briefing, subject, partial(_sections, report, console_url))


def _recommended(report: Report) -> str:
    words = days_orders(report.headline, report.briefing.outlook)
    if not report.headline.new.total():
        return words
    if report.headline.new == report.headline.ordered:
        return f"recommended, not yet confirmed: {words}"
    return f"with new orders not yet confirmed: {words}"


def _sections(report: Report, console_url: str | None, limits: Limits) -> Blocks:
    briefing, names = report.briefing, report.briefing.position.names
    is_planned = bool(briefing.outlook.regions)
    yield from sections.title(briefing)
    if is_planned:
        yield sections.lead(report, _recommended(report))
    yield from sections.warnings([each for each in briefing.warnings if not each.minor], limits)
    yield sections.is_it_true(briefing, console_url and "on your page")
    yield Paragraph(
        f"This is about {listed(names, 12)} alone. Its orders are only recommended: ship nothing "
        "until you are mailed that a planner has confirmed them.",
        style="small",
    )
    if console_url is not None:
        pages = (sections.link(f"Open the page of {n}", console_url, own_page(n)) for n in names)
        yield Paragraph(*([page] for page in [*pages][: limits.orders]))
    if is_planned:
        yield sections.changes(
            *changes_since_last_plan(briefing, if_nothing_new=_REVISED_FOR_OTHERS)
        )
    yield from sections.orders(report, "Recommended", limits)
    yield from sections.earlier_decisions(briefing, "", limits)
    yield Paragraph(sections.under_way(briefing, limits), style="small")
    if briefing.position.incident.due:
        yield from sections.still_out(briefing, limits)
    if groups := question_groups(briefing.questions):
        yield Heading("Orders that did not go as planned")
    for group in groups:
        yield from sections.question_group(group, limits)
    yield from sections.minor_warnings(briefing, [w for w in briefing.warnings if w.minor], limits)
    yield from sections.debts(briefing, limits)
    if is_planned:
        yield from sections.grid(report)
        yield from sections.need(briefing)
