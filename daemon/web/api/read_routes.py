"""The API's GET routes. Each docstring is the route's summary in the OpenAPI document."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlencode

from flask import Response, abort, g, jsonify, request
from flask_openapi.openapi import OpenAPI

from daemon.books.decision_context import known_place
from daemon.books.ledger import working_date
from daemon.past import history, ledger_rows
from daemon.past.run_json import regional_run_json, run_json
from daemon.store.runs import require_plan
from daemon.store.store import Store
from daemon.web.api import inputs, replies, visible
from daemon.web.api.problems import NotAllowed
from daemon.web.count_routes import days_of_counts
from daemon.web.site import Site
from model.ledger import life_cycle
from model.ledger.life_cycle import Action
from model.ledger.orders import Order
from reports.mail.attachments import outlook_rows

Json = dict[str, Any]


def add_read_routes(api: OpenAPI, site: Site) -> None:
    def is_about(query: inputs.PlacePage) -> Callable[..., bool]:
        """Return the test of the `place` filter. A place that is unknown is refused."""
        if query.place is None:
            return lambda *_: True
        wanted = visible.place(query.place, site.settings)
        counted_on, _ = days_of_counts(site, g.store.runs.latest("planned"))
        with site.books.morning(g.store, counted_on) as morning:
            wanted = known_place(wanted, site.settings, morning.books.places)
        return lambda *places: wanted in places

    @api.get("/runs", responses={200: replies.Runs})
    def list_runs(query: inputs.Page) -> Response:
        """List the runs and missed days, oldest first."""
        rows = [row for row in history.history(g.store) if query.covers(row["date"])]
        if visible.region_view():
            rows = [{key: row[key] for key in replies.ListedRun.model_fields} for row in rows]
        return _page(rows, query)

    @api.get("/runs/<run>", responses={200: replies.Run})
    def read_run(path: inputs.RunName) -> Json:
        """Read a run, as `show --json` prints it."""
        with site.store() as store:
            run = store.runs.find(path.run)
            briefing = history.briefing_with_answers(store, run) if run.error is None else None
        if view := visible.region_view():
            return regional_run_json(run, briefing and view.with_plan(briefing).plan)
        return run_json(run, briefing)

    @api.get("/outlook", responses={200: replies.Outlook})
    def list_outlook(query: inputs.OutlookPage) -> Response:
        """List a plan's need, stock and shortage by day and region, as in outlook.csv."""
        run, wanted = g.store.runs.find(query.run), is_about(query)
        require_plan(run)
        whole, view = site.books.briefing(g.store, run), visible.region_view()
        shown = view.with_plan(whole).plan if view else whole
        assert shown is not None
        rows = [
            {"run": run.id, "run_status": run.status} | row
            for row in outlook_rows(shown)
            if query.covers(row["date"]) and wanted(row["region"])
        ]
        return _page(rows, query)

    @api.get("/orders", responses={200: replies.Orders})
    def list_orders(query: inputs.OrderPage) -> Response:
        """List the orders by date, as `orders --json` prints them."""
        with site.store() as store:
            orders, wanted = visible.orders(store.ledger.orders(*query.days)), is_about(query)
        listed = (
            o for o in orders if wanted(o.source, o.target) and query.state in (None, o.state)
        )
        return _page(ledger_rows.order_rows(listed), query)

    @api.get("/orders/<id>", responses={200: replies.OrderToAnswer})
    def read_order(path: inputs.Numbered) -> Json:
        """Read an order, with the answers that this token may give to it now."""
        with site.store() as store:
            stored = store.ledger.order(path.id)
            if not (shown := visible.orders([stored] if stored else [])):
                abort(404, f"There is no order {path.id} to show.")
            allowed = _allowed(site, store, shown[0])
        return ledger_rows.order_rows(shown)[0] | {"version": shown[0].version, "allowed": allowed}

    @api.get("/requests", responses={200: replies.Requests})
    def list_requests(query: inputs.RequestPage) -> Response:
        """List the regions' requests for units. The dates are those on which they were made."""
        requests, wanted = visible.requests(g.store.decisions.requests().values()), is_about(query)
        made = g.store.decisions.days_of_requests()
        listed = (
            each
            for each in requests
            if query.covers(made[each.id])
            and wanted(each.region)
            and query.status in (None, each.status)
        )
        return _page(ledger_rows.request_rows(listed), query)

    @api.get("/counts", responses={200: replies.Counts})
    def list_counts(query: inputs.PlacePage) -> Response:
        """List the counts that were typed or sent, as `counts --json` prints them."""
        entries, wanted = (
            visible.decisions(g.store.decisions.counts(query.days[0])),
            is_about(query),
        )
        rows = ledger_rows.count_rows(entries)
        return _page([r for r in rows if query.covers(r["date"]) and wanted(r["place"])], query)

    @api.get("/ledger", responses={200: replies.Ledger})
    def read_ledger(query: inputs.LedgerQuery) -> Json:
        """Read the books, as `ledger --json` prints them."""
        overview = site.books.overview(g.store)
        if view := visible.region_view():
            if query.place:
                raise NotAllowed("A statement is not for regions.")
            return ledger_rows.regional_ledger_json(overview, view)
        place = query.place and known_place(query.place, site.settings, overview.places)
        return ledger_rows.ledger_json(overview, place)


def _allowed(site: Site, store: Store, order: Order) -> list[Action]:
    if (plan := store.runs.latest("planned")) is None:
        return []
    today = working_date(site.settings, plan.date)
    roles = ((action, g.visitor.role_for(order, action)) for action in Action)
    return [act for act, role in roles if role and act in life_cycle.allowed(order, role, today)]


def _page(rows: Sequence[Json], query: inputs.Page) -> Response:
    end = query.offset + (query.limit or len(rows))
    response = jsonify(rows[query.offset : end])
    response.headers["X-Total-Count"] = str(len(rows))
    if end < len(rows):
        onward = urlencode(request.args.to_dict() | {"offset": end})
        response.headers["Link"] = f'<{request.script_root}{request.path}?{onward}>; rel="next"'
    return response
