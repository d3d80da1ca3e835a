"""The ledger's pages: all orders, one order, and a new one. Only a POST changes anything."""

from datetime import date, timedelta

from flask import Flask, abort, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import order_decisions
from daemon.books.decision_recorder import DecisionContext, find_order, newest_plan
from daemon.books.ledger_overview import LedgerOverview
from daemon.web import forms
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from reports.console.paged_table import TablePage, matches, table_page
from reports.wording.question_wording import missing_in_words, unshipped_in_words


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
            came = forms.units() if forms.text("units") else None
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
            if not units and not forms.text("note"):
                raise InputError("Say why the order is declined.")
            arrives = forms.optional_day("arrives")
            return order_decisions.amend(context, order_id, seen, units, arrives)
        case _:
            raise InputError(forms.DAMAGED_FORM)
