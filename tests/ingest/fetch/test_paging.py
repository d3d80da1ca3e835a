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


def odata_401(page, end):
    return {"value": page} | ({"@nextLink": f"f?offset={end}"} if end < 5 else {})


def dhis2(page, end):
    pager = {"page": end // 2, "pageCount": 3, "total": 5}
    return {"pager": pager | ({"nextPage": f"/f?offset={end}"} if end < 5 else {}), "units": page}


def numbered(page, end):
    return {"meta": {"current_page": end // 2, "last_page": 3}, "data": page}


def dkan(page, end):
    return {"results": page, "count": 5, "schema": {"id": {"fields": {}}}, "query": {"limit": 2}}


def grid(page):
    headers = [{"name": name, "column": name.title()} for name in ("region", "ventilators")]
    return {"headers": headers, "rows": [[*map(str, record.values())] for record in page]}


def dhis2_sql_view(page, end):
    return {"pager": {"page": end // 2, "pageCount": 3, "total": 5}, "listGrid": grid(page)}


def dhis2_analytics(page, end):
    items = {f"ImspTQPwCq{r['region']}": {"name": r["region"]} for r in page}
    by_id = [record | {"region": key} for record, key in zip(page, items, strict=True)]
    pager = {"page": end // 2, "pageCount": 3, "total": 5}
    return grid(by_id) | {"metaData": {"items": items, "pager": pager}}


PORTALS = [arcgis, geojson, ckan, odata, odata_2, odata_401, opendatasoft, dhis2, numbered]
PORTALS += [dkan, dhis2_sql_view, dhis2_analytics]


def serve(web, wrap, link=None, **headers):
    def answer(request):
        start = int(query(request).get("offset", query(request).get("resultOffset", 0)))
        start += 2 * (int(query(request).get("page", 1)) - 1)
        body = wrap(RECORDS[start : start + 2], start + 2)
        more = link.format(f"{web.url}/f?offset={start + 2}") if link and start < 3 else None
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
    assert len(web.requests) == 3 + (portal in (arcgis, geojson))


@pytest.mark.parametrize("form", ["count", "no count", "csv"])
@pytest.mark.parametrize("rows", [1000, 1200])
def test_dkan_is_read_beyond_its_500_rows(web, form, rows):
    records = [{"region": f"R{n}", "ventilators": 10} for n in range(rows)]

    def answer(request):
        page = records[int(query(request).get("offset", 0)) :][:500]
        reply = {"results": page} | ({"count": rows} if form == "count" else {})
        request.reply(200, (as_csv(page) if form == "csv" else json.dumps(reply)).encode())

    web.routes["/api/1/datastore/query/abc/0"] = answer
    assert len(read(f"{web.url}/api/1/datastore/query/abc/0").newest()) == rows


def test_a_saved_dhis2_reply_is_read_and_a_saved_dkan_page_is_refused():
    assert inventory(json.dumps({"listGrid": grid(RECORDS)})).newest() == RIGHT
    with pytest.raises(InputError, match="only one page"):
        inventory(json.dumps(dkan(RECORDS[:2], 2)))


def test_arcgis_orders_the_first_page_like_the_rest(web):
    def answer(request):
        start = int(query(request).get("resultOffset", 0))
        records = RECORDS if "resultOffset" in query(request) else RECORDS[::-1]
        request.reply(200, json.dumps(arcgis(records[start : start + 2], start + 2)).encode())

    web.routes["/f"] = answer
    assert read(f"{web.url}/f").newest() == RIGHT


@pytest.mark.parametrize(
    "link",
    [
        "<{}>;REL=Next",
        '<{}>; rel="last next"',
        '<{}>; title="a=b; c, <d>"; rel = "next"',
        '</f>; title="rel=next"; rel="first", <{}&a=1;2,3>; rel=next',
    ],
)
def test_a_link_header_is_read_in_every_legal_spelling(web, link):
    serve(web, lambda page, _: page, link)
    assert read(f"{web.url}/f").newest() == RIGHT


def test_soda_3_is_paged_by_number(web):
    def answer(request):
        start = 2 * (int(query(request)["pageNumber"]) - 1)
        request.reply(200, json.dumps(RECORDS[start : start + 2]).encode(), X_SODA2_Fields="[]")

    path = "/api/v3/views/abcd-1234/query.json"
    web.routes[path] = answer
    assert read(f"{web.url}{path}?pageNumber=1&pageSize=2").newest() == RIGHT


def test_a_socrata_query_that_fills_its_limit_is_refused(web):
    web.routes["/resource/abcd-1234.csv"] = as_csv(RECORDS).encode()
    url = f"{web.url}/resource/abcd-1234.csv?$query=select * limit"
    assert read(f"{url} 6").newest() == RIGHT
    with pytest.raises(Failure, match="LIMIT above"):
        read(f"{url} 5")


@pytest.mark.parametrize("wrap", [lambda page, _: page, lambda page, _: as_csv(page)])
def test_a_link_header_is_followed_with_the_token(web, wrap, monkeypatch):
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    serve(web, wrap, '<{}>; rel="next"')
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
        (lambda page, _: {"result": {"records": page, "records_truncated": True}}, {}, "are left"),
        (lambda page, _: {"data": page, "pageInfo": {"hasNextPage": True}}, {}, "are left"),
        (lambda page, _: {"data": page, "meta": {"next": "b3Bh"}}, {}, "are left"),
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
    assert inventory(json.dumps(portal(RECORDS, 6))).newest() == RIGHT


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
