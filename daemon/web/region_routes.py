"""A region's own page. All that it shows and does is for one region, whoever opens it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from flask import Flask, abort, g, request
from flask.typing import ResponseReturnValue

from daemon.books import hold_and_stock_decisions, order_decisions, region_decisions
from daemon.books import request_decisions as requests
from daemon.books.decision_recorder import DecisionContext, StaleView
from daemon.books.ledger_overview import overview
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web import forms
from daemon.web.count_routes import count_values, posted_count
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.orders import Order
from reports.console.region_page import own_outlook

_DAYS_LISTED = 7
_NOT_YOURS = "That is not your region's, so nothing is shown or recorded."


def add_region_routes(app: Flask, site: Site) -> None:
    def page(region: str, error: str = "") -> str:
        with site.store() as store:
            values = count_values(site, store)
            if region not in values["places"][1:]:
                abort(404, f'The books have no region "{region}".')
            plan = store.runs.latest("planned")
            return site.form_page(
                store,
                "own_region",
                error,
                region=region,
                today=values["today"],
                last=values["newest_counts"].get(region),
                typed=[entry for entry in values["typed"] if entry.count.region == region],
                own=_own_values(site, store, plan, region) if plan else None,
                may_decide=g.visitor.answers_for(region),
            )

    @app.route("/region", methods=["GET", "POST"])
    def own_region() -> ResponseReturnValue:
        own = g.visitor.regions
        region = request.args.get("name") or (own[0] if own else "")
        if g.visitor.role == "region" and region not in own:
            abort(403, _NOT_YOURS)
        if request.method != "POST":
            return page(region)
        return forms.submit_decision(
            site,
            lambda context: _posted_decision(context, region),
            lambda error: page(region, error),
            f"/region?{urlencode({'name': region})}",
            needs_plan=False,
            region=region,
        )


def _own_values(site: Site, store: Store, plan: Run, region: str) -> dict[str, Any]:
    books = overview(site.settings, store)
    found = map(books.accounts.with_finding, books.accounts.books.orders)
    orders = [order for order in found if region in order.regions]
    since = plan.date - timedelta(_DAYS_LISTED)
    coming = [o for o in orders if o.target == region and (o.is_awaited or o.finding.missing)]
    asked = [o for o in orders if o.source == region and o.can_be_refused and o.date >= since]
    past = [o for o in orders if o.arrives >= since and o not in coming and o not in asked]
    return {
        "coming": _without_notes(coming),
        "asked": _without_notes(asked),
        "past": _without_notes(o for o in past[::-1] if o.status not in ("lapsed", "replaced")),
        "requests": [each for each in books.requests[::-1] if each.region == region][:10],
        "cancelled": {order.id for order in orders if not order.units},
        "on_site": books.accounts.journal.level[region],
        "outlook": own_outlook(store.runs.briefing(plan), region),
    }


def _without_notes(orders: Iterable[Order]) -> list[Order]:
    """A plan's reason and a planner's note may be about other regions."""
    return [replace(order, reason="", note="") for order in orders]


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
            return hold_and_stock_decisions.undo(context, entry.id)
        case "accept" | "cut" | "refuse" | "receive" as answer:
            return _order_answer(context, region, answer)
        case _:
            raise InputError(forms.DAMAGED_FORM)


def _order_answer(context: DecisionContext, region: str, answer: str) -> list[Decision]:
    number, seen = forms.number("order"), forms.text("seen")
    order = context.orders.get(number)
    if order is None or region != (order.target if answer == "receive" else order.source):
        abort(403, _NOT_YOURS)
    if seen != order.state:  # the usual message quotes the planner's note
        raise StaleView(f"Order {number} has changed, so nothing is recorded. Look at it again.")
    if answer == "receive":
        if not order.takes_regions_receipt(context.today):
            raise StaleView(f"A planner must record order {number}. Tell them what came.")
        return order_decisions.receive(context, number, seen, forms.day("date"), forms.units())
    units = order.units if answer == "accept" else forms.units() if answer == "cut" else 0
    if units < order.units:
        forms.require_note("Say why. The planners read it.")
    return region_decisions.answer(context, number, seen, units)
