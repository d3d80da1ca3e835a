"""Every error of the API, as a problem in the form of RFC 9457."""

import json
from http import HTTPStatus
from typing import Any

from flask import Flask, Response, g, request
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from daemon.books.count_recorder import RefusedCounts
from daemon.books.decision_context import StaleView, UnknownPlace
from daemon.books.questions import Questioned
from daemon.store.lease import StoreBusy
from daemon.web.server import PROBLEM_TYPE, TOO_LARGE
from daemon.web.site import for_visitor
from ingest.findings import first_few
from model.errors import Failure, InputError
from reports.wording.question_wording import doubts_in_words

_MEANINGS = {
    400: "The body is not JSON.",
    401: "The token is missing, unknown, expired or revoked.",
    403: "The token's role may not do that.",
    404: "There is no such thing, or it is not this region's.",
    409: "The order or request is not in a state that allows it, or has changed.",
    413: "The request is too large.",
    422: "A value is wrong, or looks wrong.",
    429: "The token has made too many requests. See Retry-After.",
    503: "The database is busy or down. Send the request again.",
}
_RETRY_SECONDS = 30


class NotAllowed(InputError):
    """The token's role may not do that."""


def documented() -> dict[Any, Any]:
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {code: {"description": text, "content": content} for code, text in _MEANINGS.items()}


def problem(status: int, detail: str, **more: Any) -> Response:
    body = {"title": HTTPStatus(status).phrase, "status": status, "detail": detail, **more}
    return Response(json.dumps(body), status, content_type=PROBLEM_TYPE)


def invalid_in_words(error: ValidationError) -> str:
    causes = []
    for each in error.errors():
        where, why = ".".join(map(str, each["loc"])), each["msg"].removeprefix("Value error, ")
        causes.append(f"{where or 'Here'}: {why.removesuffix('.')}.")
    return first_few(causes, 10).replace("., ", ". ")


def of_validation(error: ValidationError) -> Response:
    return problem(422, invalid_in_words(error))


def add_error_handlers(api: Flask) -> None:
    @api.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> Response:
        detail = TOO_LARGE if error.code == 413 else error.description
        response = problem(error.code or 500, detail or "")
        response.headers.update([h for h in error.get_headers() if h[0] != "Content-Type"])
        if error.code == 401:
            response.headers["WWW-Authenticate"] = 'Bearer realm="ventplan"'
        return response

    @api.errorhandler(InputError)
    def refused(error: InputError) -> Response:
        return problem(_status(error), **_members(error))

    @api.errorhandler(RefusedCounts)
    def refused_counts(refusal: RefusedCounts) -> Response:
        errors = [{"index": index} | _members(error) for index, error in refusal.errors.items()]
        is_forbidden = any(isinstance(error, NotAllowed) for error in refusal.errors.values())
        detail = f"{refusal} `errors` has those that were refused: {len(errors):,}."
        return problem(403 if is_forbidden else 422, detail, errors=errors)

    @api.errorhandler(Failure)
    def store_down(error: Failure) -> Response:
        is_busy = isinstance(error, StoreBusy)
        cause = "A plan is being made or others are deciding." if is_busy else for_visitor(error)
        response = problem(503, f"{cause} Send the request again.")
        response.headers["Retry-After"] = str(_RETRY_SECONDS)
        return response


def _status(error: InputError) -> int:
    if isinstance(error, NotAllowed):
        return 403
    if isinstance(error, StaleView):
        return 409
    return 422 if request.method == "POST" else 404


def _members(error: InputError) -> dict[str, Any]:
    if isinstance(error, Questioned):
        question = f"Is that right? {doubts_in_words(error.doubts)}"
        advice = 'If it is right, send it again with "sure": true.'
        return {"detail": f"{question} {error} {advice}", "question": question}
    if isinstance(error, UnknownPlace) and g.visitor.role == "region":
        return {"detail": "That region is not on the books. Tell the planners."}
    return {"detail": str(error)}
