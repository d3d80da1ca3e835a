"""What a reader has to say about a file, and words to say it with."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Findings:
    """What a reader has to say about a file that it could read."""

    notes: list[str] = field(default_factory=list)  # skipped or repaired without harm
    warnings: list[str] = field(default_factory=list)  # usable, but planners should know
    faults: list[str] = field(default_factory=list)  # quarantines the file until it is accepted
    assumptions: list[str] = field(default_factory=list)  # settings that shaped the numbers


def some(items: Iterable[object], limit: int = 5) -> str:
    """'a, b, c and 4 more'."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def rows(numbers: Iterable[int]) -> str:
    """'row 4' or 'rows 4, 9 and 2 more'."""
    distinct = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(distinct) > 1)} {some(distinct)}"
