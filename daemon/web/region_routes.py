"""A region's own page. All that it shows and does is for one region, whoever opens it."""

from urllib.parse import urlencode

from flask import Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import request_decisions as requests
from daemon.books import undoing
from daemon.books.decision_context import DecisionContext, Signature
from daemon.books.ledger import ledger_date, working_date
from daemon.web import forms
from daemon.web.count_routes import days_of_counts, save_posted_count
from daemon.web.order_routes import posted_action, posted_answer
from daemon.web.site import Site
from model.display.counts_in_doubt import counts_in_doubt
from model.display.region_view import RegionView
from model.ledger.decisions import Decision
from model.ledger.life_cycle import role_of
from reports.console.own_page import own_values

_NOT_YOURS = "That is not your region's, so nothing is shown or recorded."


def add_region_routes(app: Flask, site: Site) -> None:
    def page(region: str, error: str) -> str:
        today, store = site.settings.schedule.today(), g.store
        plan = store.runs.latest("planned")
        counted_on, listed_from = days_of_counts(site, plan)
        with site.books.morning(store, counted_on) as morning:
            books = morning.books.books_of(region) if morning.books.has(region) else None
            if books is None or not books.owned:
                abort(404, f'The books have no region "{region}".')
            entries = morning.books.entries_since(listed_from, region)
        view = RegionView((region,)).with_counts(books.reports())
        view = view.with_decisions(store.decisions.numbered(entries)[::-1])
        books_date = ledger_date(site.settings, store, plan.date) if plan else today
        if plan:
            with site.books.morning(store, books_date) as morning:
                on_site, orders = morning.books.figures_of(region)
            view = view.with_plan(site.books.briefing(store, plan)).with_orders(orders)
            view = view.with_requests(morning.requests).with_stock({region: on_site})
        return site.region_page(
            "own_region",
            error,
            plan,
            view,
            today=today,
            books_date=books_date,
            own=own_values(view, working_date(site.settings, plan.date) if plan else today),
            in_doubt=counts_in_doubt(view.plan, books) if view.plan else [],
            may_decide=g.visitor.answers_for(region),
        )

    @app.route("/region", methods=["GET", "POST"])
    def own_region() -> ResponseReturnValue:
        region = request.args.get("name") or _usual_region(site)
        if not region and request.method == "GET":
            return redirect("/counts", 303)  # it lists the regions that a planner may answer for
        if g.visitor.role == "region" and region not in g.visitor.regions:
            abort(403, _NOT_YOURS)

        def work(signed: Signature) -> None:
            if forms.action() in ("count", "vouch"):
                save_posted_count(site, signed, region)
            else:
                forms.record(site, signed, lambda context: _posted_decision(context, region))

        here = f"/region?{urlencode({'name': region})}"
        return forms.form(site, work, lambda error: page(region, error), here, region)


def _usual_region(site: Site) -> str:
    """The visitor's first region that the books have, or else their first."""
    own: list[str] = list(g.visitor.regions)
    if len(own) > 1:
        counted_on, _ = days_of_counts(site, g.store.runs.latest("planned"))
        with site.books.morning(g.store, counted_on) as morning:
            own.sort(key=morning.books.has, reverse=True)
    return own[0] if own else ""


def _posted_decision(context: DecisionContext, region: str) -> list[Decision]:
    match forms.action():
        case "request":
            forms.require_note("Say why the units are needed.")
            return requests.add(context, region, forms.units(), forms.day("by"))
        case "withdraw":
            asked = context.store.decisions.requests().get(forms.number("request"))
            if asked is None or asked.region != region:
                abort(403, _NOT_YOURS)
            return requests.withdraw(context, asked.id)
        case "undo":
            entry = context.store.decisions.find(forms.number("entry"))
            if entry is None or entry.count is None or entry.count.region != region:
                abort(403, _NOT_YOURS)
            return undoing.undo(context, entry.id)
        case _:
            order = context.ledger.found_orders.get(number := forms.number("order"))
            if not (role := order and role_of([region], order, posted_action())):
                abort(403, _NOT_YOURS)
            return posted_answer(context, number, role)
