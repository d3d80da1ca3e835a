"""A region's request for units. The log and runs store these, so a new field needs a default."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

RequestStatus = Literal["open", "granted", "declined", "withdrawn"]


@dataclass(frozen=True)
class Request:
    """No plan takes a request as need. Only a grant changes the books, by placing an order."""

    id: int
    region: str
    units: int
    by: date | None  # the day by which the region wants them
    reason: str = ""
    status: RequestStatus = "open"
    granted: int = 0
    order: int | None = None  # that the grant placed
    answer: str = ""  # the planner's note, which the region reads


@dataclass(frozen=True)
class WeighedRequest:
    """What sending the units today would do to the shortage of the next days."""

    request: Request
    days: int = 0  # 0 if it was not weighed
    units: int = 0  # that were weighed: those asked for, or all that the stockpile has
    gain: float = 0  # to the region
    cost: float = 0  # to the others together
    from_orders: int = 0  # of `units`, those that today's other orders would have to give up
