"""Read a posted decision, record it, and answer with the result or with the form again."""

import hashlib
import re
from collections.abc import Callable
from datetime import date

from flask import abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books.decision_recorder import Act, Signature, StaleView, record_decisions
from daemon.past.what_if_changes import without_thousands
from daemon.store.lease import Busy
from daemon.web.site import Site
from model.errors import Failure, InputError

PATIENCE_SECONDS = 45  # a proxy commonly gives up at 60
DAMAGED = "This form is damaged. Load its page again."
FormPage = Callable[[str], str]  # the page with the form, given the error to show


def text(field: str) -> str:
    return request.form.get(field, "").strip()


def units(field: str = "units") -> int:
    given = without_thousands(text(field))
    if not re.fullmatch(r"[0-9]{1,10}", given):
        raise InputError(f'Give the units as a whole number, not "{text(field)}".')
    return int(given)


def optional_day(field: str) -> date | None:
    return day(field) if text(field) else None


def day(field: str) -> date:
    try:
        found = date.fromisoformat(text(field))
    except ValueError:
        raise InputError(f'"{text(field)}" is not a date. Write it like 2020-04-30.') from None
    if not 1950 <= found.year < 2150:
        raise InputError(f"{found} is not a plausible date.")
    return found


def seen_orders() -> dict[int, str]:
    """The orders that a button covers, each with the state that the page showed."""
    found = [re.fullmatch(r"([0-9]{1,9}):(.+)", each) for each in text("orders").split()]
    if not all(found):
        abort(400, DAMAGED)
    return {int(each[1]): each[2] for each in found if each}


def require_planner() -> None:
    if not g.visitor.plans:
        abort(403, "Only a planner can decide, and nothing was recorded. Sign in as one.")


def signature() -> Signature:
    """Each showing of a form has a nonce. Sent twice with the same entries, it has one key."""
    require_planner()
    posted = repr((g.visitor.name, request.path, sorted(request.form.items(multi=True))))
    key = hashlib.sha256(posted.encode()).hexdigest()[:32]
    return Signature(g.visitor.name, text("note"), key)


def attempt(
    work: Callable[[Signature], object], page: FormPage, onward: str
) -> ResponseReturnValue:
    """A refusal shows the form again, with what was typed."""
    signed = signature()
    if not text("nonce"):
        abort(400, DAMAGED)
    try:
        work(signed)
    except Busy:
        return page("A plan is being made, so this is not recorded yet. Send it again."), 503
    except Failure as error:
        return page(f"{error} This is not recorded. Send it again."), 503
    except InputError as error:
        return page(str(error)), 409 if isinstance(error, StaleView) else 400
    return redirect(f"{onward}?done={signed.key}", 303)


def answer(site: Site, act: Act, page: FormPage, onward: str | None = None) -> ResponseReturnValue:
    return attempt(
        lambda signed: record_decisions(site.settings, signed, act, PATIENCE_SECONDS),
        page,
        onward or request.path,
    )
