"""Templates to finished pages and letters."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import css_inline
from jinja2 import Environment, PackageLoader, StrictUndefined


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str  # refers to its images as cid:NAME
    images: Mapping[str, bytes] = field(default_factory=dict)
    attachments: Mapping[str, str] = field(default_factory=dict)


def amount(value: float) -> str:
    """Whole numbers, but a small expected value keeps a decimal, and only zero reads as 0."""
    if 0 < abs(value) < 0.05:
        return "<0.1"
    return f"{value:,.1f}".removesuffix(".0") if abs(value) < 10 else f"{value:,.0f}"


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
    "day": short_date,
    "percent": lambda share, digits=0: f"{share:.{digits}%}",
    "signed_percent": lambda share: f"{share:+.0%}",
}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def for_mail(html: str) -> str:
    """Many mail clients drop style sheets."""
    return css_inline.inline(html, load_remote_stylesheets=False, minify_css=True)


def standalone(html: str, images: Mapping[str, bytes]) -> str:
    """One file that a browser can open."""
    for name, png in images.items():
        html = html.replace(
            f'"cid:{name}"', f'"data:image/png;base64,{base64.b64encode(png).decode()}"'
        )
    return html
