"""What the console's routes share: the settings, the queue of solves, and page rendering."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

from flask import abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books.books_cache import BooksCache
from daemon.books.hold_and_stock_decisions import WhichUnits
from daemon.books.ledger import working_date
from daemon.books.ledger_overview import LedgerOverview
from daemon.books.questions import Questioned
from daemon.process.clock import Progress
from daemon.settings.schema import Settings
from daemon.store.decision_log import RequestKey
from daemon.store.store import Store, open_store
from daemon.store.tables import Run
from daemon.web.guard import form_token
from daemon.web.jobs import MOST_UNFINISHED, JobQueue, PageRenderer
from model.display.region_view import RegionView
from model.ledger import life_cycle
from model.ledger.decisions import Decision
from model.ledger.orders import Order, Role
from reports.console.pages import console_page

_MENU = {
    "Today": "/",
    "Orders": "/orders",
    "Requests": "/requests",
    "Counts": "/counts",
    "Holds": "/holds",
    "Stock": "/stock",
    "Incident": "/incident",
    "What if": "/what-if",
    "Log": "/log",
    "History": "/history",
    "Compare": "/compare",
    "Downloads": "/downloads",
}


def for_visitor(error: Exception) -> str:
    """An error from a feed or the database may name any place, or a server. Not all may see it."""
    visitor = g.get("visitor")
    if visitor and visitor.role != "region":
        return str(error)
    return "Tell whoever runs ventplan: `ventplan check` gives the cause."


class Site:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.jobs, self.books = settings, JobQueue(), BooksCache(settings)

    @contextmanager
    def store(self) -> Iterator[Store]:
        """Open the store for reading, with its orders as the newest counts show them.

        `g.store` lacks that, and so costs a request nothing. A decision opens the store itself.
        """
        with open_store(self.settings.store) as store:
            self.books.store_findings(store)
            yield store

    def frame_values(self, menu_path: str | None = None) -> dict[str, Any]:
        """The template values that turn a report into a page of the console, with its menu."""
        path, visitor = menu_path or request.path, g.get("visitor")
        menu = _MENU if visitor else {}
        if visitor and visitor.role == "admin":
            menu = menu | {"Users": "/users"}
        if visitor and visitor.role == "region":
            menu = {name: f"/region?{urlencode({'name': name})}" for name in visitor.regions}
        return {
            "menu": [(text, url, url == path) for text, url in menu.items()],
            "in_console": True,
            "site_label": self.settings.report.heading,
            "token": form_token(),
            "visitor": visitor,
            "may_decide": bool(visitor and visitor.is_planner),
            "has_planners": "planner" in g.get("roles", ()),
            "here": request.full_path.rstrip("?") if request.method == "GET" else "/",
        }

    def page(self, template: str, **values: Any) -> str:
        return console_page(template, **self.frame_values() | values)

    def region_page(
        self, template: str, error: str, plan: Run | None, view: RegionView, **values: Any
    ) -> str:
        """Render a page with forms that is open to regions. All that it tells is in `view`."""
        done = self._just_recorded(g.store, error)
        if done and g.visitor.role == "region":
            own = (entry for entry in done if entry.who == g.visitor.name)
            done = list(RegionView(view.names).with_decisions(own).decisions)
        return self.form_page(template, error, plan, view=view, done=done, **values)

    def _just_recorded(self, store: Store, error: str) -> list[Decision] | None:
        """The result of the form that led to this page, if one did."""
        key = request.args.get("done", "")
        return store.decisions.with_key(RequestKey(key)) if key.isalnum() and not error else None

    def form_page(self, template: str, error: str, plan: Run | None, /, **values: Any) -> str:
        refusal = g.get("refusal")

        def allowed(order: Order, role: str = Role.PLANNER) -> list[life_cycle.Action]:
            assert plan is not None
            return life_cycle.allowed(order, Role(role), working_date(self.settings, plan.date))

        return self.page(
            template,
            error=error,
            doubts=refusal.doubts if isinstance(refusal, Questioned) else [],
            which_units=isinstance(refusal, WhichUnits),
            allowed=allowed,
            given=g.get("given", request.form if request.method == "POST" else request.args),
            opened=self.settings.schedule.today(),
            nonce=secrets.token_hex(8),
            local=self.settings.schedule.local,
            **values,
        )

    def decision_page(
        self,
        template: str,
        error: str,
        needs_plan: bool = True,
        overview: LedgerOverview | None = None,
        **values: Any,
    ) -> str:
        """Render one of the planners' pages with forms, under whatever they must know first."""
        with self.store() as store:
            plan, depots = store.runs.latest("planned"), self.settings.depot_names
            if needs_plan and plan is None:
                return self.message_page(
                    "No plan yet", "There is nothing to answer until the first."
                )
            return self.form_page(
                template,
                error,
                plan,
                plan=plan,
                done=self._just_recorded(store, error),
                unplanned=store.decisions.unplanned(plan) if plan else [],
                owed_news=sorted({row.address for row in store.outbox.owed_news()}),
                overview=overview or (plan and self.books.overview(store)),
                has_stockpile=not self.settings.lanes.only,
                only_depot="" if self.settings.lanes.only or depots[1:] else depots[0],
                **values,
            )

    def message_page(self, title: str, text: str) -> str:
        return self.page("message", title=title, text=text)

    def queue_solve(self, work: Callable[[Progress], PageRenderer]) -> ResponseReturnValue:
        """Queue a solve, and redirect to the page that shows its progress and result."""
        if (job_id := self.jobs.submit(work)) is None:
            abort(429, f"{MOST_UNFINISHED} solves are running or waiting. Try again in a minute.")
        return redirect(f"/solves/{job_id}", 303)
