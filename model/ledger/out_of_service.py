"""Units that are on site and cannot be used: those under repair, and returns being cleaned.

Runs and the log store these, so a new field needs a default.
"""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

ServiceStep = Literal["out", "back", "due"]


@dataclass(frozen=True)
class ServiceChange:
    """Units are taken out of service, leave that account, or get a new date to be back by."""

    step: ServiceStep
    place: str
    date: date
    units: int
    until: datetime.date | None = None


@dataclass(frozen=True)
class Batch:
    """Units that are out of service together."""

    units: int
    until: date | None  # when they are due back
    in_turnaround: bool = False  # if so, they are back on that day without anyone saying so

    def is_overdue(self, today: date) -> bool:
        return self.until is not None and self.until < today

    def days_until_back(self, today: date) -> int | None:
        """As plans count on it. None of them is back today, or someone would have said so."""
        if self.until is None or self.is_overdue(today):
            return None
        return max((self.until - today).days, 1)


def under_repair(changes: Iterable[ServiceChange]) -> list[Batch]:
    """What one place's changes leave out of service. Those due first are the first to leave."""
    batches: list[Batch] = []
    for change in changes:
        if change.step != "out":
            batches = without_first(batches, change.units)
        if change.step != "back":
            batches.append(Batch(change.units, change.until))
        batches.sort(key=lambda batch: batch.until or date.max)
    return batches


def without_first(batches: Iterable[Batch], units: int) -> list[Batch]:
    left = []
    for batch in batches:
        taken = min(max(units, 0), batch.units)
        units -= taken
        left += [replace(batch, units=batch.units - taken)] if taken < batch.units else []
    return left


def units_in(batches: Iterable[Batch]) -> int:
    return sum(batch.units for batch in batches)
