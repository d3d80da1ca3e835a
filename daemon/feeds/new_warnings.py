"""Which of a day's doubts about its inputs are news to the operators."""

from collections.abc import Iterable
from datetime import date, timedelta

from daemon.store.runs import Runs
from model.notice import Notice

_REMEMBERED = timedelta(7)  # so that what comes back each weekend is not news each time


def new_warnings(runs: Runs, today: date, notices: Iterable[Notice]) -> list[str]:
    """The doubts with a topic that neither the last plan nor any in the week before it had."""
    doubts = [notice for notice in notices if notice.topics]
    new = {topic for doubt in doubts for topic in doubt.topics}
    last = runs.latest("planned", until=today) if new else None
    for plan in runs.plans(last.date - _REMEMBERED, today) if last else ():
        new -= {topic for notice in runs.briefing(plan).notices for topic in notice.topics}
        if not new:
            break
    return [doubt.full_text for doubt in doubts if new.intersection(doubt.topics)]
