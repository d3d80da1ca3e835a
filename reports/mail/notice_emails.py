"""The emails that hold no orders: failures, refused mail, withdrawn plans and invitations."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from enum import StrEnum, auto
from typing import Literal

from model.ledger.decisions import Decision
from reports.mail.message import message
from reports.rendering.blocks import Block, Heading, Paragraph, Span
from reports.rendering.templating import Email, short_date

PlanOfTheDay = Literal["none", "stands", "unknown"]  # whether the date has a plan already
_MOST_LINES, _MOST_CHARACTERS = 200, 2000


class Topic(StrEnum):
    """What an operator's notice is about."""

    FAILED = auto()
    RECOVERED = auto()
    DAYS_MISSED = auto()
    INPUT_TROUBLE = auto()
    MAIL_REFUSED = auto()
    MAIL_DOWN = auto()
    MAIL_HELD = auto()
    MAIL_BACK = auto()
    SHORTAGE_LIKELY = auto()


def failure_email(
    today: date, reason: str | None, label: str | None, plan_of_the_day: PlanOfTheDay
) -> Email:
    """Say that the run failed. `reason` is None for recipients who cannot mend the fault."""
    outcome, advice = {
        "none": ("no plan, no orders", "Do not ship from an earlier day's schedule."),
        "stands": ("the earlier plan stands", "The plan made earlier for this date stands."),
        "unknown": (
            "no new orders",
            "If a plan for this date reached you, it stands. Otherwise ship nothing.",
        ),
    }[plan_of_the_day]
    new = "" if plan_of_the_day == "none" else "new "
    return _notice_email(
        f"ventplan FAILED for {today}: {outcome}",
        [Topic.FAILED],
        f"No {new}plan for {short_date(today)} {today.year}",
        label,
        f"The run failed, and this message holds no orders. {advice}",
        {"What went wrong": (reason or "").splitlines()},
        "Shipments under way are not affected. The daemon keeps trying, and mails the plan once "
        "it has one. No second notice follows today. "
        + (
            "For the operator: `ventplan check` names each fix."
            if reason
            else "The operator is told."
        ),
    )


def operator_email(
    today: date, recovered: bool, missed: str, troubles: Sequence[str], label: str | None
) -> Email:
    """Tell the operator of a recovery, of the dates `missed`, or of trouble with the inputs."""
    possible = [
        (Topic.RECOVERED, "recovered", recovered),
        (Topic.DAYS_MISSED, "days were missed", missed),
        (Topic.INPUT_TROUBLE, "an input needs attention", troubles),
    ]
    topics = {topic: words for topic, words, applies in possible if applies}
    headline = "; ".join(topics.values())
    return _notice_email(
        f"ventplan {today}: {headline}",
        list(topics),
        headline.capitalize(),
        label,
        "",
        {
            "Missed": [f"Nothing ran on {missed}. Find out why ventplan was down."]
            if missed
            else [],
            "Still wrong" if recovered else "What is wrong": troubles,
        },
        f"The plan for {short_date(today)} is made. `ventplan status` shows whether it has "
        f"gone out.",
    )


def refusal_email(today: date, refused: Mapping[str, str], label: str | None) -> Email:
    """List the addresses that the mail server refused for good, each with the server's reply."""
    return _notice_email(
        f"ventplan {today}: mail refused for good",
        [Topic.MAIL_REFUSED],
        "Mail was refused for good",
        label,
        "These addresses did not get today's mail, and the daemon will not try them again today.",
        {"The server's answers": [f"{address}: {answer}" for address, answer in refused.items()]},
        "Correct the address or the mail server. `ventplan run` then sends today's plan to those "
        "who lack it. Orders that reach no planner lapse at the next plan.",
    )


def quota_email(today: date, cause: str, label: str | None) -> Email:
    """Say why mail came late. It goes by the same server, so it is read once the quota is back."""
    return _notice_email(
        f"ventplan {today}: the mail server's daily quota ran out",
        [],
        "The daily quota for mail ran out",
        label,
        "Mail was held back. A report that a newer plan overtook meanwhile is not sent.",
        {"The server's answer": [cause]},
        "Use an account or a relay that may send more, or name fewer addresses in mail.follow. "
        "`ventplan status` lists what is still owed.",
    )


def withdrawal_email(
    day: date, made: datetime, label: str | None, decision: Decision | None = None
) -> Email:
    """Only those who may read the `decision` are told who withdrew the plan, and why."""
    who, why = (decision.who, decision.note) if decision else ("", "")
    return _notice_email(
        f"[WITHDRAWN] ventplan {day}: do not ship that plan's orders",
        [],
        f"The plan for {short_date(day)} {day.year} is withdrawn",
        label,
        f"Ship nothing from the plan for {day} that was made on {made:%Y-%m-%d at %H:%M %Z}, or "
        "from an earlier one for that date.",
        {"Withdrawn by": who.splitlines(), "Why": why.splitlines()},
        "Orders of earlier dates stand. If anything has left under this plan, a planner must add "
        "it as an order, or it is not on the books.",
    )


def password_link_email(
    name: str, link: str, until: datetime, is_reset: bool, label: str | None
) -> Email:
    title = "Choose a new password for ventplan" if is_reset else "You are invited to ventplan"
    if_unasked = " Until then, your present password stays as it is." if is_reset else ""
    blocks: list[Block] = [
        Heading(title, 1),
        Paragraph(f"You sign in with the name {name}.", [Span("Choose your password", link)]),
        Paragraph(
            f"You can use this link once, before {until:%Y-%m-%d %H:%M %Z}.{if_unasked} Do not "
            "pass it on: whoever has it can sign in as you."
        ),
    ]
    return message(title, blocks, label)


def mail_outage_notice(
    today: date, state: Topic, faults: Sequence[str], label: str | None
) -> Email:
    """Say that mail is down, held up or back. This goes to chat and pagers, not by email."""
    headline, alert = {
        Topic.MAIL_DOWN: (
            "mail is down",
            "No planner is known to have a plan for today. Orders that reach none lapse.",
        ),
        Topic.MAIL_HELD: (
            "some mail is held up",
            "A planner has today's plan, but not everyone has their mail.",
        ),
        Topic.MAIL_BACK: ("mail is going out again", ""),
    }[state]
    owed = "The daemon keeps trying. `ventplan status` lists what is owed; `ventplan run` sends it."
    return _notice_email(
        f"ventplan {today}: {headline}",
        [state],
        headline.capitalize(),
        label,
        alert,
        {"What went wrong": faults},
        owed if faults else "No mail is owed now.",
    )


def _notice_email(
    subject: str,
    topics: Sequence[Topic],
    title: str,
    label: str | None,
    alert: str,
    sections: Mapping[str, Sequence[str]],
    closing: str,
) -> Email:
    blocks: list[Block] = [Heading(title, 1), Paragraph(alert, style="alert")]
    for heading, lines in sections.items():
        blocks += [Heading(heading)] if lines else []
        shown = (line[:_MOST_CHARACTERS] for line in lines[:_MOST_LINES])
        blocks.append(Paragraph(*shown, style="quoted"))
        if rest := lines[_MOST_LINES:]:
            blocks.append(Paragraph(f"And {len(rest):,} more."))
    return message(subject, [*blocks, Paragraph(closing)], label, topics)
