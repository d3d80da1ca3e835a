"""Recognises a data service's reply as an error message, or as one page of several."""

import json
import re
from dataclasses import dataclass
from typing import Any

LONGEST_ERROR = 65_536
_XML_ERROR = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?<(?:\w+:)?error\b.*?message[^>]*>([^<]+)", re.I | re.S
)
_TEXT_KEYS = ("message", "error_description", "detail", "details", "description", "title", "value")
_STATUS_KEYS = {"code", "status", "type", "result", "success", "statusCode", "errorCode"}

_ENVELOPES = ("result", "d", "properties", "meta", "links", "_links", "paging", "pagination")
_RECORD_KEYS = ("features", "records", "value", "results", "data", "items", "rows", "epidata")
_NEXT_LINK_KEYS = ("@odata.nextLink", "odata.nextLink", "__next", "nextLink", "next_page_url")
_TOTAL_KEYS = ("@odata.count", "totalRecords", "totalFeatures", "total_rows")
_MORE_FLAGS = ("exceededTransferLimit", "has_more", "hasMore", "truncated")
_CURSORS = ("nextPageToken", "next_cursor")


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

    @property
    def _envelopes(self) -> list[dict[str, Any]]:
        found = [self._top]
        for envelope in found:
            found += [envelope[key] for key in _ENVELOPES if isinstance(envelope.get(key), dict)]
        return found

    def _first(self, *keys: str) -> Any:
        return next((part[key] for part in self._envelopes for key in keys if part.get(key)), None)

    @property
    def records(self) -> list[Any] | None:
        if isinstance(self.reply, list):
            return self.reply
        named = [part.get(key) for part in self._envelopes for key in _RECORD_KEYS]
        any_name = list(self._top.values())
        for candidates in (named, any_name):
            if len(lists := [value for value in candidates if isinstance(value, list)]) == 1:
                return lists[0]
        return None

    @property
    def is_arcgis(self) -> bool:
        return bool(self._first("exceededTransferLimit"))

    @property
    def _ckan(self) -> dict[str, Any]:
        result = self._top.get("result")
        return result if isinstance(result, dict) and "records" in result else {}

    @property
    def total(self) -> int | None:
        """The number of records in all pages, if stated.

        A bare `total` is trusted only from CKAN, since elsewhere it may count ventilators.
        """
        if self.records is None or self._ckan.get("total_was_estimated"):
            return None
        opendatasoft = "results" in self._top and self._top.get("total_count")
        stated = str(self._ckan.get("total") or opendatasoft or self._first(*_TOTAL_KEYS))
        return int(stated) if stated.isdecimal() else None

    @property
    def next_link(self) -> str | None:
        if isinstance(link := self._first(*_NEXT_LINK_KEYS), str):
            return link
        link = self._first("next")
        if isinstance(links := self._first("links"), list):
            link = next((a for a in links if isinstance(a, dict) and a.get("rel") == "next"), link)
        link = link.get("href") if isinstance(link, dict) else link
        return link if isinstance(link, str) and re.match(r"https?:|/|.*\?.*=", link) else None

    def has_more(self, seen: int) -> bool:
        """Whether records are left once `seen` of them have come, this page's included."""
        delphi = "epidata" in self._top and self._top.get("result") == 2
        if delphi or self._first(*_MORE_FLAGS) is True or isinstance(self._first(*_CURSORS), str):
            return True
        if self.total is not None and (self._ckan or seen < self.total):
            return seen < self.total
        if self._ckan:  # CKAN links to a next page even from its last
            return len(self.records or ()) == self._ckan.get("limit")
        return self.next_link is not None
