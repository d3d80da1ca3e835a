"""The phase that a site is in. Runs and the log store it, so a new field needs a default."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Phase = Literal["standby", "active", "standing down"]


@dataclass(frozen=True)
class Incident:
    """A site that has never changed its phase is active, in an incident with no name."""

    phase: Phase = "active"
    name: str | None = None
    since: date | None = None  # the first day of this phase
    due: date | None = None  # in a stand-down, the day by which borrowed units must be home
    opened: date | None = None  # the incident's first day, unless it is as old as the books

    @property
    def on_standby(self) -> bool:
        return self.phase == "standby"

    def is_overdue(self, today: date) -> bool:
        return self.due is not None and self.due < today


ACTIVE = Incident()
