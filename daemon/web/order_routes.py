"""The ledger's pages: all orders, one order, and a new one. Only a POST changes anything."""

from datetime import date, timedelta

from flask import Flask, abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books import order_decisions
from daemon.books.decision_context import DecisionContext, find_order
from daemon.books.ledger_overview import LedgerOverview
from daemon.books.serial_decisions import set_serials
from daemon.settings.addresses_of_places import addresses_of
from daemon.web import forms
from daemon.web.site import Site
from model.display.region_view import RegionView
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.life_cycle import Action
from model.ledger.orders import Role
from reports.console.paged_table import TablePage, matches, table_page


def add_order_routes(app: Flask, site: Site) -> None:
    def ledger_page(error: str) -> str:
        search = request.args.get("find", "")

        def balances_table(overview: LedgerOverview) -> TablePage:
            rows = [loan._asdict() for loan in overview.loans]
            return table_page(rows, request.args, ["region"])

        return site.decision_page(
            "orders",
            error,
            everything="all" in request.args,
            wanted=lambda orders: [
                o for o in orders if matches(search, *(end for _, end in o.route))
            ],
            loans=balances_table,
        )

    @app.get("/orders")
    def ledger() -> ResponseReturnValue:
        if "region" not in request.args:
            return ledger_page("")
        # An email's link names an order by its region and date.
        region, day = request.args["region"], request.args.get("date", type=date.fromisoformat)
        with site.store() as store:
            orders = store.ledger.orders(day, day) if day else []
        matching = [order for order in orders if region in order.regions]
        if "from" in request.args:
            lender = request.args["from"]
            matching = [o for o in matching if (o.source, o.target) == (lender, region)]
        if not matching:
            abort(404, f'The ledger has no order of that date for "{region}".')
        if len(matching) == 1:
            return redirect(f"/orders/{matching[0].id}")
        return site.decision_page("some_orders", "", orders=matching[::-1], region=region)

    @app.post("/orders")
    def decide_on_several() -> ResponseReturnValue:
        return forms.decision_form(site, posted_answers, ledger_page)

    @app.route("/orders/<int:order_id>", methods=["GET", "POST"])
    def one_order(order_id: int) -> ResponseReturnValue:
        def page(error: str) -> str:
            with site.store() as store:
                stored, log = find_order(store, order_id), store.decisions.about_order(order_id)
                overview = site.books.overview(store)
            return site.decision_page(
                "order",
                error,
                overview=overview,
                order=next((each for each in overview.orders if each.id == order_id), stored),
                log=log,
                tomorrow=overview.today + timedelta(1),
            )

        return forms.decision_form(
            site, lambda context: posted_answer(context, order_id, Role.PLANNER), page
        )

    @app.route("/orders/<int:order_id>/slip", methods=["GET", "POST"])
    def slip(order_id: int) -> ResponseReturnValue:
        def page(error: str) -> str:
            with site.store() as store:
                order, is_region = store.ledger.order(order_id), g.visitor.role == "region"
                ends = (order.source, order.target) if order else ()
                view = RegionView(g.visitor.regions if is_region else ends)
                view = view.with_orders([order] if order else [])
                if not view.orders:
                    abort(404, f"There is no order {order_id} to show.")
                view = view.with_addresses(addresses_of(site.settings, view.orders[0].regions))
                values = {"unit": site.settings.unit, "may_decide": g.visitor.answers_for(sender)}
                return site.region_page("slip", error, store.runs.latest("planned"), view, **values)

        def act(context: DecisionContext) -> list[Decision]:
            if forms.action() == "serials":
                role = Role.PLANNER if g.visitor.is_planner else Role.SENDER
                return set_serials(context, order_id, [forms.text("serials")], role)
            forms.require_planner()
            return order_decisions.set_reference(context, order_id, forms.text("reference"))

        stored = g.store.ledger.order(order_id)
        sender = stored and stored.source
        return forms.form(site, lambda signed: forms.record(site, signed, act), page, region=sender)

    @app.route("/orders/new", methods=["GET", "POST"])
    def new_order() -> ResponseReturnValue:
        def page(error: str) -> str:
            return site.decision_page("new_order", error)

        def add(context: DecisionContext) -> list[Decision]:
            places = forms.text("from"), forms.text("to")
            days = forms.optional_day("date"), forms.optional_day("arrives")
            return order_decisions.add(context, *places, forms.units(), *days)

        return forms.decision_form(site, add, page, "/orders")


def posted_answers(context: DecisionContext) -> list[Decision]:
    """Answer the orders that a button in a list covers."""
    acts = {
        "confirm": order_decisions.confirm,
        "confirm-all": order_decisions.confirm_all,
        "receive": order_decisions.receive_as_due,
        "receive-all": order_decisions.receive_as_due,
        "fit": order_decisions.fit,
    }
    if (act := acts.get(forms.action())) is None:
        raise InputError(forms.DAMAGED_FORM)
    return act(context, forms.seen_orders())


def posted_action() -> Action:
    try:
        return Action.AMEND if forms.action() == "late" else Action(forms.action())
    except ValueError:
        raise InputError(forms.DAMAGED_FORM) from None


def posted_answer(context: DecisionContext, number: int, role: Role) -> list[Decision]:
    """Answer one order, by the form on its own page or on a region's."""
    action = posted_action()
    units = forms.units() if action is Action.CUT else forms.optional_units("units")
    if action is Action.DECLINE or (action is Action.AMEND and units == 0):
        forms.require_note("Say why the order is declined.")
    if action in (Action.CUT, Action.REFUSE):
        forms.require_note("Say why. The planners read it.")
    day = forms.optional_day("date" if action is Action.RECEIVE else "arrives")
    ticked = set(request.form.getlist("came"))
    not_come = [serial for serial in forms.text("listed").split() if serial not in ticked]
    seen, depot = forms.text("seen"), forms.text("depot")
    return order_decisions.answer(context, number, seen, action, units, day, role, not_come, depot)
