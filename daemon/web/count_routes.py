"""The page on which planners see who has reported, and type any place's count."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

from flask import Flask, request
from flask.typing import ResponseReturnValue

from daemon.books import undoing
from daemon.books.count_recorder import FIGURES, record_count
from daemon.books.decision_context import Signature
from daemon.store.tables import Run
from daemon.web import forms
from daemon.web.site import Site
from model.display.counts_in_doubt import counts_in_doubt
from model.ledger.records import Count
from reports.console.own_page import DAYS_LISTED
from reports.console.paged_table import table_page

_MOST_LISTED = 30


def add_count_routes(app: Flask, site: Site) -> None:
    def page(error: str) -> str:
        with site.store() as store:
            plan = store.runs.latest("planned")
            counted_on, listed_from = days_of_counts(site, plan)
            with site.books.morning(store, counted_on) as morning:
                books, entries = morning.books.whole(), morning.books.entries_since(listed_from)
            typed = store.decisions.numbered(entries[-_MOST_LISTED:])[::-1]
            # Before the first plan, the inventory's figures are only a list of what regions own.
            counts = books.all_counts if plan else books.typed_counts
            in_doubt = counts_in_doubt(site.books.briefing(store, plan), books) if plan else []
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
            typed=typed,
            in_doubt=in_doubt[:_MOST_LISTED],
        )

    @app.route("/counts", methods=["GET", "POST"])
    def counts() -> ResponseReturnValue:
        def work(signed: Signature) -> None:
            if forms.text("action") == "undo":
                forms.record(site, signed, partial(undoing.undo, number=forms.number("entry")))
            else:
                save_posted_count(site, signed, forms.text("place"))

        return forms.form(site, work, page)


def days_of_counts(site: Site, plan: Run | None) -> tuple[date, date]:
    """The newest day that can be counted, and the first whose typed counts a page lists."""
    today = site.settings.schedule.today()
    planned_on = plan.date if plan else today
    return max(today, planned_on), min(today, planned_on) - timedelta(DAYS_LISTED)


def save_posted_count(site: Site, signed: Signature, place: str) -> None:
    """Save a count that was typed, or one in doubt that the visitor says is true."""
    figures = {name: forms.optional_units(name) for name in FIGURES}
    day = forms.optional_day("date")
    if forms.action() == "vouch":
        signed, day = replace(signed, is_sure=True), forms.day("morning")
    record_count(site.settings, signed, place, day, figures, site.books)
