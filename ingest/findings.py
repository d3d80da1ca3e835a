"""What a reader has to say about a file, and words to say it with."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from model.notice import Notice


@dataclass
class Findings:
    """The notices about a file that could be read."""

    notices: list[Notice] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Something was skipped or repaired without harm."""
        self.notices.append(Notice(text, audience="operator", severity="note"))

    def assume(self, text: str) -> None:
        """A setting shaped the numbers."""
        self.notices.append(Notice(text, severity="note"))

    def warn(self, text: str) -> None:
        """The file is usable, but planners should know."""
        self.notices.append(Notice(text))

    def doubt(self, text: str, topic: str, *more: str) -> None:
        """Something was guessed, dropped or left unread that could change an order.

        Every report warns of it while it lasts. Operators are mailed when a topic is new.
        """
        self.notices.append(Notice(text, audience="operator", topics=(topic, *more)))

    def fault(self, *texts: str) -> None:
        """The file is quarantined until it is accepted."""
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
    """'a, b, c and 4 more'."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def quoted(items: Iterable[object], limit: int = 5) -> str:
    return first_few((f'"{item}"' for item in items), limit)


def row_numbers(numbers: Iterable[int]) -> str:
    """'row 4' or 'rows 4, 9 and 2 more'."""
    distinct = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(distinct) > 1)} {first_few(distinct)}"
