"""The emails that hold no orders: notices of failures, refused mail and withdrawn plans."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Literal

from model.ledger.decisions import Decision
from reports.rendering.templating import Email, inline_styles, render, short_date, tagged

PlanOfTheDay = Literal["none", "stands", "unknown"]  # whether the date has a plan already
_MOST_LINES = 40
MAIL_DOWN, MAIL_HELD, MAIL_BACK = "mail is down", "some mail is held up", "mail is going out again"
RECOVERED, INPUT_TROUBLE = "recovered", "an input needs attention"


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
        tagged([label], f"ventplan FAILED for {today}: {outcome}"),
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
    topics = {
        RECOVERED: recovered,
        "days were missed": missed,
        INPUT_TROUBLE: troubles,
    }
    headline = "; ".join(words for words, applies in topics.items() if applies)
    return _notice_email(
        tagged([label], f"ventplan {today}: {headline}"),
        headline.capitalize(),
        label,
        None,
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
        tagged([label], f"ventplan {today}: mail refused for good"),
        "Mail was refused for good",
        label,
        "These addresses did not get today's mail, and the daemon will not try them again today.",
        {"The server's answers": [f"{address}: {answer}" for address, answer in refused.items()]},
        "Correct the address or the mail server. `ventplan run` then sends today's plan to those "
        "who lack it. Orders that reach no planner lapse at the next plan.",
    )


def withdrawal_email(decision: Decision, made: datetime, label: str | None) -> Email:
    day = decision.date
    return _notice_email(
        tagged([label, "WITHDRAWN"], f"ventplan {day}: do not ship that plan's orders"),
        f"The plan for {short_date(day)} {day.year} is withdrawn",
        label,
        f"Ship nothing from the plan for {day} that was made on {made:%Y-%m-%d at %H:%M %Z}, or "
        "from an earlier one for that date.",
        {"Withdrawn by": [decision.who], "Why": [decision.note] if decision.note else []},
        "Orders of earlier dates stand. If anything has left under this plan, a planner must add "
        "it as an order, or it is not on the books.",
    )


def mail_outage_notice(today: date, state: str, faults: Sequence[str], label: str | None) -> Email:
    """Say that mail is down, held up or back. This goes to chat and pagers, not by email."""
    alert = {
        MAIL_DOWN: "No planner is known to have a plan for today. Orders that reach none lapse.",
        MAIL_HELD: "A planner has today's plan, but not everyone has their mail.",
        MAIL_BACK: None,
    }[state]
    owed = "The daemon keeps trying. `ventplan status` lists what is owed; `ventplan run` sends it."
    return _notice_email(
        tagged([label], f"ventplan {today}: {state}"),
        state.capitalize(),
        label,
        alert,
        {"What went wrong": faults},
        owed if faults else "No mail is owed now.",
    )


def _notice_email(
    subject: str,
    title: str,
    label: str | None,
    alert: str | None,
    sections: Mapping[str, Sequence[str]],
    closing: str,
) -> Email:
    values = {
        "title": title,
        "label": label,
        "alert": alert,
        "sections": sections,
        "closing": closing,
    }
    html = inline_styles(render("mail/notice.html.j2", most=_MOST_LINES, **values))
    return Email(subject, render("mail/notice.txt.j2", **values), html)
