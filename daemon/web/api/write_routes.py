"""The API's POST routes. Each docstring is the route's summary in the OpenAPI document."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from flask import abort, g, request
from flask_openapi.openapi import OpenAPI

from daemon.books import order_decisions, request_decisions
from daemon.books.count_recorder import FIGURES, NewCount, record_counts
from daemon.books.decision_context import Act, Signature
from daemon.books.serial_decisions import set_serials
from daemon.past.ledger_rows import order_rows, request_rows
from daemon.store.decision_log import RequestKey
from daemon.store.users import digest
from daemon.web import forms
from daemon.web.api import inputs, replies, visible
from daemon.web.api.inputs import Numbered, Retry
from daemon.web.api.problems import NotAllowed
from daemon.web.site import Site
from model.errors import InputError
from model.ledger.decisions import Decision
from model.ledger.life_cycle import Action
from model.ledger.orders import Order, Role
from model.ledger.serials import serials_in
from reports.wording.log_wording import decision_in_words

Json = dict[str, Any]
_ANSWERS: dict[Action, tuple[type[inputs.Answer], str]] = {
    Action.CONFIRM: (inputs.Answer, "Give the go-ahead for an order."),
    Action.AMEND: (inputs.Amendment, "Change an order, and so confirm it."),
    Action.CHANGE_DEPOT: (inputs.DepotChange, "Have another depot ship or take an order."),
    Action.DECLINE: (inputs.Answer, "Decline an order, as `orders cancel` does."),
    Action.NEVER_LEFT: (inputs.Answer, "Record that what did not arrive is still at the sender."),
    Action.RECEIVE: (inputs.Receipt, "Record that an order has arrived, or correct its receipt."),
    Action.LOSE: (inputs.Answer, "Record that an order left, and will never arrive."),
    Action.ACCEPT: (inputs.Answer, "As the region that is to ship an order, agree to it."),
    Action.CUT: (inputs.Cut, "As the region that is to ship an order, agree to fewer units."),
    Action.REFUSE: (inputs.Refusal, "As the region that is to ship an order, refuse it."),
    Action.UNDO_RECEIPT: (inputs.Answer, "Take back the receiving region's own receipt."),
}
_NOT_YOURS = "This token may not do that, or not to this one, so nothing is recorded."


def add_write_routes(api: OpenAPI, site: Site) -> None:
    post = partial(api.post, responses={200: replies.Recorded})

    @post("/counts")
    def send_counts(header: Retry, body: inputs.SentCounts) -> Json:
        """Enter or correct counts. Each outranks the feed for its day."""
        if len(body.rows) > inputs.MOST_COUNTS:
            abort(413, f"Send at most {inputs.MOST_COUNTS:,} counts at once.")
        counts = [_new_count(site, row) for row in body.rows]
        return _reply(record_counts(site.settings, counts, _key(header), site.books))

    for action in Action:
        body_type, summary = _ANSWERS[action]
        name, route = f"{action.name.lower()}_order", _answering(site, action, body_type)
        post(f"/orders/<id>/{action}", summary=summary, operation_id=name, endpoint=name)(route)

    @post("/orders/<id>/serials")
    def list_serials(path: Numbered, header: Retry, body: inputs.Serials) -> Json:
        """List an order's units by serial number. A planner or the sending region may."""
        order = _order(site, path.id)
        if not g.visitor.answers_for(order.source):
            raise NotAllowed(_NOT_YOURS)
        role = Role.PLANNER if g.visitor.is_planner else Role.SENDER
        act = partial(set_serials, number=path.id, typed=body.serials, role=role)
        return _reply(_record(site, header, body, act), order)

    @post("/requests")
    def make_request(header: Retry, body: inputs.NewRequest) -> Json:
        """Ask for units for a region."""
        region = visible.place(body.region, site.settings)
        act = partial(request_decisions.add, region=region, units=body.units, by=body.by)
        return _reply(_record(site, header, body, act))

    @post("/requests/<id>/grant")
    def grant_request(path: Numbered, header: Retry, body: inputs.Grant) -> Json:
        """Grant a request, in full or in part. That places a confirmed order."""
        _require_request(path.id, for_planners=True)
        act = partial(request_decisions.grant, number=path.id, units=body.units, source=body.source)
        return _reply(_record(site, header, body, act))

    @post("/requests/<id>/decline")
    def decline_request(path: Numbered, header: Retry, body: inputs.Signed) -> Json:
        """Decline a request. The region reads the note."""
        _require_request(path.id, for_planners=True)
        return _reply(
            _record(site, header, body, partial(request_decisions.decline, number=path.id))
        )

    @post("/requests/<id>/withdraw")
    def withdraw_request(path: Numbered, header: Retry, body: inputs.Signed) -> Json:
        """Record that the region no longer asks."""
        _require_request(path.id, for_planners=False)
        return _reply(
            _record(site, header, body, partial(request_decisions.withdraw, number=path.id))
        )


