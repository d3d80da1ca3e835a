"""Draft the emails that follow decisions, and the reminders to count. Choose who gets each."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

from daemon.mail.drafts import addressed, followers
from daemon.mail.mime import compose
from daemon.settings.addresses_of_places import addresses_of
from daemon.settings.schema import Settings
from daemon.store.outbox import Draft
from model.ledger.decisions import Decision
from reports.mail import decision_emails
from reports.mail.decision_emails import Letterhead


def decision_drafts(
    settings: Settings, decisions: Sequence[Decision], regions: Sequence[str], today: date
) -> Iterator[Draft]:
    """One email for each reader, however many decisions were made together."""
    mail = settings.mail
    head = Letterhead(
        today, settings.report.label, settings.web.url, addresses_of(settings, regions)
    )
    emails = [
        (decision_emails.warehouse_email(decisions, head), mail.warehouse),
        (decision_emails.planners_email(decisions, head), mail.to),
        *(
            (decision_emails.region_email(decisions, followed, head), tuple(to))
            for followed, to in followers(settings, regions)[0].items()
        ),
    ]
    for email, to in emails:
        if email and to:
            yield addressed(settings, "news", compose(email), to)


def reminder_drafts(
    settings: Settings, regions: Sequence[str], silent: Collection[str], day: date
) -> Iterator[Draft]:
    head = Letterhead(day, settings.report.label, settings.web.url)
    for followed, to in followers(settings, regions)[0].items():
        if names := sorted(followed.intersection(silent)):
            email = decision_emails.reminder_email(
                names, day, f"{settings.schedule.at:%H:%M}", head
            )
            yield replace(addressed(settings, "reminder", compose(email), to), date=day)
