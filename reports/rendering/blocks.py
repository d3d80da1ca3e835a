"""The blocks that every mail is a list of. Its HTML part and its text part both show that list.

`templates/mail/message.html.j2` draws each kind of block, and `plain_text.py` writes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from model.display.region_status import RegionStatus

Style = Literal["", "lead", "small", "news", "warning", "alert", "quoted"]


class Span(NamedTuple):
    """Words that are set apart within a line."""

    text: str
    url: str | None = None
    bold: bool = False
    is_place: bool = False  # in the console, it links to that region's page


Line = str | Sequence[str | Span]


def bold(text: str) -> Span:
    return Span(text, bold=True)


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[1, 2, 3] = 2


class Paragraph:
    """Its lines are kept apart. A `quoted` one, such as an error, is never wrapped."""

    def __init__(self, *lines: Line, style: Style = "") -> None:
        self.lines = [[line] if isinstance(line, str) else line for line in lines if line]
        self.style = style


class OrderRow(NamedTuple):
    what: Sequence[str | Span]
    arrives: date | None
    number: int | None
    why: str
    url: str | None


@dataclass(frozen=True)
class OrderList:
    title: str
    rows: Sequence[OrderRow]


@dataclass(frozen=True)
class Table:
    """Its first column is words, and the others are figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Grid:
    regions: list[RegionStatus]
    dates: Sequence[date]
    week_days: int


@dataclass(frozen=True)
class Chart:
    """The text part leaves it out, so a paragraph beside it must give its main figures."""

    name: str
    alt: str


Block = Heading | Paragraph | OrderList | Table | Grid | Chart
