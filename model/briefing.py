"""All that a day's report says. Runs store it, so a new field needs a default."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from model.outlook import Outlook
from model.position import Position
from model.scoring import Score

_MOST_NAMED = 12


@dataclass(frozen=True)
class Caveat:
    """A warning. One about regions lists them at its `{}`, so each can be told its own part."""

    text: str
    items: tuple[tuple[str, str], ...] = ()  # the region, and the words for it

    @classmethod
    def naming(cls, text: str, regions: Iterable[str]) -> Self:
        return cls(text, tuple((str(name), str(name)) for name in regions))

    def worded(self, most: int = _MOST_NAMED) -> str:
        if not self.items:
            return self.text
        listed = ", ".join(words for _, words in self.items[:most])
        more = f" and {len(self.items) - most:,} more" if len(self.items) > most else ""
        return self.text.replace("{}", listed + more, 1)

    @property
    def whole(self) -> str:
        return self.worded(len(self.items))


@dataclass(frozen=True)
class Source:
    feed: str
    name: str
    issued: date | None
    first_seen: date
    age: int  # in days, at the plan date


@dataclass(frozen=True)
class Earlier:
    """What the plan before this one said. The maps leave out the regions that it did not have."""

    date: date
    shared_days: int
    pencilled: dict[str, int]  # its net send for this plan's date, unless that was its own
    shortage: dict[str, float]  # over the shared days
    new_forecast: bool
    changed_settings: tuple[str, ...]
    days_without_plan: int


@dataclass(frozen=True)
class Briefing:
    outlook: Outlook
    position: Position  # of every region, those without a forecast included
    resource: str
    label: str | None
    alerts: dict[str, str]  # a few words for the subject, and a sentence for the top
    warnings: tuple[Caveat, ...]
    forecast_assumptions: tuple[str, ...]
    rules: tuple[str, ...]  # the policy, in sentences
    sources: tuple[Source, ...]
    tracked: tuple[str, ...]  # the regions whose scenarios start from reported need
    scores: tuple[Score, ...]
    earlier: Earlier | None
    version: str
    opens_books: bool = False  # no plan came before it, which a lost database also causes
    following: tuple[str, ...] = ()  # the regions that it was narrowed to

    @property
    def revised(self) -> bool:
        return self.earlier is not None and self.earlier.date == self.outlook.start

    def only(self, names: Collection[str]) -> Self:
        """The briefing about these regions alone. At least one of them must be in the plan."""
        warnings, unsorted, every = [], 0, self.position.names
        for caveat in self.warnings:
            if items := tuple(item for item in caveat.items if item[0] in names):
                warnings.append(replace(caveat, items=items))
            elif not caveat.items and not _named(caveat.text, every) <= set(names):
                unsorted += 1
            elif not caveat.items:
                warnings.append(caveat)
        if unsorted:
            text = f"The full report has {unsorted} more, about input that names other regions."
            warnings.append(Caveat(text))
        return replace(
            self,
            outlook=self.outlook.only(tuple(r for r in self.outlook.regions if r.name in names)),
            position=replace(
                self.position, regions=tuple(r for r in self.position.regions if r.name in names)
            ),
            warnings=tuple(warnings),
            tracked=tuple(name for name in self.tracked if name in names),
            scores=(),
            following=tuple(sorted(names)),
        )


def _named(text: str, names: Iterable[str]) -> set[str]:
    """The longest names go first, so that West Virginia is not also Virginia."""
    found = set()
    for name in sorted((name for name in names if name in text), key=len, reverse=True):
        text, times = re.subn(rf"(?<!\w){re.escape(name)}(?!\w)", " ", text)
        found |= {name} if times else set()
    return found
