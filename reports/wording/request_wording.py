"""Words for regions' requests, their answers, and what granting one would do."""

from model.ledger.requests import Request, WeighedRequest
from reports.rendering.templating import amount, short_date


def request_in_words(request: Request) -> str:
    return f"request {request.id} ({request.units:,} for {request.region})"


def asks_in_words(request: Request) -> str:
    by = f" by {short_date(request.by)}" if request.by else ""
    reason = f": “{request.reason}”" if request.reason else "."
    return f"{request.region} asks for {request.units:,}{by}{reason}"


def answer_in_words(request: Request) -> str:
    words = {"open": "Waiting for a planner"}.get(request.status, request.status.capitalize())
    if request.status == "granted":
        part = "in full" if request.granted == request.units else f"in part ({request.granted:,})"
        words += f" {part}, as order {request.order}"
    return f"{words}: “{request.answer}”" if request.answer else f"{words}."


def worth_in_words(weighed: WeighedRequest, days_word: str) -> str:
    """`days_word` is the unit of shortage, such as "ventilator-days"."""
    request = weighed.request
    if not weighed.days:
        return "It has not been weighed."
    if not weighed.units:
        return "The stockpile has no more to send it today."
    sending = "Granting it"
    if weighed.units < request.units:
        sending = f"The stockpile has only {weighed.units:,} for it. Granting those"
    gain, cost = (amount(max(round(figure), 0)) for figure in (weighed.gain, weighed.cost))
    days_word = days_word[:-1] if gain == "1" else days_word
    words = (
        f"{sending} today would save {request.region} about {gain} {days_word} in the next "
        f"{weighed.days} days, and cost other regions about {cost}."
    )
    if weighed.from_orders:
        words += f" Today's other orders would first have to be lowered by {weighed.from_orders:,}."
    return words
