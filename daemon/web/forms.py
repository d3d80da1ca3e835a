"""Read a posted decision, record it, and answer with the result or with the form again."""

import hashlib
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date

from flask import abort, g, redirect, request
from flask.typing import ResponseReturnValue

from daemon.books.decision_context import Act, Signature, StaleView
from daemon.books.decision_recorder import record_decisions
from daemon.past.what_if_changes import without_thousands
from daemon.process.typed_date import typed_date
from daemon.store.decision_log import RequestKey
from daemon.store.lease import StoreBusy
from daemon.web.site import Site, for_visitor
from model.errors import Failure, InputError
from model.ledger.decisions import Decision

LEASE_WAIT_SECONDS = 45  # a proxy commonly gives up at 60
_waiting_for_lease = threading.BoundedSemaphore(64)  # more would not get their turn in that time
DAMAGED_FORM = "This form is damaged. Load its page again."
_LEFT_OPEN = (
    "Nothing is recorded yet: this page was opened on {opened}, and had that date filled in. It "
    "now has today's, {today}. Check the date and the figures, and save again."
)
_BUSY = "A plan is being made or others are deciding, so this is not recorded yet. Send it again."
FormPage = Callable[[str], str]  # the page with the form, given the error to show


def text(field: str) -> str:
    return request.form.get(field, "").strip()


def action() -> str:
    """The form's action, less the number that tells it from others like it, as in "cut-12"."""
    return re.sub(r"-[0-9]+$", "", text("action"))


def units(field: str = "units") -> int:
    given = without_thousands(text(field))
    if not re.fullmatch(r"[0-9]{1,10}", given):
        raise InputError(f'Give the units as a whole number, not "{text(field)}".')
    return int(given)


def optional_units(field: str) -> int | None:
    return units(field) if text(field) else None


def number(field: str) -> int:
    """The number of an order, an entry or a request, from a hidden field."""
    return request.form.get(field, 0, type=int)


def require_note(otherwise: str) -> None:
    if not text("note"):
        raise InputError(otherwise)


def optional_day(field: str) -> date | None:
    return day(field) if text(field) else None


def day(field: str) -> date:
    try:
        return typed_date(text(field))
    except ValueError as error:
        raise InputError(str(error)) from None


def seen_orders() -> dict[int, str]:
    """The orders that a button covers, each with the version that the page showed."""
    matches = [re.fullmatch(r"([0-9]{1,9}):(.+)", entry) for entry in text("orders").split()]
    if not all(matches):
        abort(400, DAMAGED_FORM)
    return {int(entry[1]): entry[2] for entry in matches if entry}


def require_planner(region: str | None = None) -> None:
    """Refuse anyone but a planner or, given a region, someone who answers for it."""
    if not g.visitor.answers_for(region):
        abort(403, "Only a planner can decide, and nothing was recorded. Sign in as one.")


def signature(region: str | None = None) -> Signature:
    """Sign the posted form with its sender's name, their note and an idempotency key.

    Each showing of a form has its own nonce, so only a form that is sent twice repeats a key.
    """
    require_planner(region)
    posted = repr((g.visitor.name, request.path, region, sorted(request.form.items(multi=True))))
    key = RequestKey(hashlib.sha256(posted.encode()).hexdigest()[:32])
    return Signature(g.visitor.name, text("note"), key, is_sure=bool(text("sure")))


def submit(
    work: Callable[[Signature], object],
    form_page: FormPage,
    next_path: str,
    region: str | None = None,
) -> ResponseReturnValue:
    """Do a posted form's work and redirect. If it is refused, show the form again as typed."""
    signed = signature(region)
    if not text("nonce"):
        abort(400, DAMAGED_FORM)
    try:
        work(signed)
    except StoreBusy:
        return form_page(_BUSY), 503
    except Failure as error:
        return form_page(f"{for_visitor(error)} This is not recorded. Send it again."), 503
    except InputError as error:
        g.refusal = error
        return form_page(str(error)), 409 if isinstance(error, StaleView) else 400
    assert signed.key is not None
    return redirect(f"{next_path}{'&' if '?' in next_path else '?'}done={signed.key.text}", 303)


@contextmanager
def place_in_queue() -> Iterator[None]:
    """For work that waits for the lease. Raises `StoreBusy` if too many are waiting already."""
    if not _waiting_for_lease.acquire(blocking=False):
        raise StoreBusy(_BUSY)
    try:
        yield
    finally:
        _waiting_for_lease.release()


def record(site: Site, signed: Signature, act: Act) -> list[Decision]:
    with place_in_queue():
        return record_decisions(site.settings, signed, act, LEASE_WAIT_SECONDS)


def decision_form(
    site: Site, act: Act, form_page: FormPage, next_path: str | None = None
) -> ResponseReturnValue:
    """Show the page or, if one of its forms was posted, record what `act` makes of that."""
    return form(site, lambda signed: record(site, signed, act), form_page, next_path)


def form(
    site: Site,
    work: Callable[[Signature], object],
    form_page: FormPage,
    next_path: str | None = None,
    region: str | None = None,
) -> ResponseReturnValue:
    """Show the page or, if one of its forms was posted, do the work."""
    if request.method != "POST":
        return form_page("")
    opened, today = text("opened"), site.settings.schedule.today().isoformat()
    if opened and opened == text("date") != today:
        require_planner(region)
        g.given = request.form.copy()
        g.given["date"] = today
        return form_page(_LEFT_OPEN.format(opened=opened, today=today)), 409
    return submit(work, form_page, next_path or request.path, region)
