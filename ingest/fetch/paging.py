"""Download all pages of a reply, and join them into one document."""

import codecs
import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode, urljoin, urlsplit

from ingest.feed_settings import Feed
from ingest.fetch.document import Document, Download, origin
from ingest.fetch.service_reply import ReplyPage
from model.errors import Failure

SOCRATA_ROWS = 1000  # what it gives unless asked for more, with no mark that more exist
_SOCRATA_PATH = re.compile(r"/resource/\w{4}-\w{4}(\.\w+)?$")
_SOCRATA_PAGE = 50_000


def all_pages(url: str, feed: Feed, get: Callable[[str], Download]) -> Document:
    first = get(url)
    document = first.document
    wrapped = document.data[:100].lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"{")
    if not (first.next_link or _socrata_limits(first) or wrapped):
        return document
    try:
        bodies = _follow(first, url, feed, get)
        if len(bodies) == 1 and bodies[0].data is document.data:
            return document
        # The first page's validators say nothing of the others.
        return replace(document, data=_joined(bodies), etag=None, last_modified=None, paged=True)
    except Failure as failure:
        # Never NotThere: a missing page must not pass for a day without a release.
        raise Failure(f"{document.name}: comes in pages, and not all came. {failure}") from None


def _follow(
    answer: Download, url: str, feed: Feed, get: Callable[[str], Download]
) -> list["_Body"]:
    homes = {origin(answer.url): answer.url, origin(url): url}
    body, limits = _Body(answer.document.data), _socrata_limits(answer)
    if len(body.records) in limits:
        answer = get(_in_order(answer.url))
        body = _Body(answer.document.data)
    skipped = _number(answer.url, "offset") + _number(answer.url, "$skip")
    bodies, digests = [body], {answer.document.digest}
    size, rows = len(body.data), len(body.records)
    while following := _next_url(answer, body, skipped + rows, len(body.records) in limits):
        answer = get(_at_home(following, homes))
        before, body = body, _Body(answer.document.data)
        if answer.document.digest in digests or (body.records and body.records == before.records):
            raise Failure("The server sends the same page again. Ask it for all rows at once.")
        bodies.append(body)
        digests.add(answer.document.digest)
        size, rows = size + len(body.data), rows + len(body.records)
        if size > feed.max_download_mb * 1e6:
            raise Failure(f"They pass {feed.section}.max_download_mb ({feed.max_download_mb:g}).")
        if rows > feed.max_rows:
            raise Failure(f"They pass {feed.section}.max_rows ({feed.max_rows:,}).")
    if (total := bodies[0].page.total) and skipped + rows < total:
        raise Failure(f"The server announced {total:,} rows and sent {rows:,}.")
    return bodies


class _Body:
    """One page's records: JSON values, or the lines of delimited text below its header."""

    def __init__(self, data: bytes) -> None:
        self.data, self.page, self.header = data, ReplyPage(None), ""
        self.records: list[Any] = []
        self.joinable = True
        try:
            self.page = ReplyPage(json.loads(data))
            self.records, self.joinable = self.page.records or [], self.page.records is not None
        except (ValueError, RecursionError):
            self.joinable = b"\0" not in data and not data.lstrip().startswith((b"[", b"{", b"<"))
            if self.joinable and data.strip():
                self.header, *self.records = _lines(data.decode("latin-1"))


def _lines(text: str) -> list[str]:
    """One for each record, though a quoted cell may hold line breaks."""
    lines = io.StringIO(text, newline="").readlines()
    reader, start, records = csv.reader(lines), 0, []
    try:
        for cells in reader:
            if cells:
                records.append("".join(lines[start : reader.line_num]).rstrip("\r\n"))
            start = reader.line_num
    except csv.Error as error:
        raise Failure(f"A page cannot be read ({error}).") from None
    return records


def _joined(bodies: list[_Body]) -> bytes:
    header = bodies[0].header
    if any(not body.joinable or (body.header and body.header != header) for body in bodies):
        raise Failure("Only pages of JSON, or of CSV under one header, can be joined.")
    records = [record for body in bodies for record in body.records]
    if header:
        return "\n".join([header, *records, ""]).encode("latin-1")
    return json.dumps(records).encode()


def _next_url(answer: Download, body: _Body, seen: int, is_full: bool) -> str | None:
    page, url, count = body.page, answer.url, len(body.records)
    if answer.next_link:
        return urljoin(url, answer.next_link)
    if is_full:
        return _with(url, {"$offset": _number(url, "$offset") + count})
    if not page.has_more(seen):
        return None
    if page.next_link and (count or page.total is None):
        return urljoin(url, page.next_link)
    if count and page.is_arcgis:
        offset = _number(url, "resultOffset") + count
        return _with(url, {"resultOffset": offset, "resultRecordCount": None})
    if count and page.total:
        key = "$skip" if "@odata.count" in page.reply else "offset"
        return _with(url, {key: seen})
    raise Failure("The server says that rows are left, and gives no way to them.")


def _at_home(url: str, homes: dict[tuple[str, str | None, int], str]) -> str:
    """The next page's URL with the feed's login, if it stays at the feed's origin."""
    try:
        home = homes[origin(url)]
    except (KeyError, ValueError):
        raise Failure("The next page is at another origin, so it is not fetched.") from None
    return urlsplit(url)._replace(netloc=urlsplit(home).netloc).geturl()


def _socrata_limits(answer: Download) -> set[int]:
    """The lengths at which a page may be cut. A `$query` takes no paging parameters."""
    is_socrata = answer.from_socrata or _SOCRATA_PATH.search(urlsplit(answer.url).path)
    if not is_socrata or "$query" in _query(answer.url):
        return set()
    return {SOCRATA_ROWS, _SOCRATA_PAGE, _number(answer.url, "$limit")} - {0}


def _in_order(url: str) -> str:
    """Socrata's pages are stable only under an order without ties."""
    query = _query(url)
    unique, order = query.get("$group", ":id"), query.get("$order")
    if order is None or unique not in order:
        order = f"{order},{unique}" if order else unique
    return _with(url, {"$order": order, "$limit": _SOCRATA_PAGE})


def _query(url: str) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(url).query))


def _number(url: str, key: str) -> int:
    value = _query(url).get(key, "")
    return int(value) if value.isdecimal() else 0


def _with(url: str, values: dict[str, Any]) -> str:
    """None takes a key out. The rest of the query stays exactly as it was written."""
    parts = urlsplit(url)
    kept = [p for p in parts.query.split("&") if p and unquote(p.partition("=")[0]) not in values]
    added = urlencode(
        {k: v for k, v in values.items() if v is not None}, safe="$:,", quote_via=quote
    )
    return parts._replace(query="&".join([*kept, added])).geturl()