def _answering(site: Site, action: Action, body_type: type[inputs.Answer]) -> Callable[..., Json]:
    def answer_order(path: Numbered, header: Retry, body: inputs.Answer) -> Json:
        order = _order(site, path.id)
        if (role := g.visitor.role_for(order, action)) is None:
            raise NotAllowed(_NOT_YOURS)
        given = body.model_dump()
        act = partial(
            order_decisions.answer,
            number=path.id,
            seen=body.version or order.version,
            action=action,
            role=role,
            units=given.get("units"),
            day=given.get("date") or given.get("arrives"),
            not_come=serials_in(given.get("not_come", ())),
            depot=given.get("depot", ""),
        )
        return _reply(_record(site, header, body, act), order)

    answer_order.__annotations__["body"] = body_type  # by which the library reads the request
    return answer_order


def _order(site: Site, number: int) -> Order:
    """A region cannot tell another's order from one that does not exist."""
    with site.store() as store:
        order = store.ledger.order(number)
    if order is None and visible.region_view():
        raise NotAllowed(_NOT_YOURS)
    return order or abort(404, f"There is no order {number} in the ledger.")


def _require_request(number: int, for_planners: bool) -> None:
    asked = g.store.decisions.requests().get(number)
    if not g.visitor.answers_for(asked.region if asked and not for_planners else None):
        raise NotAllowed(_NOT_YOURS)
    if asked is None:
        abort(404, f"There is no request {number}.")


def _new_count(site: Site, row: inputs.SentCount | InputError) -> NewCount | InputError:
    if isinstance(row, InputError):
        return row
    try:
        place = visible.place(row.place, site.settings)
    except NotAllowed as error:
        return error
    signature = Signature(g.visitor.name, row.note, is_sure=row.sure)
    return NewCount(place, row.date, row.model_dump(include=set(FIGURES)), signature)


def _key(header: Retry) -> RequestKey | None:
    """Each user has keys of their own. A retry may lay its JSON out differently."""
    if not header.key:
        return None
    sent = [request.path, request.get_json(silent=True) or {}]
    return RequestKey(
        digest(repr((g.visitor.name, header.key))), digest(json.dumps(sent, sort_keys=True))
    )


def _record(site: Site, header: Retry, body: inputs.Signed, act: Act) -> list[Decision]:
    return forms.record(site, Signature(g.visitor.name, body.note, _key(header), body.sure), act)


def _reply(logged: Sequence[Decision], order: Order | None = None) -> Json:
    """`order` is shown as it is, if no decision changed it."""
    entries = visible.decisions(logged)
    reply: Json = {
        "entries": [
            {"id": each.id, "what": each.what or decision_in_words(each), "warnings": each.caveats}
            for each in entries
        ]
    }
    if order := next((each.after for each in entries if each.after), order):
        (reply["order"],) = order_rows(visible.orders([order]))
    if asked := [each.request for each in entries if each.request]:
        (reply["request"],) = request_rows(asked)
    return reply
