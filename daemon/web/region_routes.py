"""A region's own page. All that it shows and does is for one region, whoever opens it."""

from dataclasses import replace
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from flask import Flask, abort, g, request
from flask.typing import ResponseReturnValue

from daemon.books import request_decisions as requests
from daemon.books import undoing
from daemon.books.decision_context import DecisionContext
from daemon.books.ledger_overview import read_overview
from daemon.store.store import Store
from daemon.store.tables import Run
from daemon.web import forms
from daemon.web.count_routes import count_values, posted_count
from daemon.web.order_routes import posted_answer
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.life_cycle import allowed
from model.ledger.orders import Order, Role
from reports.console.region_page import own_outlook

_DAYS_LISTED = 7
_NOT_YOURS = "That is not your region's, so nothing is shown or recorded."


def add_region_routes(app: Flask, site: Site) -> None:
    def page(region: str, error: str) -> str:
        with site.store() as store:
            values = count_values(site, store)
            if region not in values["regions"]:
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
        return forms.decision_form(
            site,
            lambda context: _posted_decision(context, region),
            lambda error: page(region, error),
            f"/region?{urlencode({'name': region})}",
            needs_plan=False,
            region=region,
        )


def _own_values(site: Site, store: Store, plan: Run, region: str) -> dict[str, Any]:
    overview, since = read_overview(site.settings, store), plan.date - timedelta(_DAYS_LISTED)
    # A plan's reason and a planner's note may be about other regions.
    orders = [replace(o, reason="", note="") for o in overview.orders if region in o.regions]
    lists: dict[str, list[Order]] = {"coming": [], "asked": [], "came": [], "past": []}
    for order in orders:
        where, is_target = order.whereabouts, order.target == region
        if is_target and (where.expected or where.missing):
            lists["coming"].append(order)
        elif not is_target and order.date >= since and allowed(order, Role.SENDER, overview.today):
            lists["asked"].append(order)
        elif order.arrives >= since and order.status not in ("lapsed", "replaced"):
            lists["came" if is_target and where.shipped else "past"].insert(0, order)
    return lists | {
        "date": overview.date,
        "today": overview.today,
        "requests": [each for each in overview.requests[::-1] if each.region == region][:10],
        "cancelled": {order.id for order in orders if not order.units},
        "on_site": overview.accounts.journal.level[region],
        "outlook": own_outlook(store.runs.briefing(plan), region),
    }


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
