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

SOCRATA_ROWS = 1000  # Socrata's default page size; nothing in its reply shows that more exist
_DKAN_ROWS = 500  # likewise, in CSV or where its `count` is turned off
_DKAN_PATH = re.compile(r"/api/1/datastore/query(?!.*/download$)")
_SOCRATA_PATH = re.compile(r"/resource/\w{4}-\w{4}(\.\w+)?$")
_SODA_3_PATH = re.compile(r"/api/v3/views/\w{4}-\w{4}/query(\.\w+)?$")
_SOCRATA_PAGE_ROWS = 50_000


def all_pages(url: str, feed: Feed, get: Callable[[str], Download]) -> Document:
    """Return the document at the URL, with its pages joined. A missing page raises `Failure`."""
    first = get(url)
    document = first.document
    is_json_object = document.data[:100].lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"{")
    if not (first.next_link or _silent_limits(first) or is_json_object):
        return document
    try:
        bodies = _fetch_pages(first, url, feed, get)
        if len(bodies) == 1 and bodies[0].data is document.data:
            return document
        # The first page's ETag and date do not show whether the other pages changed.
        return replace(document, data=_joined(bodies), etag=None, last_modified=None, paged=True)
    except Failure as failure:
        # Never NotFound: a missing page must not pass for a day without a release.
        raise Failure(f"{document.name}: comes in pages, and not all came. {failure}") from None


def _fetch_pages(
    download: Download, url: str, feed: Feed, get: Callable[[str], Download]
) -> list["_PageBody"]:
    feed_urls = {origin(download.url): download.url, origin(url): url}
    body, limits = _PageBody(download.document.data), _silent_limits(download)
    if ordered := _in_stable_order(download.url, body, len(body.records) in limits):
        download = get(ordered)
        body = _PageBody(download.document.data)
    skipped = _query_number(download.url, "offset") + _query_number(download.url, "$skip")
    bodies, digests = [body], {download.document.digest}
    size, rows = len(body.data), len(body.records)
    while next_url := _next_url(download, body, skipped + rows, len(body.records) in limits):
        download = get(_with_feed_login(next_url, feed_urls))
        previous, body = body, _PageBody(download.document.data)
        same_records = body.records and body.records == previous.records
        if same_records or download.document.digest in digests:
            raise Failure("The server sends the same page again. Ask it for all rows at once.")
        bodies.append(body)
        digests.add(download.document.digest)
        size, rows = size + len(body.data), rows + len(body.records)
        if size > feed.max_download_mb * 1e6:
            raise Failure(f"They pass {feed.section}.max_download_mb ({feed.max_download_mb:g}).")
        if rows > feed.max_rows:
            raise Failure(f"They pass {feed.section}.max_rows ({feed.max_rows:,}).")
    if (total := bodies[0].page.total) and skipped + rows < total:
        raise Failure(f"The server announced {total:,} rows and sent {rows:,}.")
    return bodies


class _PageBody:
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
                self.header, *self.records = _csv_records(data.decode("latin-1"))


def _csv_records(text: str) -> list[str]:
    """Split CSV text into the text of each record. A quoted cell may hold line breaks."""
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


def _joined(bodies: list[_PageBody]) -> bytes:
    header = bodies[0].header
    if any(not body.joinable or (body.header and body.header != header) for body in bodies):
        raise Failure("Only pages of JSON, or of CSV under one header, can be joined.")
    records = [record for body in bodies for record in body.records]
    if header:
        return "\n".join([header, *records, ""]).encode("latin-1")
    return json.dumps(records).encode()


