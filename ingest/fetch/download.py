"""One HTTP(S) download: whole or not at all, within a deadline, without leaking its token.

No error here quotes the HTTP library, whose messages hold the full URL and sometimes the headers.
"""

import gzip
import hashlib
import io
import os
import re
import ssl
import time
import zlib
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

import requests
import urllib3

from ingest.feed_settings import Feed
from ingest.fetch.background import in_background
from ingest.fetch.certificates import certificate_advice
from ingest.fetch.document import Cache, Document, Download, NotFound, origin, redacted
from ingest.fetch.service_reply import LONGEST_ERROR, next_in_link_header, service_error
from model.errors import Failure, InputError

_MAX_REDIRECTS = 10
_FIRST_PAUSE_SECONDS = 0.5
_TOO_SLOW = "the download did not finish within deadline_seconds"
_TEMPORARY_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_NOT_FOUND_STATUSES = {403, 404, 410}  # object stores answer 403 for a key that does not exist


class _TemporaryFailure(Failure):
    """A failure that is worth retrying, after at least `pause` seconds."""

    def __init__(self, reason: str, pause: float = 0) -> None:
        super().__init__(reason)
        self.pause = pause


class _NoRedirectSession(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Leave redirects to us: requests would forward a custom token header to any host."""


def download(url: str, feed: Feed, token_origin: str, cache: Cache, deadline: float) -> Download:
    """Download the URL, retrying temporary failures until `deadline` on the monotonic clock.

    The feed's token is sent only to URLs with the same origin as `token_origin`.
    """
    name = redacted(url)
    try:
        scheme, host, _ = origin(url)
    except ValueError:
        scheme = host = ""
    if scheme not in ("http", "https") or not host:
        raise InputError(
            f"{name}: not a usable URL. Give {feed.section}.source as http(s)://host/…"
        )
    token = _read_token(feed)
    cached = cache(_url_key(url))
    get = partial(_get, url, feed, token, token_origin, cached, deadline)
    attempt = 0
    while True:
        try:
            return in_background(get).result(deadline - time.monotonic())
        except TimeoutError:
            raise Failure(f"{name}: {_TOO_SLOW}.") from None
        except _TemporaryFailure as failure:
            pause = max(failure.pause, _FIRST_PAUSE_SECONDS * 2**attempt)
            attempt += 1
            if attempt > feed.retries or time.monotonic() + pause >= deadline:
                tries = f" ({attempt} tries)" if attempt > 1 else ""
                raise Failure(f"{name}: {failure}{tries}.") from None
            time.sleep(pause)
        except (Failure, InputError) as failure:
            raise type(failure)(f"{name}: {failure}.") from None


def _url_key(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()


def _read_token(feed: Feed) -> str | None:
    if feed.token_env is None:
        return None
    token = os.environ.get(feed.token_env, "").strip()
    if not token or not token.isascii() or not token.isprintable():
        raise InputError(
            f"{feed.section}.token_env names an environment variable that is not set, or not one "
            "line of ASCII. Put the token in that variable, and only its name in the settings."
        )
    return token


def _get(
    url: str,
    feed: Feed,
    token: str | None,
    token_origin: str,
    cached: Document | None,
    deadline: float,
) -> Download:
    """Make one attempt, following redirects. The `cached` copy is used if it is still current."""
    headers = {"User-Agent": "ventplan", "Accept-Encoding": "gzip"}
    if cached and cached.etag:
        headers["If-None-Match"] = cached.etag
    if cached and cached.last_modified:
        headers["If-Modified-Since"] = cached.last_modified
    bearer = "Bearer " if feed.token_header.lower() == "authorization" else ""
    token_header = {feed.token_header: bearer + token} if token else {}
    current_url = url
    try:
        with _NoRedirectSession() as session:
            for _ in range(_MAX_REDIRECTS):
                if origin(current_url) != origin(token_origin):
                    token_header = {}
                with session.get(
                    current_url,
                    headers=headers | token_header,
                    auth=_auth(current_url, token),
                    stream=True,
                    timeout=max(deadline - time.monotonic(), 0.001),
                ) as response:
                    if response.is_redirect:
                        current_url = urljoin(current_url, response.headers["Location"])
                        continue
                    if response.status_code == 304 and cached:
                        document = replace(cached, name=redacted(url))
                    else:
                        document = _read_document(response, url, feed, token, deadline)
                socrata = any(name.lower().startswith("x-soda2-") for name in response.headers)
                next_link = next_in_link_header(response.headers.get("Link", ""))
                return Download(document, current_url, next_link, socrata)
    except requests.exceptions.SSLError as error:
        raise _tls_failure(error) from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise Failure(_TOO_SLOW) from None
    except requests.ConnectionError:
        raise _TemporaryFailure("could not connect") from None
    except (urllib3.exceptions.HTTPError, EOFError, zlib.error, gzip.BadGzipFile):
        raise _TemporaryFailure("the download was cut short") from None
    except (requests.RequestException, ValueError):
        raise Failure("the request, or a redirect from it, is malformed") from None
    except OSError:
        if (variable := _ca_bundle_variable()) and not os.path.exists(os.environ[variable]):
            raise InputError(
                f"{variable} names no file. Correct that variable, or unset it"
            ) from None
        raise _TemporaryFailure("the connection failed") from None
    raise Failure(f"more than {_MAX_REDIRECTS} redirects")


def _auth(url: str, token: str | None) -> Any:
    """Choose requests' `auth`. Given None, it would put a login from .netrc over our own."""
    parts = urlsplit(url)
    if parts.password is not None:
        return unquote(parts.username or ""), unquote(parts.password)
    return (lambda request: request) if token else None


def _ca_bundle_variable() -> str | None:
    """Name the environment variable, if any, that gives requests its certificate authorities."""
    return next(filter(os.environ.get, ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")), None)


def _tls_failure(error: BaseException) -> Failure:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError) and (advice := certificate_advice(cause)):
        return Failure(f"the server's TLS certificate could not be verified. {advice.rstrip('.')}")
    if cause is None or isinstance(cause, ssl.SSLCertVerificationError):
        return Failure("the server's TLS certificate could not be verified")
    if getattr(cause, "library", None) in ("X509", "PEM"):
        return Failure(f"the file in {_ca_bundle_variable()} holds no certificate in PEM form")
    if isinstance(cause, ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError):
        return _TemporaryFailure("the connection was dropped during the TLS handshake")
    return _TemporaryFailure(
        f"the TLS handshake failed ({getattr(cause, 'reason', 'no reason given')})"
    )


def _read_document(
    response: requests.Response, url: str, feed: Feed, token: str | None, deadline: float
) -> Document:
    _check_status(response, url, token)
    data = _read_body(response, feed, deadline)
    if message := _quoted_error(data, url, token):
        raise Failure(f"the service answered with an error{message}")
    if token and len(token) >= 8 and token.encode() in data:
        raise Failure("the answer repeats the token, so it is not kept")
    etag, modified = response.headers.get("ETag"), response.headers.get("Last-Modified")
    return Document(redacted(url), data, None, _url_key(url), etag, modified)


def _quoted_error(body: bytes, url: str, token: str | None) -> str:
    """Quote the error in a service's reply, without any secret that it echoes; "" if none."""
    message = service_error(body[: LONGEST_ERROR + 1].decode("utf-8-sig", "replace"))
    if not message:
        return ""
    parts = urlsplit(url)
    undecoded = [pair.rpartition("=")[2] for pair in parts.query.split("&")]
    in_query = [*undecoded, *(value for _, value in parse_qsl(parts.query))]
    password = parts.password or ""
    secrets = {token or "", password, unquote(password), *(v for v in in_query if len(v) > 3)}
    for secret in sorted(secrets - {""}, key=len, reverse=True):
        message = message.replace(secret, "…")
    return f': "{message[:300]}"'


def _check_status(response: requests.Response, url: str, token: str | None) -> None:
    status = response.status_code
    reason = f"the server answered {status}"
    if status in _TEMPORARY_STATUSES:
        try:
            pause = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
        except urllib3.exceptions.InvalidHeader:
            pause = 0
        raise _TemporaryFailure(
            reason + (f" and asked for a wait of {pause:.0f} s" if pause else ""), pause
        )
    if status != 200:
        if re.search("json|xml", response.headers.get("Content-Type", "")):
            reason += _quoted_error(response.raw.read(LONGEST_ERROR, True), url, token)
        hint = "; check the token" if status in (401, 403) else ""
        raise (NotFound if status in _NOT_FOUND_STATUSES else Failure)(reason + hint)


def _read_body(response: requests.Response, feed: Feed, deadline: float) -> bytes:
    limit = int(feed.max_download_mb * 1e6)
    too_large = Failure(f"larger than {feed.section}.max_download_mb ({feed.max_download_mb:g})")
    length = response.headers.get("Content-Length", "")
    if length.isdigit() and int(length) > limit:
        raise too_large
    body = io.BytesIO()
    while chunk := response.raw.read1(1 << 20, decode_content=False):
        body.write(chunk)
        if body.tell() > limit:
            raise too_large
        if time.monotonic() > deadline:
            raise Failure(_TOO_SLOW)
    if length.isdigit() and body.tell() < int(length):
        raise _TemporaryFailure("the download was cut short")
    data = body.getvalue()
    if response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip"):
        # Unpacked here because urllib3 says nothing when a gzip stream stops early.
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        if len(data) > limit:
            raise too_large
    elif not length.isdigit() and not response.raw.chunked and _ends_mid_line(data):
        raise _TemporaryFailure(
            "the server gave no length and the file ends mid-line, so it may be cut"
        )
    return data


def _ends_mid_line(data: bytes) -> bool:
    """Tell whether delimited text lacks its last newline. Other formats fail to parse if cut."""
    other_format = data.lstrip().startswith(
        (b"PK", b"\x1f\x8b", b"PAR1", b"\xd0\xcf", b"[", b"{", b"<")
    )
    return bool(data) and not other_format and not data.rstrip(b"\0").endswith((b"\n", b"\r"))
