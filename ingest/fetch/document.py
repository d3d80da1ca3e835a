"""`Document`, a file's bytes as they arrived, and helpers for the names and URLs of sources."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from urllib.parse import urlsplit

from model.errors import Failure

_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_TABLE_NAME = re.compile(r"\.(csv|tsv|txt|xls[xmb]?|ods|jsonl?|parquet|gz|zip)$", re.IGNORECASE)
_MALFORMED = "a malformed URL"


@dataclass(frozen=True)
class Document:
    name: str  # safe to show: never holds a password or a query string
    data: bytes
    issued: date | None = None  # the release date, where the name or the folder gives one
    url_key: str | None = None  # a hash of the full URL, under which the next two are cached
    etag: str | None = None
    last_modified: str | None = None
    picked_by_date: bool = False  # chosen from dated releases, so `issued` dates its content too
    paged: bool = False  # joined from all the pages of a reply

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


Cache = Callable[[str], Document | None]  # finds the last download by its `url_key`


@dataclass(frozen=True)
class Download:
    """One HTTP response, with what is needed to find its next page."""

    document: Document
    url: str  # after redirects, and with its secrets
    next_link: str | None
    from_socrata: bool


class NotFound(Failure):
    """The server has no such file."""


def origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def is_url(source: str) -> bool:
    return bool(re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", source))


def lacks_scheme(source: str) -> bool:
    """Return whether a path holds a query or a login, like a URL typed without `https://`."""
    return not is_url(source) and bool(re.search(r"\?[\w-]+=|[^/@]:[^/@]+@", source))


def redacted(source: str) -> str:
    """A URL without the parts that can hold a secret."""
    if not is_url(source):
        return _MALFORMED if lacks_scheme(source) else source
    try:
        parts = urlsplit(source)
        _ = parts.port  # a password with a bare "/" is taken for the port, and the rest for a path
    except ValueError:
        return _MALFORMED
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def is_table_name(name: str) -> bool:
    hidden = name.rpartition("/")[2].startswith((".", "~$"))
    return not hidden and bool(_TABLE_NAME.search(name))


def date_in(name: str) -> date | None:
    """The first date in a file's or folder's name."""
    for year, _, month, day in _DATE_IN_NAME.findall(name):
        try:
            return date(int(year), int(month), int(day))
        except ValueError:
            continue
    return None
