"""Recognises a data service's reply as an error message, or as one page of several."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

LONGEST_ERROR = 65_536
_XML_ERROR = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?<(?:\w+:)?error\b.*?message[^>]*>([^<]+)", re.I | re.S
)
_TEXT_KEYS = ("message", "error_description", "detail", "details", "description", "title", "value")
_STATUS_KEYS = {"code", "status", "type", "result", "success", "statusCode", "errorCode"}

# Services spell the same key in many ways, so keys are compared as their small letters alone.
_PAGERS = ("paging", "pagination", "pager", "pageinfo", "page", "cursors")
_ENVELOPES = (
    *_PAGERS,
    "result",
    "d",
    "properties",
    "meta",
    "metadata",
    "links",
    "info",
    "listgrid",
)
_RECORD_KEYS = "features|records|value|results|data|items|rows|epidata"
_NEXT_KEYS = "(odata)?next(page|records)?(link|url|uri|href)?"
_CURSOR_KEYS = "next(page)?(token|cursor|offset|number)|continuation(token)?"
_MORE_FLAGS = "exceededtransferlimit|(has)?more(results|records)?|hasnext(page)?|.*truncated"
_TOTAL_KEYS = "odatacount|total(records|features|rows|results|elements)|numbermatched"
_PAGE_KEYS = "(current)?page(number)?"
_PAGE_COUNT_KEYS = "pagecount|(total|num)?pages|lastpage"
_DHIS2_ID = re.compile(r"[A-Za-z][A-Za-z0-9]{10}")

# RFC 8288: a target in angle brackets, then parameters, whose quoted values may hold anything.
_LINK = re.compile(r'<([^>]*)>((?:"(?:\\.|[^"\\])*"|[^"<])*)')
_LINK_PARAMETER = re.compile(r';\s*([\w*-]+)\s*=\s*("(?:\\.|[^"\\])*"|[^;,]*)')


def next_in_link_header(header: str) -> str | None:
    """Return the target whose relations include "next". requests misses most legal spellings."""
    for target, parameters in _LINK.findall(header):
        for name, value in _LINK_PARAMETER.findall(parameters):
            if name.lower() == "rel" and "next" in value.lower().strip("\"' ").split():
                return str(target).strip()
    return None


def service_error(body: str) -> str | None:
    """Return the service's error message, or None if the body is not an error."""
    if len(body) > LONGEST_ERROR:
        return None
    try:
        message = _json_error(json.loads(body))
    except (ValueError, RecursionError):
        message = match[1] if (match := _XML_ERROR.match(body)) else None
    return message and " ".join(message.split())


def _json_error(reply: Any) -> str | None:
    if not isinstance(reply, dict):
        return None
    for key in ("error", "errors", "odata.error"):
        if (message := _message_in(reply.get(key))).lower() not in ("", "0", "false", "none", "ok"):
            return " ".join(filter(None, [message, _message_in(reply)]))
    failed = (
        reply.get("error") is True
        or reply.get("success") is False
        or reply.get("status") in ("error", "fail", "failed")
        or reply.get("result") in (-1, -2)  # Delphi's Epidata
    )
    if failed:
        return _message_in(reply) or json.dumps(reply)
    holds_data = any(isinstance(value, list | dict) and value for value in reply.values())
    if holds_data or not reply.keys() <= {*_STATUS_KEYS, *_TEXT_KEYS}:
        return None
    return _message_in(reply) or None


def _message_in(error: Any) -> str:
    if isinstance(error, list):
        return " ".join(filter(None, map(_message_in, error)))
    if isinstance(error, dict):
        message = _message_in([error.get(key) for key in _TEXT_KEYS])
        return f"{message} (code {error['code']})" if message and error.get("code") else message
    return error if isinstance(error, str) else ""


