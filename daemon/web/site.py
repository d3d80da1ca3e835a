"""What the console's pages share."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from flask import abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books.ledger_overview import overview
from daemon.process.clock import Progress, local_time
from daemon.settings.schema import Settings
from daemon.store.store import Store, open_store
from daemon.web.guard import form_token
from daemon.web.jobs import MOST_UNFINISHED, Jobs, Result
from reports.rendering.templating import render
from reports.wording import decision_wording
from reports.wording.debt_wording import units_away

_MENU = {
    "Today": "/",
    "Orders": "/orders",
    "Holds": "/holds",
    "Stock": "/stock",
    "What if": "/what-if",
    "Log": "/log",
    "History": "/history",
    "Compare": "/compare",
    "Downloads": "/downloads",
}


@dataclass(frozen=True)
class Site:
    settings: Settings
    jobs: Jobs = field(default_factory=Jobs)

    @contextmanager
    def store(self) -> Iterator[Store]:
        """For reading only. A decision opens the store itself, and takes the lease."""
        with open_store(self.settings.store) as store:
            yield store

    def frame(self, current: str | None = None) -> dict[str, Any]:
        """The values that turn a report into a page of the console."""
        path, visitor = current or request.path, g.get("visitor")
        return {
            "menu": [(text, url, url == path) for text, url in _MENU.items() if visitor],
            "in_console": True,
            "site_label": self.settings.report.label,
            "token": form_token(),
            "visitor": visitor,
            "may_decide": bool(visitor and visitor.plans),
            "has_planners": any(user.role == "planner" for user in g.get("users", ())),
            "here": request.full_path.rstrip("?") if request.method == "GET" else "/",
        }

    def page(self, template: str, **values: Any) -> str:
        return render(f"console/{template}.html.j2", **self.frame(), **values)

    def desk_page(self, template: str, error: str, needs_plan: bool = True, **values: Any) -> str:
        """A page with forms for decisions, and with the result of the last one sent."""
        with self.store() as store:
            plan, key = store.runs.latest("planned"), request.args.get("done")
            if needs_plan and plan is None:
                return self.message("No plan yet", "There is nothing to answer until the first.")
            return self.page(
                template,
                error=error,
                given=request.form if request.method == "POST" else request.args,
                nonce=secrets.token_hex(8),
                done=store.log.with_key(key) if key and key.isalnum() and not error else None,
                plan=plan,
                unplanned=store.log.unplanned(plan) if plan else [],
                books=overview(self.settings, store) if needs_plan else None,
                say=decision_wording,
                units_away=units_away,
                has_stockpile=not self.settings.lanes.only,
                local=partial(local_time, zone=self.settings.schedule.timezone),
                **values,
            )

    def message(self, title: str, text: str) -> str:
        return self.page("message", title=title, text=text)

    def queued(self, work: Callable[[Progress], Result]) -> ResponseReturnValue:
        if (name := self.jobs.submit(work)) is None:
            abort(429, f"{MOST_UNFINISHED} solves are running or waiting. Try again in a minute.")
        return redirect(f"/solves/{name}", 303)
