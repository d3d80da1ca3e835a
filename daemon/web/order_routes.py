"""The ledger's pages: all orders, one order, and a new one. Only a POST changes anything."""

from datetime import date

from flask import Flask, abort, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import order_decisions
from daemon.books.decision_recorder import DecisionContext, find_order
from daemon.books.ledger_overview import LedgerOverview
from daemon.web import forms
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from reports.console.paged_table import TablePage, matches, table_page


def add_order_routes(app: Flask, site: Site) -> None:
    def ledger_page(error: str = "") -> str:
        find = request.args.get("find", "")

        def loans(books: LedgerOverview) -> TablePage:
            rows = [vars(loan) | {"on_loan": loan.on_loan} for loan in books.loans]
            return table_page(rows, request.args, ["region"])

        return site.desk_page(
            "orders",
            error,
            everything="all" in request.args,
            wanted=lambda orders: [o for o in orders if matches(find, o.region, o.lender)],
            loans=loans,
        )

    @app.get("/orders")
    def ledger() -> ResponseReturnValue:
        if "region" not in request.args:
            return ledger_page()
        region, day = request.args["region"], request.args.get("date", type=date.fromisoformat)
        with site.store() as store:
            orders = store.accounts.orders(day, day) if day else []
        found = [order for order in orders if region in (order.region, order.lender)]
        if "from" in request.args:
            found = [o for o in found if (o.lender, o.region) == (request.args["from"], region)]
        if not found:
            abort(404, f'The ledger has no order of that date for "{region}".')
        if len(found) == 1:
            return redirect(f"/orders/{found[0].id}")
        return site.desk_page("some_orders", "", orders=found[::-1], region=region)

    @app.post("/orders")
    def answer_several() -> ResponseReturnValue:
        act = (
            order_decisions.receive_as_due
            if forms.text("action") == "receive"
            else order_decisions.confirm
        )
        seen = forms.seen_orders()
        return forms.answer(site, lambda desk: act(desk, seen), ledger_page)

    @app.route("/orders/<int:number>", methods=["GET", "POST"])
    def one_order(number: int) -> ResponseReturnValue:
        def page(error: str = "") -> str:
            with site.store() as store:
                order = find_order(store, number)
                log = store.log.about_order(number)
            return site.desk_page("order", error, order=order, log=log)

        if request.method != "POST":
            return page()
        return forms.answer(site, lambda desk: _answer(desk, number), page)

    @app.route("/orders/new", methods=["GET", "POST"])
    def new_order() -> ResponseReturnValue:
        def page(error: str = "") -> str:
            return site.desk_page("new_order", error)

        def add(desk: DecisionContext) -> list[Decision]:
            places = forms.text("from"), forms.text("to")
            days = forms.optional_day("date"), forms.optional_day("arrives")
            return order_decisions.add(desk, *places, forms.units(), *days)

        return forms.answer(site, add, page, "/orders") if request.method == "POST" else page()


def _answer(desk: DecisionContext, number: int) -> list[Decision]:
    seen = forms.text("seen")
    match forms.text("action"):
        case "confirm":
            return order_decisions.confirm(desk, {number: seen})
        case "receive":
            return order_decisions.receive(desk, number, seen, forms.optional_day("date"))
        case "amend" | "decline" as action:
            units = forms.units() if action == "amend" else 0
            if not units and not forms.text("note"):
                raise InputError("Say why the order is declined.")
            return order_decisions.amend(desk, number, seen, units, forms.optional_day("arrives"))
        case _:
            raise InputError(forms.DAMAGED)