@dataclass(frozen=True)
class ReplyPage:
    """A JSON reply in which a service such as ArcGIS, CKAN or OData wraps a page of records."""

    reply: Any

    @property
    def _top(self) -> dict[str, Any]:
        return self.reply if isinstance(self.reply, dict) else {}

    @cached_property
    def _fields(self) -> list[tuple[str, str, Any]]:
        """The envelope, key and value of each field around the records."""
        fields = [("", _plain(key), value) for key, value in self._top.items()]
        for _, envelope, inner in fields:
            if envelope in _ENVELOPES and isinstance(inner, dict):
                fields += [(envelope, _plain(key), value) for key, value in inner.items()]
        return fields

    def _values(self, keys: str, within: Sequence[str] = ("", *_ENVELOPES)) -> list[Any]:
        """The values of the fields whose key matches the pattern `keys`."""
        return [v for at, key, v in self._fields if at in within and re.fullmatch(keys, key)]

    @property
    def records(self) -> list[Any] | None:
        if isinstance(self.reply, list):
            return self.reply
        if self.grid is not None:
            return self.grid
        for candidates in (self._values(_RECORD_KEYS), self._top.values()):
            if len(lists := [value for value in candidates if isinstance(value, list)]) == 1:
                return lists[0]
        return None

    @cached_property
    def grid(self) -> list[dict[str, Any]] | None:
        """DHIS2's `headers` and `rows` as records, with its names in place of its ids."""
        grid = self._top.get("listGrid", self._top)
        parts = [grid.get(key) for key in ("headers", "rows")] if isinstance(grid, dict) else [None]
        if not all(isinstance(part, list) for part in parts):
            return None
        headers, rows = grid["headers"], grid["rows"]
        if not all(isinstance(row, list) and len(row) == len(headers) for row in rows):
            return None
        labels = [
            str(h.get("name") or h.get("column") if isinstance(h, dict) else h) for h in headers
        ]
        items = next((v for v in self._values("items", ["metadata"]) if isinstance(v, dict)), {})
        names: dict[str, str] = {
            key: str(item.get("name", key))
            for key, item in items.items()
            if _DHIS2_ID.fullmatch(key) and isinstance(item, dict)
        }
        return [
            {names.get(key, key): names.get(str(v), v) for key, v in zip(labels, row, strict=True)}
            for row in rows
        ]

    @property
    def is_arcgis(self) -> bool:
        return any(self._values("exceededtransferlimit"))

    @property
    def is_odata(self) -> bool:
        return bool(self._values("odatacount"))

    @property
    def _ckan(self) -> dict[str, Any]:
        result = self._top.get("result")
        return result if isinstance(result, dict) and "records" in result else {}

    @property
    def total(self) -> int | None:
        """The number of records in all pages, if stated.

        A bare `total` is trusted only from CKAN or a pager, since it may count ventilators.
        """
        if self.records is None or self._ckan.get("total_was_estimated"):
            return None
        # Opendatasoft and DKAN
        beside_results = self._values("(total)?count", [""]) if "results" in self._top else []
        in_pager = self._values("total(count)?", _PAGERS)
        return _number(
            [self._ckan.get("total"), *beside_results, *self._values(_TOTAL_KEYS), *in_pager]
        )

    @property
    def next_link(self) -> str | None:
        links = self._values(_NEXT_KEYS)
        for listed in self._values("links?"):
            if isinstance(listed, list):
                links += [a for a in listed if isinstance(a, dict) and "next" in a.values()]
        for link in links:
            url = link.get("href", link.get("url")) if isinstance(link, dict) else link
            if isinstance(url, str) and re.match(r"https?:|/|.*\?.*=", url):
                return url
        return next((v for v in self._values("(odata)?nextlink") if v and isinstance(v, str)), None)

    @property
    def next_page_number(self) -> int | None:
        page, pages = _number(self._values(_PAGE_KEYS)), _number(self._values(_PAGE_COUNT_KEYS))
        return page + 1 if page and pages and page < pages else None

    def has_more(self, seen: int) -> bool:
        """Whether records are left once `seen` of them have come, this page's included."""
        delphi = "epidata" in self._top and self._top.get("result") == 2
        flags = {str(flag).lower() for flag in self._values(_MORE_FLAGS)}
        if delphi or "true" in flags or self.next_page_number:
            return True
        if self.total is not None and (self._ckan or seen < self.total):
            return seen < self.total
        if self._ckan:  # CKAN links to a next page even from its last
            return len(self.records or ()) == self._ckan.get("limit")
        onward = self._values(f"{_NEXT_KEYS}|{_CURSOR_KEYS}")
        cursors = [v for v in onward if isinstance(v, str | int) and v]
        return bool(self.next_link or (cursors and self.records is not None))


def _plain(key: str) -> str:
    """The key's small letters. OData 4.01 may write `@count` for `@odata.count`."""
    return re.sub("[^a-z]", "", re.sub(r"^@(?!odata)", "odata", key.lower()))


def _number(values: list[Any]) -> int | None:
    """The first of the values that is a whole number above zero."""
    return next((int(v) for v in map(str, values) if v.isdecimal() and int(v)), None)
