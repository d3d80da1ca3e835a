"""A region's own page. All that it shows and does is for one region, whoever opens it."""

from urllib.parse import urlencode

from flask import Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import request_decisions as requests
from daemon.books import undoing
from daemon.books.decision_context import DecisionContext
from daemon.books.ledger import working_date
from daemon.books.ledger_overview import read_overview
from daemon.web import forms
from daemon.web.count_routes import counts_so_far, posted_count
from daemon.web.order_routes import posted_answer
from daemon.web.site import Site
from model.display.region_view import RegionView
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.orders import Role
from reports.console.own_page import own_values

_NOT_YOURS = "That is not your region's, so nothing is shown or recorded."


def add_region_routes(app: Flask, site: Site) -> None:
    def page(region: str, error: str) -> str:
        today = site.settings.schedule.today()
        with site.store() as store:
            books, typed = counts_so_far(site, store)
            if region not in books.owned:
                abort(404, f'The books have no region "{region}".')
            view = RegionView((region,)).with_counts(books.reports()).with_decisions(typed)
            plan, books_date = store.runs.latest("planned"), today
            if plan:
                overview = read_overview(site.settings, store)
                view = view.with_plan(store.runs.briefing(plan)).with_orders(overview.orders)
                view = view.with_requests(overview.requests)
                view, books_date = view.with_stock(overview.accounts.journal), overview.date
            return site.region_page(
                store,
                "own_region",
                error,
                view,
                today=today,
                books_date=books_date,
                own=own_values(view, working_date(site.settings, plan.date) if plan else today),
                may_decide=g.visitor.answers_for(region),
            )

    @app.route("/region", methods=["GET", "POST"])
    def own_region() -> ResponseReturnValue:
        region = request.args.get("name") or _usual_region(site)
        if (
            not region and request.method == "GET"
        ):  # a planner may answer for any, and the page of counts lists them
            return redirect("/counts", 303)
        if g.visitor.role == "region" and region not in g.visitor.regions:
            abort(403, _NOT_YOURS)
        return forms.decision_form(
            site,
            lambda context: _posted_decision(context, region),
            lambda error: page(region, error),
            f"/region?{urlencode({'name': region})}",
            needs_plan=False,
            region=region,
        )


def _usual_region(site: Site) -> str:
    """The visitor's first region that the books have, or else their first."""
    own: list[str] = list(g.visitor.regions)
    if len(own) > 1:
        with site.store() as store:
            known = counts_so_far(site, store)[0].owned
        own.sort(key=lambda name: name not in known)
    return own[0] if own else ""


def _posted_decision(context: DecisionContext, region: str) -> list[Decision]:
    match forms.action():
        case "count":
            return posted_count(context, region)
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
        case "accept" | "cut" | "refuse":
            return _order_answer(context, region, Role.SENDER)
        case "receive" | "undo-receipt":
            return _order_answer(context, region, Role.RECEIVER)
        case _:
            raise InputError(forms.DAMAGED_FORM)


def _order_answer(context: DecisionContext, region: str, role: Role) -> list[Decision]:
    order = context.ledger.found_orders.get(number := forms.number("order"))
    if order is None or region != (order.source if role is Role.SENDER else order.target):
        abort(403, _NOT_YOURS)
    return posted_answer(context, number, role)
