"""The notices that a reader collects about a file, and helpers for wording them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from model.errors import on_one_screen
from model.notice import Notice, Severity
from model.notice_kinds import Kind


@dataclass
class Findings:
    """The notices about a file that could be read."""

    notices: list[Notice] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Record that something was skipped or repaired without harm."""
        self.notices.append(_finding(text, "note").for_operator())

    def assume(self, text: str) -> None:
        """Record an assumption, such as a setting, that shaped the numbers."""
        self.notices.append(_finding(text, "note"))

    def warn(self, text: str) -> None:
        """Warn planners about a file that is still usable."""
        self.notices.append(_finding(text, "warning"))

    def warn_misread(self, text: str, topic: str, *more_topics: str) -> None:
        """Warn that the file may have been misread, in a way that could change an order.

        Every report repeats the warning while it lasts. Operators are emailed only when one of its
        topics is new, so a topic must not hold a file name or a row number.
        """
        self.notices.append(_finding(text, "warning").for_operator(topic, *more_topics))

    def fault(self, *texts: str) -> None:
        """Record faults, which quarantine the file until an operator accepts it."""
        self.notices += [_finding(text, "fault").for_operator() for text in texts]

    @property
    def notes(self) -> list[str]:
        return _texts(n for n in self.notices if n.severity == "note" and not n.is_assumption)

    @property
    def assumptions(self) -> list[str]:
        return _texts(n for n in self.notices if n.is_assumption)

    @property
    def warnings(self) -> list[str]:
        return _texts(n for n in self.notices if n.severity == "warning")

    @property
    def faults(self) -> list[str]:
        return on_one_screen(_texts(n for n in self.notices if n.severity == "fault"))


def _finding(text: str, severity: Severity) -> Notice:
    """A reader's words are about a file, like those of its errors. No region is shown them."""
    return replace(Notice.of(Kind.TEXT, text=text), severity=severity)


def _texts(findings: Iterable[Notice]) -> list[str]:
    return [str(finding.values["text"]) for finding in findings]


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
