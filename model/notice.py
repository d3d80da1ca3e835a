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
    """A note, warning, alert or fault.

    If it is about regions, `text` holds `{}` where they are listed. A reader who follows only some
    regions can then be shown those alone. Words that two regions share are listed once.
    """

    text: str
    regions: tuple[tuple[str, str], ...] = ()  # the region, and the words for it
    audience: Audience = "planner"
    severity: Severity = "warning"
    headline: str = ""  # an alert's few words in the subject
    # A warning that a file may be misread is mailed to operators once, not daily. Its text changes
    # with the file's name and rows, so these keys are what identifies it.
    topics: tuple[str, ...] = ()
    # A minor warning is background. Any other could make today's orders wrong, so it comes first.
    minor: bool = False
    # A doubt about regions' figures. Its first sentence is also printed beside their orders.
    is_doubt: bool = False

    @classmethod
    def naming(cls, text: str, regions: Iterable[str], minor: bool = False) -> Self:
        return cls(text, tuple((str(name), str(name)) for name in regions), minor=minor)

    def worded(self, most: int = _MOST_NAMED) -> str:
        """The text, with at most `most` of its regions filled in."""
        if not self.regions:
            return self.text
        first = {words: region for region, words in reversed(self.regions)}
        once = [words for region, words in self.regions if first[words] == region]
        more = f" and {len(once) - most:,} more" if len(once) > most else ""
        return self.text.replace("{}", ", ".join(once[:most]) + more, 1)

    @property
    def full_text(self) -> str:
        return self.worded(len(self.regions))

    def first_sentence(self, words: str) -> str:
        """The start of the text, about one region alone."""
        return f"{self.text.partition('. ')[0].rstrip('.')}.".replace("{}", words, 1)

    @property
    def is_assumption(self) -> bool:
        """A note for planners says what the figures take for granted."""
        return (self.audience, self.severity) == ("planner", "note")


def drop_empty(notices: Iterable[Notice]) -> list[Notice]:
    """The notices that list at least one region."""
    return [notice for notice in notices if notice.regions]


def operator_troubles(notices: Iterable[Notice]) -> list[str]:
    """The texts of the notices that an operator must act on, and is reminded of daily."""
    lasting = (n for n in notices if n.severity != "note" and not n.topics)
    return [n.full_text for n in lasting if n.audience == "operator"]
