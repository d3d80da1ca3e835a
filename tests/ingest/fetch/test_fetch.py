"""Downloads, against real servers on loopback; and folders and patterns on disk."""

import gzip
import socketserver
import ssl
import threading
import time
from datetime import date
from pathlib import Path

import pytest
import trustme

from ingest.feed_settings import ForecastFeed
from ingest.fetch.document import redacted
from ingest.fetch.sources import fetch
from model.errors import Failure, InputError
from tests.conftest import free_port

TODAY = date(2030, 4, 13)
BODY = b"region,ventilators\nA,100\n"


def get(source, cache=lambda _: None, **options):
    return fetch(source, ForecastFeed(**{"source": source, "retries": 0} | options), TODAY, cache)


def test_a_passing_failure_is_retried_after_the_wait_that_the_server_asks(web):
    times = []

    def busy_once(request):
        times.append(time.monotonic())
        request.reply(503, Retry_After=1) if len(times) == 1 else request.reply(200, BODY)

    web.routes["/f"] = busy_once
    assert get(f"{web.url}/f", retries=2).data == BODY
    assert times[1] - times[0] >= 1


@pytest.mark.parametrize(
    ("status", "headers", "tries"),
    [(500, {}, 2), (404, {}, 1), (429, {"Retry_After": 9999}, 1), (304, {}, 1)],
)
def test_retries_are_bounded_and_only_for_what_may_pass(web, status, headers, tries):
    web.routes["/f"] = lambda request: request.reply(status, **headers)
    with pytest.raises(Failure, match=str(status)):
        get(f"{web.url}/f", retries=1)
    assert len(web.requests) == tries


@pytest.mark.parametrize("opening", [b"HTTP/1.1 200 OK\r\n\r\n", b"HTTP/1.1 200 OK\r\nX-Slow: "])
def test_the_deadline_covers_a_server_that_drips(web, opening):
    def drip(request):
        request.wfile.write(opening)
        for _ in range(40):
            request.wfile.write(b"x")
            time.sleep(0.05)
        request.wfile.write(b"\r\n\r\n")

    web.routes["/f"] = drip
    with pytest.raises(Failure, match="deadline_seconds"):
        get(f"{web.url}/f", deadline_seconds=0.3)


CUT = {
    "short of its length": lambda r: r.reply(200, BODY[:-2], Content_Length=len(BODY)),
    "no length": lambda r: r.reply(200, BODY[:-2], Content_Length=None),
    "gzip": lambda r: r.reply(200, gzip.compress(BODY)[:-6], Content_Encoding="gzip"),
    "chunks": lambda r: r.reply(
        200, b"5\r\nregio\r\n", Content_Length=None, Transfer_Encoding="chunked"
    ),
}


@pytest.mark.parametrize("how", CUT)
def test_a_cut_body_is_refused(web, how):
    web.routes["/f"] = CUT[how]
    with pytest.raises(Failure, match="cut"):
        get(f"{web.url}/f")


def test_whole_bodies_arrive_compressed_or_with_no_length(web):
    web.routes["/zipped"] = lambda r: r.reply(200, gzip.compress(BODY), Content_Encoding="gzip")
    web.routes["/open"] = lambda r: r.reply(200, BODY, Content_Length=None)
    assert get(f"{web.url}/zipped").data == get(f"{web.url}/open").data == BODY


@pytest.mark.parametrize("headers", [{}, {"Content_Length": None}, {"Content_Encoding": "gzip"}])
def test_a_download_past_the_limit_is_refused(web, headers):
    body = b"0\n" * 10_000
    web.routes["/f"] = lambda r: r.reply(
        200, gzip.compress(body) if "Content_Encoding" in headers else body, **headers
    )
    with pytest.raises(Failure, match="max_download_mb"):
        get(f"{web.url}/f", max_download_mb=0.01)


@pytest.mark.parametrize(
    ("given", "asked"), [("ETag", "If-None-Match"), ("Last_Modified", "If-Modified-Since")]
)
def test_an_unchanged_file_comes_from_the_cache(web, given, asked):
    mark = "Fri, 12 Apr 2030 10:00:00 GMT"
    web.routes["/f"] = lambda r: (
        r.reply(304) if r.headers[asked] == mark else r.reply(200, BODY, **{given: mark})
    )
    first = get(f"{web.url}/f")
    assert get(f"{web.url}/f", {first.url_key: first}.get).data == BODY
    assert web.requests[1][1][asked] == mark


@pytest.mark.parametrize(
    ("header", "value"), [("Authorization", "Bearer s3cret-token"), ("X-Api-Key", "s3cret-token")]
)
def test_the_token_stays_with_its_origin(web_server, monkeypatch, header, value):
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    home, other = web_server(), web_server()
    home.routes["/f"] = lambda r: r.reply(302, Location="/moved")
    home.routes["/moved"] = lambda r: r.reply(302, Location=f"{other.url}/f")
    other.routes["/f"] = BODY
    feed = ForecastFeed(source=f"{home.url}/f", token_env="FEED_TOKEN", token_header=header)
    assert fetch(feed.source, feed, TODAY).data == BODY
    assert fetch(f"{other.url}/f", feed, TODAY).data == BODY  # as a fallback would be
    assert [headers[header] for _, headers in home.requests] == [value, value]
    assert [headers[header] for _, headers in other.requests] == [None, None]


def test_a_missing_token_is_explained(web):
    with pytest.raises(InputError, match="token_env"):
        get(f"{web.url}/f", token_env="NO_SUCH_VARIABLE")


def test_an_error_never_shows_a_password_or_a_query():
    with pytest.raises(Failure, match="could not connect") as failure:
        get(f"http://me:s3cret@127.0.0.1:{free_port()}/f?key=s3cret")
    assert "s3cret" not in str(failure.value)


