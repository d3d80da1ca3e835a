"""The one type for whatever ventplan has to tell a person. Runs store it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

Audience = Literal["planner", "operator"]  # who can act on it
# A note did no harm. A warning may change an order. An alert must not be missed, so it goes in the
# subject. A fault keeps a file out of the plan until an operator accepts it.
Severity = Literal["note", "warning", "alert", "fault"]
_MOST_NAMED = 12


@dataclass(frozen=True)
class Notice:
    """One about regions lists them at its `{}`, so that each can be told its own part.

    Words that two regions share, such as a loan between them, are said once.
    """

    text: str
    regions: tuple[tuple[str, str], ...] = ()  # the region, and the words for it
    audience: Audience = "planner"
    severity: Severity = "warning"
    headline: str = ""  # an alert's few words in the subject
    # A doubt about an input is mailed to operators once, not daily. Its words change with the
    # file's name and rows, so it is known again by these.
    topics: tuple[str, ...] = ()

    @classmethod
    def naming(cls, text: str, regions: Iterable[str]) -> Self:
        return cls(text, tuple((str(name), str(name)) for name in regions))

    def worded(self, most: int = _MOST_NAMED) -> str:
        if not self.regions:
            return self.text
        first = {words: region for region, words in reversed(self.regions)}
        once = [words for region, words in self.regions if first[words] == region]
        more = f" and {len(once) - most:,} more" if len(once) > most else ""
        return self.text.replace("{}", ", ".join(once[:most]) + more, 1)

    @property
    def full_text(self) -> str:
        return self.worded(len(self.regions))

    @property
    def is_assumption(self) -> bool:
        """A note for planners says what the figures take for granted."""
        return (self.audience, self.severity) == ("planner", "note")


def drop_empty(notices: Iterable[Notice]) -> list[Notice]:
    """Of notices that list regions, those whose list is not empty."""
    return [notice for notice in notices if notice.regions]


def operator_troubles(notices: Iterable[Notice]) -> list[str]:
    """What an operator must act on."""
    lasting = (n for n in notices if n.severity != "note" and not n.topics)
    return [n.full_text for n in lasting if n.audience == "operator"]
