"""What came of sending the outbox."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class DispatchResult:
    sent_to: list[str] = field(default_factory=list)  # who was sent the plan, whole or regional
    page: Path | None = None  # the report, if it went to the folder
    errors: list[str] = field(default_factory=list)
    worth_retrying: bool = False

    def add_error(self, error: str, permanent: bool = False) -> None:
        if error not in self.errors:
            self.errors.append(error)
        self.worth_retrying |= not permanent
