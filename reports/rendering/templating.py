"""The Jinja environment, its filters for numbers, dates and lists, and the Email type."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from typing import Any

import css_inline
from jinja2 import Environment, PackageLoader, StrictUndefined

from reports.rendering.status_marks import MARKS, SHADES, grid_cells, grid_key


@dataclass(frozen=True)
class Email:
    subject: str
    text: str
    html: str  # refers to its images as cid:NAME
    images: Mapping[str, bytes] = field(default_factory=dict)
    attachments: Mapping[str, str] = field(default_factory=dict)
    topics: tuple[str, ...] = ()  # of an operator's notice, by which chat and pagers are alerted


def amount(value: float) -> str:
    """Format a figure: whole from 10 up, with one decimal below that, and as 0 only if zero."""
    value = round(value, 6)  # so that 27.5 reads the same in whatever order it was summed
    if 0 < abs(value) < 0.05:
        return "<0.1"
    return f"{value:,.1f}".removesuffix(".0") if abs(value) < 10 else f"{value:,.0f}"


def signed(value: float) -> str:
    return ("+" if value > 0 else "-" if value < 0 else "") + amount(abs(value))


def plural(noun: str) -> str:
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return f"{noun}es" if noun.endswith(("s", "x", "sh", "ch")) else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def unit_days(unit: str) -> str:
    """The measure of shortage, such as "ventilator-days"."""
    return f"{unit}-days".replace(" ", "-")


def listed(words: Sequence[str], most: int | None = None) -> str:
    """Join words as 'a, b and c', or beyond `most` of them as 'a, b and 3 more'."""
    if most is not None and len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def tagged(tags: Iterable[str | None], subject: str) -> str:
    return "".join(f"[{tag}] " for tag in tags if tag) + subject


def short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


_TEMPLATES = Environment(
    loader=PackageLoader("reports"),
    autoescape=lambda name: bool(name and name.endswith(".html.j2")),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {
    "amount": amount,
    "signed": signed,
    "counted": counted,
    "day": short_date,
    "listed": listed,
    "unit_days": unit_days,
    "zip": zip,
}
# These are None unless a caller passes them. All but `label` come from the console.
_TEMPLATES.globals |= dict.fromkeys(["label", "site_label", "in_console", "menu", "region_url"])
_TEMPLATES.globals |= {"marks": MARKS, "shades": SHADES}
_TEMPLATES.globals |= {"grid_cells": grid_cells, "grid_key": grid_key}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def preload_templates(*templates: str) -> None:
    """Import matplotlib and compile these templates now, so that the first render is quick."""
    import_module("reports.rendering.charts")
    for template in ("shared/page.html.j2", *templates):
        _TEMPLATES.get_template(template)


def inline_styles(html: str) -> str:
    """Copy the style sheet into style attributes, since many mail clients drop style sheets."""
    return css_inline.inline(html, keep_uninlined_css="at_rules", minify_css=True)


def with_embedded_images(html: str, images: Mapping[str, bytes]) -> str:
    """Replace each cid:NAME reference with its image, to make one file that a browser can open."""
    for name, png in images.items():
        html = html.replace(
            f'"cid:{name}"', f'"data:image/png;base64,{base64.b64encode(png).decode()}"'
        )
    return html
