"""Draft the mail of a day with no plan: a note once a week, and an alarm once."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import takewhile

from daemon.mail.drafts import addressed, followers
from daemon.mail.mime import compose
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft
from daemon.store.runs import has_plan
from daemon.store.store import Store
from model.display.briefing import Briefing
from model.display.early_warning import DAYS_AHEAD
from reports.mail.region_report import region_report
from reports.mail.standby_note import alarm_email, weekly_note

_DAYS_BETWEEN_NOTES = 7
QUIET_DAYS = DAYS_AHEAD  # with no region at risk, after which the alarm may be raised again


def standby_drafts(settings: Settings, store: Store, briefing: Briefing) -> Iterator[Draft]:
    today, incident, url = briefing.position.date, briefing.position.incident, settings.web.url
    recent = store.runs.plans(today - timedelta(QUIET_DAYS), today, superseded_too=True)
    alike = [*takewhile(lambda r: not has_plan(r) and r.figures["phase"] == incident.phase, recent)]
    mail = store.outbox.states()
    this_week = (run for run in alike if (today - run.date).days < _DAYS_BETWEEN_NOTES)
    if all(mail.get(run.id, "not sent") == "not sent" for run in this_week):
        yield addressed(settings, "plan", compose(weekly_note(briefing, url)), settings.mail.to)
        owing = {debt.holder for debt in briefing.position.debts if incident.due}
        for view, to in followers(settings, briefing.position.names)[0]:
            if owing.intersection(view.names):
                email = region_report(view.with_plan(briefing), url)
                yield addressed(settings, "regional", compose(email), to)
    is_raised = any(run.figures["at_risk"] for run in alike)
    if briefing.early_warning and briefing.early_warning.at_risk and not is_raised:
        yield addressed(settings, "alarm", compose(alarm_email(briefing, url)), [*settings.staff])
