"""Pick out the warnings about a day's inputs that operators have not been sent lately."""

from collections.abc import Iterable
from datetime import date, timedelta

from daemon.store.runs import Runs
from model.notice import Notice

_REMEMBERED = timedelta(7)  # so that what comes back each weekend is not news each time


def new_warnings(runs: Runs, today: date, notices: Iterable[Notice]) -> list[str]:
    """Return the warnings with a topic that no plan had in the week up to the last plan."""
    warnings = [notice for notice in notices if notice.topics]
    new_topics = {topic for warning in warnings for topic in warning.topics}
    last = runs.latest("planned", until=today) if new_topics else None
    for plan in runs.plans(last.date - _REMEMBERED, today) if last else ():
        new_topics -= {topic for notice in runs.briefing(plan).notices for topic in notice.topics}
        if not new_topics:
            break
    return [warning.full_text for warning in warnings if new_topics.intersection(warning.topics)]
