"""The page on which planners see who has reported, and type any place's count."""

from datetime import date, timedelta

from flask import Flask, request
from flask.typing import ResponseReturnValue

from daemon.books import count_decisions, undoing
from daemon.books.decision_context import DecisionContext
from daemon.books.ledger import books_with_regions
from daemon.store.store import Store
from daemon.web import forms
from daemon.web.site import Site
from model.ledger.books import Books
from model.ledger.decisions import Decision
from model.ledger.records import Count
from reports.console.paged_table import table_page

_DAYS_LISTED = 7
_MOST_LISTED = 30


def add_count_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        with site.store() as store:
            books, typed = counts_so_far(site, store)
            # Before the first plan, the inventory's figures are only a list of what regions own.
            counts = books.all_counts if store.runs.latest("planned") else books.typed_counts
        newest = {c.region: c for c in sorted(counts, key=lambda c: c.date) if not c.is_blank}
        rows = [vars(newest.get(name, Count(name, date.min))) for name in books.places]
        return site.decision_page(
            "counts",
            error,
            needs_plan=False,
            shown=table_page(rows, request.args, ["region"]),
            today=site.settings.schedule.today(),
            places=books.places,
            regions=books.owned,
            typed=typed[:_MOST_LISTED],
        )

    @app.route("/counts", methods=["GET", "POST"])
    def counts() -> ResponseReturnValue:
        def act(context: DecisionContext) -> list[Decision]:
            if forms.text("action") == "undo":
                return undoing.undo(context, forms.number("entry"))
            return posted_count(context, forms.text("place"))

        return forms.decision_form(site, act, page, needs_plan=False)


def counts_so_far(site: Site, store: Store) -> tuple[Books, list[Decision]]:
    """The books with today's counts, and the last week's typed counts, the newest first."""
    today, plan = site.settings.schedule.today(), store.runs.latest("planned")
    planned_on = plan.date if plan else today
    books = books_with_regions(site.settings, store, max(today, planned_on))
    return books, store.decisions.counts(min(today, planned_on) - timedelta(_DAYS_LISTED))[::-1]


def posted_count(context: DecisionContext, place: str) -> list[Decision]:
    names = "ventilators", "in_use", "waiting", "staffed"
    figures = {name: forms.optional_units(name) for name in names}
    return count_decisions.enter(context, place, forms.optional_day("date"), figures)
