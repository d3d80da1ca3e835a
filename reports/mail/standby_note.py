"""The report of a day with no plan, which is mailed once a week, and the alarm."""

from model.display.briefing import Briefing
from model.display.early_warning import EarlyWarning
from model.ledger.out_of_service import units_in
from reports.mail import sections
from reports.mail.message import message
from reports.mail.notice_emails import Topic
from reports.mail.sections import Blocks, Limits
from reports.rendering.blocks import Heading, Paragraph, bold
from reports.rendering.templating import Email, counted, listed, short_date
from reports.wording import incident_wording as say
from reports.wording.decision_wording import starting_a_sentence
from reports.wording.notice_wording import by_headline
from reports.wording.question_wording import question_groups
from reports.wording.request_wording import asks_in_words

_IN_A_MAIL = Limits(30, 30, "`ventplan show`")


def weekly_note(briefing: Briefing, console_url: str | None) -> Email:
    position, warning = briefing.position, _warning(briefing)
    found = say.warning_in_words(warning, position.names).removesuffix(".")
    subject = f"ventplan {position.date}, {position.incident.phase}: {found[0].lower()}{found[1:]}"
    return message(subject, [*note(briefing, _IN_A_MAIL, console_url)], briefing.label)


def alarm_email(briefing: Briefing, console_url: str | None) -> Email:
    warning = _warning(briefing)
    names = listed([region.region for region in warning.at_risk], 3)
    blocks = [
        Heading("A shortage is likely", 1),
        Paragraph(say.warning_in_words(warning, briefing.position.names), style="alert"),
        *_at_risk(warning, _IN_A_MAIL, console_url),
        Paragraph(
            "ventplan is on standby, so nothing is ordered. This alarm is not repeated. The weekly "
            "note and the board say how things stand.",
        ),
    ]
    subject = f"[ALARM] ventplan {briefing.position.date}: {names} likely to run short"
    return message(subject, blocks, briefing.label, [Topic.SHORTAGE_LIKELY])


def note(briefing: Briefing, limits: Limits, console_url: str | None = None) -> Blocks:
    position, warning = briefing.position, _warning(briefing)
    day, incident = position.date, position.incident
    yield from (Paragraph(alert, style="alert") for alert in by_headline(briefing.alerts).values())
    yield Heading(f"Stock on {short_date(day)} {day.year}", 1)
    found = say.warning_in_words(warning, position.names)
    yield Paragraph([bold(found)], say.phase_in_words(incident), style="lead")
    yield from _at_risk(warning, limits, console_url)
    yield Paragraph(say.unknown_in_words(warning, incident), style="warning")
    yield from sections.warnings(briefing.planners_warnings, limits)
    yield Heading("Stock and service dates")
    yield Paragraph(*_stock(briefing), sections.under_way(briefing, limits))
    yield from sections.earlier_decisions(briefing, "", limits)
    yield from sections.still_out(briefing, limits)
    if briefing.requests:
        yield Heading("Requests")
        yield Paragraph(
            *(asks_in_words(each.request) for each in briefing.requests[: limits.names])
        )
        yield limits.rest(briefing.requests, limits.names)
    for group in question_groups(briefing.questions):
        yield from sections.question_group(group, limits, console_url)


def _warning(briefing: Briefing) -> EarlyWarning:
    assert briefing.early_warning is not None
    return briefing.early_warning


def _at_risk(warning: EarlyWarning, limits: Limits, console_url: str | None) -> Blocks:
    if warning.at_risk:
        yield Paragraph(*map(say.risk_in_words, warning.at_risk[: limits.names]), style="warning")
        yield limits.rest(warning.at_risk, limits.names)
        link = console_url and [sections.link("Open an incident", console_url, "/incident")]
        yield Paragraph(say.HOW_TO_OPEN, link or "")


def _stock(briefing: Briefing) -> list[str]:
    position = briefing.position
    depots = position.depots if briefing.has_stockpile else ()
    groups = {f"{starting_a_sentence(depot.name)} holds": [depot] for depot in depots}
    groups["The regions hold"] = [region for region in position.regions if not region.replaced_by]
    lines = []
    for words, places in groups.items():
        units = counted(sum(place.on_site for place in places), briefing.unit)
        out = sum(units_in(place.out_of_service) for place in places)
        oldest = min(place.counted_on for place in places)
        count = "Its last count" if len(places) == 1 else "The oldest of their counts"
        lines.append(
            f"{words} {units}{f', {out:,} out of service' * bool(out)}. {count} is of {oldest}."
        )
    return lines
