"""Render a page of the console, with the wording that its templates call on."""

from typing import Any

from model.notice import overdraft_alerts
from reports.rendering.templating import render
from reports.wording import (
    decision_wording,
    headline_wording,
    incident_wording,
    question_wording,
    request_wording,
    unit_wording,
)
from reports.wording.debt_wording import owed_in_words, units_away
from reports.wording.log_wording import decision_in_words
from reports.wording.notice_wording import worded
from reports.wording.statement_wording import balance_in_words

_WORDING = {
    "say": decision_wording,
    "asking": request_wording,
    "doubting": question_wording,
    "phasing": incident_wording,
    "tracing": unit_wording,
    "figures": headline_wording,
    "worded": worded,
    "decision_in_words": decision_in_words,
    "balance_in_words": balance_in_words,
    "overdraft_alerts": overdraft_alerts,
    "owed_in_words": owed_in_words,
    "units_away": units_away,
}


def console_page(template: str, **values: Any) -> str:
    return render(f"console/{template}.html.j2", **_WORDING | values)
