"""Data portals on loopback: a reply is read to its end, or not at all."""

import json
from urllib.parse import parse_qsl, urlsplit

import pytest

from ingest.counts.inventory_reader import read_inventory
from ingest.feed_settings import InventoryFeed
from ingest.fetch.sources import fetch
from model.errors import Failure, InputError
from tests.ingest.files import START, inventory

RECORDS = [{"region": name, "ventilators": 10 + n} for n, name in enumerate("ABCDE")]
RIGHT = {record["region"]: record["ventilators"] for record in RECORDS}


def query(request):
    return dict(parse_qsl(urlsplit(request.path).query))


def as_csv(records):
    return "region,ventilators\r\n" + "".join(
        "{region},{ventilators}\r\n".format(**r) for r in records
    )


def arcgis(page, end):
    return {"features": [{"attributes": r} for r in page], "exceededTransferLimit": end < 5}


def geojson(page, end):
    features = [{"properties": record} for record in page]
    return {"features": features, "properties": {"exceededTransferLimit": end < 5}}


def ckan(page, end):
    links = {"next": f"/f?offset={end}"}
    return {"result": {"fields": [{"id": "x"}], "records": page, "total": 5, "_links": links}}


def odata(page, end):
    return {"value": page} | ({"@odata.nextLink": f"f?offset={end}"} if end < 5 else {})


def odata_2(page, end):
    return {"d": {"results": page} | ({"__next": f"/f?offset={end}"} if end < 5 else {})}


def opendatasoft(page, end):
    return {"total_count": 5, "results": page}


PORTALS = [arcgis, geojson, ckan, odata, odata_2, opendatasoft]


def serve(web, wrap, link=False, **headers):
    def answer(request):
        start = int(query(request).get("offset", query(request).get("resultOffset", 0)))
        body = wrap(RECORDS[start : start + 2], start + 2)
        more = f'<{web.url}/f?offset={start + 2}>; rel="next"' if link and start < 3 else None
        text = body if isinstance(body, str) else json.dumps(body)
        request.reply(200, text.encode(), Link=more, **headers)

    web.routes["/f"] = answer


def read(url, **options):
    feed = InventoryFeed(source=url, retries=0, **options)
    return read_inventory(fetch(url, feed, START), feed, {}, START)


@pytest.mark.parametrize("portal", PORTALS)
def test_every_page_is_read(web, portal):
    serve(web, portal)
    assert read(f"{web.url}/f").newest() == RIGHT
    assert len(web.requests) == 3


@pytest.mark.parametrize("wrap", [lambda page, _: page, lambda page, _: as_csv(page)])
def test_a_link_header_is_followed_with_the_token(web, wrap, monkeypatch):
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    serve(web, wrap, link=True)
    assert read(f"{web.url}/f", token_env="FEED_TOKEN").newest() == RIGHT
    assert {headers["Authorization"] for _, headers in web.requests} == {"Bearer s3cret-token"}


@pytest.mark.parametrize(("rows", "asked"), [(2000, ""), (1000, ""), (7, "?$limit=3")])
def test_socrata_is_paged_in_a_stable_order(web, rows, asked):
    records = [{"region": f"R{n}", "ventilators": 1} for n in range(rows)]

    def answer(request):
        given = query(request)
        start, ordered = int(given.get("$offset", 0)), records[:: 1 if "$order" in given else -1]
        page = ordered[start : start + min(int(given.get("$limit", 1000)), 1000)]
        request.reply(200, as_csv(page).encode())

    web.routes["/resource/abcd-1234.csv"] = answer
    found = read(f"{web.url}/resource/abcd-1234.csv{asked}")
    assert (len(found.newest()), found.findings.warnings) == (rows, [])


def test_an_unchanged_first_page_does_not_vouch_for_the_rest(web):
    serve(web, odata, ETag='"1"')
    assert fetch(f"{web.url}/f", InventoryFeed(), START).etag is None


@pytest.mark.parametrize(
    ("wrap", "options", "cause"),
    [
        (lambda page, end: arcgis(RECORDS[:2], 2), {}, "same page again"),
        (lambda page, end: {"value": page, "@odata.nextLink": "/gone"}, {}, "404"),
        (lambda page, end: ckan(page if end < 5 else [], end), {}, "rows are left"),
        (lambda page, end: {"epidata": page, "result": 2}, {}, "rows are left"),
        (odata, {"max_rows": 3}, "max_rows"),
        (odata, {"max_download_mb": 0.0002}, "max_download_mb"),
    ],
)
def test_a_reply_that_cannot_be_completed_is_not_used(web, wrap, options, cause):
    serve(web, wrap)
    with pytest.raises(Failure, match=cause):
        read(f"{web.url}/f", **options)


def test_a_next_page_at_another_origin_is_not_fetched(web, web_server):
    other = web_server()
    serve(web, lambda page, _: {"value": page, "@odata.nextLink": f"{other.url}/f"})
    with pytest.raises(Failure, match="another origin"):
        read(f"{web.url}/f")
    assert other.requests == []


@pytest.mark.parametrize("portal", PORTALS)
def test_a_saved_page_is_refused_and_a_saved_whole_is_read(portal):
    with pytest.raises(InputError, match="only one page"):
        inventory(json.dumps(portal(RECORDS[:2], 2)))
    assert inventory(json.dumps(portal(RECORDS, 5))).newest() == RIGHT


def test_a_total_of_ventilators_is_no_count_of_rows():
    assert inventory(json.dumps({"total": 60, "error": None, "data": RECORDS})).newest() == RIGHT


@pytest.mark.parametrize(
    "body",
    [
        '{"error": {"code": 498, "message": "Key s3cret has expired", "details": []}}',
        '{"success": false, "error": {"message": "Key s3cret has expired"}}',
        '{"error": true, "message": "Key s3cret has expired"}',
        '{"message": "Key s3cret has expired"}',
        "<Error><Code>Denied</Code><Message>Key s3cret has expired</Message></Error>",
    ],
)
def test_an_error_body_is_quoted_without_the_key(web, body):
    with pytest.raises(InputError, match=r"error, not a table.*has expired"):
        inventory(body)
    for status in (200, 400):
        web.routes["/f"] = lambda r, status=status: r.reply(
            status, body.encode(), Content_Type="x/json"
        )
        with pytest.raises(Failure, match="Key … has expired"):
            read(f"{web.url}/f?key=s3cret")


def test_a_git_lfs_pointer_is_named():
    with pytest.raises(InputError, match="Git LFS"):
        inventory(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12\n")