def test_a_redirect_loop_ends(web):
    web.routes["/f"] = lambda r: r.reply(302, Location="/f")
    with pytest.raises(Failure, match="redirects"):
        get(f"{web.url}/f")


def test_https_needs_a_trusted_certificate(web_server, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = web_server(context)
    server.routes["/f"] = BODY
    with pytest.raises(Failure, match="certificate"):
        get(f"{server.url}/f")
    authority.cert_pem.write_to_path("ca.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "ca.pem")
    assert get(f"{server.url}/f").data == BODY


def test_a_date_pattern_looks_back_for_the_newest_release(web):
    web.routes |= {"/20300410.csv": b"old\n", "/20300411.csv": BODY, "/20300414.csv": b"future\n"}
    found = get(web.url + "/{date:%Y%m%d}.csv")
    assert (found.data, found.issued) == (BODY, date(2030, 4, 11))
    with pytest.raises(Failure, match="lookback_days"):
        get(web.url + "/{date:%Y%m%d}.csv", lookback_days=1)


def test_a_folder_gives_its_newest_release_that_is_not_in_the_future():
    for name in (
        "2030-04-01.csv",
        "2030-04-12/any name.csv",
        "2030-04-12/notes.pdf",
        "2030-04-14/next.csv",
    ):
        Path("releases", name).parent.mkdir(parents=True, exist_ok=True)
        Path("releases", name).write_text(name)
    found = get("releases")
    assert (found.data, found.issued) == (b"2030-04-12/any name.csv", date(2030, 4, 12))
    assert get("releases/{date}.csv").issued == date(2030, 4, 1)


@pytest.mark.parametrize(
    ("source", "message"),
    [("nowhere.csv", "no such file"), ("ftp://127.0.0.1/f", "not a usable URL"), (".", "no table")],
)
def test_a_source_that_cannot_exist_is_bad_input(source, message):
    with pytest.raises(InputError, match=message):
        get(source)


@pytest.mark.parametrize("source", ["pulls", "pulls/2030-04-12/forecast-2030-03-01.csv"])
def test_an_old_release_in_a_new_days_folder_keeps_its_age(source):
    Path("pulls/2030-04-12").mkdir(parents=True)
    Path("pulls/2030-04-12/forecast-2030-03-01.csv").write_bytes(BODY)
    assert get(source).issued == date(2030, 3, 1)


def test_behind_a_local_source_the_token_goes_to_the_first_url_alone(web_server, monkeypatch):
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    servers = web_server(), web_server()
    urls = [f"{server.url}/f" for server in servers]
    feed = ForecastFeed(source="f.csv", fallbacks=urls, token_env="FEED_TOKEN")
    for server, url in zip(servers, urls, strict=True):
        server.routes["/f"] = BODY
        fetch(url, feed, TODAY)
    assert ["s3cret" in str(server.requests[0][1]) for server in servers] == [True, False]


@pytest.mark.parametrize(
    "source",
    ["http://me:ab/s3cret@127.0.0.1:1/f", "127.0.0.1:1/f?key=s3cret", "me:s3cret@127.0.0.1/f"],
)
def test_a_mistyped_url_keeps_its_secret_too(source):
    with pytest.raises(InputError, match="URL") as refusal:
        get(source)
    assert "s3cret" not in str(refusal.value) + redacted(source)


def test_a_date_pattern_that_is_always_forbidden_points_at_the_token(web):
    web.routes["/20300413.csv"] = lambda request: request.reply(403)
    with pytest.raises(Failure, match=r"403.*check the token"):
        get(web.url + "/{date:%Y%m%d}.csv", lookback_days=0)


def test_a_connection_dropped_in_the_handshake_is_retried_and_not_blamed_on_the_certificate():
    class HangUp(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(65536)

    with socketserver.TCPServer(("127.0.0.1", 0), HangUp) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(Failure, match=r"dropped during the TLS handshake \(2 tries\)"):
            get(f"https://127.0.0.1:{server.server_address[1]}/f", retries=1)
        server.shutdown()


def test_a_bundle_that_holds_no_certificate_is_named(web, monkeypatch):
    Path("ca.pem").write_text("not a certificate")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "ca.pem")
    with pytest.raises(Failure, match="REQUESTS_CA_BUNDLE holds no certificate"):
        get(web.url.replace("http", "https") + "/f")


def test_netrc_serves_only_a_feed_with_no_login_of_its_own(web, monkeypatch):
    Path("netrc").write_text("default login a password b\n")
    monkeypatch.setenv("NETRC", "netrc")
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    web.routes["/f"] = BODY
    get(f"{web.url}/f", token_env="FEED_TOKEN")
    get(web.url.replace("//", "//c:d@") + "/f")
    get(f"{web.url}/f")
    sent = [headers["Authorization"] for _, headers in web.requests]
    assert sent == ["Bearer s3cret-token", "Basic Yzpk", "Basic YTpi"]


@pytest.mark.parametrize("source", ["hub", "hub/{date}.csv"])
def test_a_hub_release_named_for_saturday_is_taken_from_wednesday_but_only_live(source):
    Path("hub").mkdir()
    for name in ("2030-04-06", "2030-04-13"):
        Path(f"hub/{name}.csv").write_bytes(BODY)

    def taken(day, live=True, share=0.1):
        feed = ForecastFeed(source=source, admission_share=share)
        return fetch(source, feed, date(2030, 4, day), live=live).issued.day

    assert [taken(day) for day in (9, 10, 11, 12, 13)] == [6, 13, 13, 13, 13]
    assert taken(11, live=False) == taken(11, share=None) == 6
