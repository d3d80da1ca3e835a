"""The decisions that change the site's phase. Each returns none if it is so already."""

from dataclasses import replace
from datetime import date

from daemon.books.decision_context import MOST_DAYS_AHEAD, DecisionContext
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.incident import Incident
from model.ledger.lending import lending
from model.notice import Notice
from model.notice_kinds import Kind

_MOST_NAME_LENGTH = 60


def open_incident(context: DecisionContext, name: str) -> list[Decision]:
    """Open a new incident, name the one that is running, or call off its stand-down."""
    name, was = " ".join(name.split()), context.store.decisions.incident()
    if not (0 < len(name) <= _MOST_NAME_LENGTH and name.isprintable()):
        raise InputError(f"Give the incident a name of 1 to {_MOST_NAME_LENGTH} characters.")
    today = context.today_with_or_without_plan
    goes_on = not was.on_standby and was.name in (None, name)
    if not (goes_on or was.on_standby):
        context.caveats.append(Notice.of(Kind.ENDS_INCIDENT, name=was.name))
    opened = was.opened if goes_on else today
    return _change(context, was, Incident("active", name, opened=opened))


def stand_down(context: DecisionContext, by: date) -> list[Decision]:
    """Call every borrowed unit home by that day, or move the day."""
    was, today = context.store.decisions.incident(), context.today_with_or_without_plan
    if by != was.due and not 0 <= (by - today).days <= MOST_DAYS_AHEAD:
        raise InputError(f"Give a day from {today} to a year later, not {by}.")
    opened = today if was.on_standby else was.opened
    return _change(context, was, Incident("standing down", was.name, due=by, opened=opened))


def standby(context: DecisionContext) -> list[Decision]:
    if context.store.runs.latest("planned"):
        out = sum(debt.units for debt in lending(context.ledger.accounts).debts)
        context.caveats.extend([Notice.of(Kind.STILL_OUT, units=out)] if out else [])
    return _change(context, context.store.decisions.incident(), Incident("standby"))


def _change(context: DecisionContext, was: Incident, new: Incident) -> list[Decision]:
    if replace(new, since=was.since) == was:
        return []
    is_new_date, today = new.due and was.due, context.today_with_or_without_plan
    new = replace(new, since=was.since if is_new_date else today)
    return [Decision("incident", today, incident=new)]