def _next_url(download: Download, body: _PageBody, seen: int, is_full: bool) -> str | None:
    """Return the next page's URL by the service's own convention, or None after the last page."""
    page, url, count = body.page, download.url, len(body.records)
    if download.next_link:
        return urljoin(url, download.next_link)
    if is_full and _is_dkan(url):
        return (
            _with_query(url, {"offset": seen}) if page.total is None or seen < page.total else None
        )
    if is_full and _is_soda_3(url):
        number = max(_query_number(url, "pageNumber"), 1) + 1
        return _with_query(url, {"pageNumber": number, "pageSize": count})
    if is_full:
        return _with_query(url, {"$offset": _query_number(url, "$offset") + count})
    if not page.has_more(seen):
        return None
    if page.next_link and (count or page.total is None):
        return urljoin(url, page.next_link)
    if count and page.is_arcgis:
        offset = _query_number(url, "resultOffset") + count
        return _with_query(url, {"resultOffset": offset, "resultRecordCount": None})
    if count and page.next_page_number:
        return _with_query(url, {"page": page.next_page_number})
    if count and page.total:
        return _with_query(url, {"$skip" if page.is_odata else "offset": seen})
    raise Failure("The server says that rows are left, and gives no way to them.")


def _with_feed_login(url: str, feed_urls: dict[tuple[str, str | None, int], str]) -> str:
    """The next page's URL with the feed's login, if it stays at the feed's origin."""
    try:
        feed_url = feed_urls[origin(url)]
    except (KeyError, ValueError):
        raise Failure("The next page is at another origin, so it is not fetched.") from None
    return urlsplit(url)._replace(netloc=urlsplit(feed_url).netloc).geturl()


def _is_dkan(url: str) -> bool:
    return bool(_DKAN_PATH.search(urlsplit(url).path))


def _is_soda_3(url: str) -> bool:
    return bool(_SODA_3_PATH.search(urlsplit(url).path))


def _silent_limits(download: Download) -> set[int]:
    """Return the row counts at which Socrata or DKAN may have cut a page without saying so."""
    url = download.url
    if _is_dkan(url):
        return {_DKAN_ROWS, _query_number(url, "limit")} - {0}
    if _is_soda_3(url):
        return {SOCRATA_ROWS, _query_number(url, "pageSize")} - {0}
    if not (download.from_socrata or _SOCRATA_PATH.search(urlsplit(url).path)):
        return set()
    if own_limit := re.search(r"\blimit\s+(\d+)", _query(url).get("$query", ""), re.IGNORECASE):
        return {int(own_limit[1])}
    return {SOCRATA_ROWS, _SOCRATA_PAGE_ROWS, _query_number(url, "$limit")} - {0}


def _in_stable_order(url: str, first: _PageBody, is_full: bool) -> str | None:
    """The URL from which to fetch the first page again, if later pages would be in another order.

    Socrata's pages are stable only under an order without ties, which SODA 3 adds by itself. ArcGIS
    orders its rows only when it is asked for a page.
    """
    query = _query(url)
    if first.page.is_arcgis and "resultOffset" not in query:
        return _with_query(url, {"resultOffset": 0})
    if not is_full or _is_soda_3(url) or _is_dkan(url):
        return None
    if "$query" in query:
        raise Failure("A $query cannot be paged. Give it a LIMIT above the number of its rows.")
    unique, order = query.get("$group", ":id"), query.get("$order")
    if order is None or unique not in order:
        order = f"{order},{unique}" if order else unique
    return _with_query(url, {"$order": order, "$limit": _SOCRATA_PAGE_ROWS})


def _query(url: str) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(url).query))


def _query_number(url: str, key: str) -> int:
    value = _query(url).get(key, "")
    return int(value) if value.isdecimal() else 0


def _with_query(url: str, values: dict[str, Any]) -> str:
    """Set query parameters, or remove those given as None. The rest stay exactly as written."""
    parts = urlsplit(url)
    kept = [p for p in parts.query.split("&") if p and unquote(p.partition("=")[0]) not in values]
    added = urlencode(
        {k: v for k, v in values.items() if v is not None}, safe="$:,", quote_via=quote
    )
    return parts._replace(query="&".join([*kept, added])).geturl()
