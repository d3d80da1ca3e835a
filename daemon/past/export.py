"""The files that can be exported from the database. Each is made only when it is asked for."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from daemon.mail.mime import parse_email
from daemon.past import history
from daemon.past.ledger_rows import LEDGER_COLUMNS, LOG_COLUMNS, log_rows, order_rows
from daemon.past.run_json import run_json
from daemon.store.runs import has_plan
from daemon.store.store import Store
from daemon.store.tables import Input, Run
from reports.analyses.trends_report import COLUMNS as TREND_COLUMNS
from reports.mail import attachments
from reports.mail.daily_report import daily_page, daily_text
from reports.mail.notice_emails import failure_email
from reports.rendering.text_tables import for_excel

_README = """\
The files that end in .original are untouched copies of what the feeds sent. They may hold formulas,
which a spreadsheet would run, so they have a name that none opens by default. Read them with
`ventplan inspect` or a text editor. Remove the ending only if you trust their source.
"""


@dataclass(frozen=True)
class ExportFile:
    about: str
    make: Callable[[], str | bytes]

    def content(self) -> bytes:
        made = self.make()
        return made.encode() if isinstance(made, str) else made


def report(store: Store, run: Run, /, html: bool, **page: Any) -> str:
    """Render a stored run's report again, or its failure notice if the run failed."""
    if run.error is not None:
        stands = any(other < run.id for other in store.runs.plan_ids(run.date, run.date))
        label = store.runs.settings(run).report.heading
        email = failure_email(run.date, run.error, label, "stands" if stands else "none")
        return email.html if html else email.text
    briefing, standing = history.briefing_with_answers(store, run), history.standing(store, run)
    if html:
        return daily_page(briefing, history.charts_of(store, run), standing, **page)
    return daily_text(briefing, standing)


def files_of_all_runs(store: Store) -> dict[str, ExportFile]:
    return {
        "runs.csv": ExportFile(
            "Every run and missed day.",
            lambda: for_excel(history.history(store), history.HISTORY_COLUMNS),
        ),
        "ledger.csv": ExportFile(
            "Every order, and what became of it.",
            lambda: for_excel(order_rows(store.ledger.orders()), LEDGER_COLUMNS),
        ),
        "decisions.csv": ExportFile(
            "The log: every decision, with who, when and why.",
            lambda: for_excel(log_rows(store.decisions.listed()), LOG_COLUMNS),
        ),
        "trends.csv": ExportFile(
            "Peaks, forecasts and orders by date.",
            lambda: for_excel(history.trends(store), list(TREND_COLUMNS)),
        ),
    }


def files_of_run(store: Store, run: Run) -> dict[str, ExportFile]:
    briefing = None if run.error is not None else history.briefing_with_answers(store, run)
    files = {
        "report.html": ExportFile("The report, in one file.", lambda: report(store, run, html=True))
    }
    if briefing and has_plan(run):
        mark = {"run_status": run.status} if run.status == "withdrawn" else {}
        files |= {
            "orders.csv": ExportFile(
                "The day's standing orders, and what became of them.",
                partial(attachments.orders_csv, briefing, **mark),
            ),
            "schedule.csv": ExportFile(
                "Every move. Later days are provisional.",
                partial(attachments.schedule_csv, briefing, **mark),
            ),
            "outlook.csv": ExportFile(
                "Need, stock and shortage by region and day.",
                partial(attachments.outlook_csv, briefing, **mark),
            ),
        }
    files |= {
        "run.json": ExportFile(
            "The figures and the schedule.", lambda: _json(run_json(run, briefing))
        ),
        "settings.json": ExportFile(
            "The settings, without secrets.", lambda: _json(store.runs.settings(run).to_store())
        ),
    }
    if emails := store.outbox.emails(run):
        files["mail.eml"] = ExportFile(
            f"As mailed: {parse_email(emails[0].message).subject}", lambda: emails[0].message
        )

    return files | _input_files(store, run)


def _input_files(store: Store, run: Run) -> dict[str, ExportFile]:
    """The inputs are evidence, so their formulas stay. Their names keep spreadsheets away."""

    def raw(row: Input) -> bytes:
        return store.inputs.document(row).data

    files = {}
    for feed, row in sorted(store.inputs.used_by(run).items()):
        if store.inputs.is_kept(row):
            suffix = re.search(r"(\.[A-Za-z0-9]{1,7}){1,2}$|$", row.name)
            files[f"{feed}-input{suffix[0] if suffix else ''}.original"] = ExportFile(
                f"The {feed}, untouched. It may hold formulas.", partial(raw, row)
            )
    if files:
        files["README.txt"] = ExportFile("Why the inputs end in .original.", lambda: _README)
    return files


def _json(value: Any) -> str:
    return json.dumps(value, indent=2) + "\n"
