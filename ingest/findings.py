"""The notices that a reader collects about a file, and helpers for wording them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from model.notice import Notice


@dataclass
class Findings:
    """The notices about a file that could be read."""

    notices: list[Notice] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Record that something was skipped or repaired without harm."""
        self.notices.append(Notice(text, audience="operator", severity="note"))

    def assume(self, text: str) -> None:
        """Record an assumption, such as a setting, that shaped the numbers."""
        self.notices.append(Notice(text, severity="note"))

    def warn(self, text: str) -> None:
        """Warn planners about a file that is still usable."""
        self.notices.append(Notice(text))

    def warn_misread(self, text: str, topic: str, *more_topics: str) -> None:
        """Warn that the file may have been misread, in a way that could change an order.

        Every report repeats the warning while it lasts. Operators are emailed only when one of its
        topics is new, so a topic must not hold a file name or a row number.
        """
        self.notices.append(Notice(text, audience="operator", topics=(topic, *more_topics)))

    def fault(self, *texts: str) -> None:
        """Record faults, which quarantine the file until an operator accepts it."""
        self.notices += [Notice(text, audience="operator", severity="fault") for text in texts]

    @property
    def notes(self) -> list[str]:
        return [n.text for n in self.notices if n.severity == "note" and not n.is_assumption]

    @property
    def assumptions(self) -> list[str]:
        return [n.text for n in self.notices if n.is_assumption]

    @property
    def warnings(self) -> list[str]:
        return [n.text for n in self.notices if n.severity == "warning"]

    @property
    def faults(self) -> list[str]:
        return [n.text for n in self.notices if n.severity == "fault"]


def first_few(items: Iterable[object], limit: int = 5) -> str:
    """Return a list in words, such as 'a, b, c and 4 more'."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def quoted(items: Iterable[object], limit: int = 5) -> str:
    return first_few((f'"{item}"' for item in items), limit)


def row_numbers(numbers: Iterable[int]) -> str:
    """Return row numbers in words, such as 'row 4' or 'rows 4, 9 and 2 more'."""
    distinct = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(distinct) > 1)} {first_few(distinct)}"
