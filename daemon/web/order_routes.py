"""The ledger's pages: all orders, one order, and a new one. Only a POST changes anything."""

from datetime import date, timedelta

from flask import Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import order_decisions
from daemon.books.decision_recorder import DecisionContext, Questioned, find_order, newest_plan
from daemon.books.ledger_overview import LedgerOverview
from daemon.settings.addresses_of_places import addresses_of
from daemon.web import forms
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.books import STOCKPILE
from model.ledger.decisions import Decision
from model.ledger.orders import Order
from reports.console.paged_table import TablePage, matches, table_page
from reports.rendering.templating import WORDS
from reports.wording.question_wording import missing_in_words, unshipped_in_words

_LARGE_FACTOR, _LARGE_RISE = 3, 20  # an amendment beyond both may be a slip of the finger


def add_order_routes(app: Flask, site: Site) -> None:
    def ledger_page(error: str = "") -> str:
        search = request.args.get("find", "")

        def balances_table(books: LedgerOverview) -> TablePage:
            rows = [vars(loan) | {"on_loan": loan.on_loan} for loan in books.loans]
            return table_page(rows, request.args, ["region"])

        return site.decision_page(
            "orders",
            error,
            everything="all" in request.args,
            wanted=lambda orders: [o for o in orders if matches(search, o.region, o.lender)],
            loans=balances_table,
        )

    @app.get("/orders")
    def ledger() -> ResponseReturnValue:
        if "region" not in request.args:
            return ledger_page()
        # An email's link names an order by its region and date.
        region, day = request.args["region"], request.args.get("date", type=date.fromisoformat)
        with site.store() as store:
            orders = store.ledger.orders(day, day) if day else []
        matching = [order for order in orders if region in (order.region, order.lender)]
        if "from" in request.args:
            lender = request.args["from"]
            matching = [o for o in matching if (o.lender, o.region) == (lender, region)]
        if not matching:
            abort(404, f'The ledger has no order of that date for "{region}".')
        if len(matching) == 1:
            return redirect(f"/orders/{matching[0].id}")
        return site.decision_page("some_orders", "", orders=matching[::-1], region=region)

    @app.post("/orders")
    def decide_on_several() -> ResponseReturnValue:
        acts = {"receive": order_decisions.receive_as_due, "fit": order_decisions.fit}
        act = acts.get(forms.text("action"), order_decisions.confirm)
        seen = forms.seen_orders()
        return forms.submit_decision(site, lambda context: act(context, seen), ledger_page)

    @app.route("/orders/<int:order_id>", methods=["GET", "POST"])
    def one_order(order_id: int) -> ResponseReturnValue:
        def page(error: str = "") -> str:
            with site.store() as store:
                order = find_order(store, order_id)
                log = store.decisions.about_order(order_id)
                tomorrow = newest_plan(store).date + timedelta(1) if order.finding.missing else None
            return site.decision_page(
                "order",
                error,
                order=order,
                log=log,
                tomorrow=tomorrow,
                missing_in_words=missing_in_words,
                unshipped_in_words=unshipped_in_words,
            )

        if request.method != "POST":
            return page()
        return forms.submit_decision(
            site, lambda context: _posted_order_decision(context, order_id), page
        )

    @app.route("/orders/<int:order_id>/slip", methods=["GET", "POST"])
    def slip(order_id: int) -> ResponseReturnValue:
        def page(error: str = "") -> str:
            with site.store() as store:
                order, own = store.ledger.order(order_id), g.visitor.regions
                is_region = g.visitor.role == "region"
                if order is None or (is_region and not any(name in own for name in order.regions)):
                    abort(404, f"There is no order {order_id} to show.")
                addresses = addresses_of(site.settings, order.regions)
                if is_region:  # of another region, it sees only the name
                    addresses = {name: addresses.get(name, []) for name in (*own, STOCKPILE)}
                unit = WORDS[site.settings.forecast.resource]["unit"]
                return site.form_page(
                    store, "slip", error, order=order, addresses=addresses, unit=unit
                )

        def act(context: DecisionContext) -> list[Decision]:
            return order_decisions.set_reference(context, order_id, forms.text("reference"))

        return forms.submit_decision(site, act, page) if request.method == "POST" else page()

    @app.route("/orders/new", methods=["GET", "POST"])
    def new_order() -> ResponseReturnValue:
        def page(error: str = "") -> str:
            return site.decision_page("new_order", error)

        def add(context: DecisionContext) -> list[Decision]:
            places = forms.text("from"), forms.text("to")
            days = forms.optional_day("date"), forms.optional_day("arrives")
            return order_decisions.add(context, *places, forms.units(), *days)

        if request.method != "POST":
            return page()
        return forms.submit_decision(site, add, page, "/orders")


def _posted_order_decision(context: DecisionContext, order_id: int) -> list[Decision]:
    seen = forms.text("seen")
    match forms.text("action"):
        case "confirm":
            return order_decisions.confirm(context, {order_id: seen})
        case "receive":
            came = forms.optional_units("units")
            day = forms.optional_day("date")
            return order_decisions.receive(context, order_id, seen, day, came)
        case "lose":
            return order_decisions.lose(context, order_id, seen)
        case "never-left":
            return order_decisions.never_left(context, order_id, seen)
        case "late":
            return order_decisions.amend(context, order_id, seen, None, forms.day("arrives"))
        case "amend" | "decline" as action:
            units = forms.units() if action == "amend" else 0
            if not units:
                forms.require_note("Say why the order is declined.")
            _question_large_rise(context.order_as_seen(order_id, seen), units)
            arrives = forms.optional_day("arrives")
            return order_decisions.amend(context, order_id, seen, units, arrives)
        case _:
            raise InputError(forms.DAMAGED_FORM)


def _question_large_rise(order: Order, units: int) -> None:
    was = max(order.ordered, order.units)
    if units >= max(_LARGE_FACTOR * was, was + _LARGE_RISE) and not forms.is_sure():
        raise Questioned(
            f"Is that right? The order was for {was:,}, and you gave {units:,}. It is not "
            "recorded yet."
        )
