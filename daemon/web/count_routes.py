"""The page on which planners see who has reported, and type any place's count."""

from datetime import date, timedelta
from typing import Any

from flask import Flask, request
from flask.typing import ResponseReturnValue

from daemon.books import count_decisions, undoing
from daemon.books.decision_context import DecisionContext
from daemon.books.ledger import books_with_regions
from daemon.store.store import Store
from daemon.web import forms
from daemon.web.site import Site
from model.ledger.decisions import Decision
from model.ledger.records import Count
from reports.console.paged_table import table_page

_DAYS_LISTED = 7
_MOST_LISTED = 30


def add_count_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        with site.store() as store:
            values = count_values(site, store)
        newest = values["newest_counts"]
        rows = [vars(newest.get(name, Count(name, date.min))) for name in values["places"]]
        values["typed"] = values["typed"][:_MOST_LISTED]
        shown = table_page(rows, request.args, ["region"])
        return site.decision_page("counts", error, needs_plan=False, shown=shown, **values)

    @app.route("/counts", methods=["GET", "POST"])
    def counts() -> ResponseReturnValue:
        def act(context: DecisionContext) -> list[Decision]:
            if forms.text("action") == "undo":
                return undoing.undo(context, forms.number("entry"))
            return posted_count(context, forms.text("place"))

        return forms.decision_form(site, act, page, needs_plan=False)


def count_values(site: Site, store: Store) -> dict[str, Any]:
    """The template values for a form of counts: the places, and what each last reported."""
    today, plan = site.settings.schedule.today(), store.runs.latest("planned")
    books = books_with_regions(site.settings, store, max(today, plan.date) if plan else today)
    # Before the first plan, the inventory's figures are only a list of what each region owns.
    counts = books.all_counts if plan else books.typed_counts
    given = (count for count in counts if not count.is_blank)
    since = min(today, plan.date if plan else today) - timedelta(_DAYS_LISTED)
    return {
        "today": today,
        "places": books.places,
        "regions": books.owned,
        "newest_counts": {count.region: count for count in sorted(given, key=lambda c: c.date)},
        "typed": store.decisions.counts(since)[::-1],
    }


def posted_count(context: DecisionContext, place: str) -> list[Decision]:
    names = "ventilators", "in_use", "waiting", "staffed"
    figures = {name: forms.optional_units(name) for name in names}
    return count_decisions.enter(context, place, forms.optional_day("date"), figures)
