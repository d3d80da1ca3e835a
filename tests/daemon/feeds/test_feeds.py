"""Feeds going wrong, unattended."""

import os
import re
import shutil
from pathlib import Path

import pytest

from reports.wording.notice_wording import in_full
from tests.conftest import text
from tests.daemon.conftest import day, forecast_text


@pytest.mark.parametrize(
    "answer",
    [None, b"", b"<html>Log in</html>\n", forecast_text(North=1).encode()],
    ids=["404", "empty", "page", "region missing"],
)
def test_a_broken_forecast_gives_way_to_the_last_good_one_with_its_age_up_front(
    agency, smtp, web, answer
):
    web.routes["/f.csv"] = forecast_text().encode()
    flags = ("--forecast", f"{web.url}/f.csv", *smtp.flags())
    agency.run(0, *flags)
    web.routes["/f.csv"] = answer
    assert agency.orders(3, *flags) == {}
    assert smtp.last["Subject"].startswith("[forecast 3 days old]")
    html = smtp.last.get_body("html").get_content()
    assert html.index("3 days old") < html.index("<h1")


def test_an_unchanged_forecast_grows_old_even_though_the_server_answers(agency, web):
    body = forecast_text().encode()
    web.routes["/f"] = lambda r: (
        r.reply(304) if r.headers["If-None-Match"] else r.reply(200, body, ETag='"1"')
    )
    flags = ("--forecast", f"{web.url}/f", "--set", "forecast.stale_days=2")
    assert agency.warnings(0, *flags) == ""
    assert "forecast is 3 days old" in agency.warnings(3, *flags)
    assert web.requests[-1][1]["If-None-Match"] == '"1"'


def test_a_fallback_source_is_used_and_named(agency):
    warnings = agency.warnings(
        0, "--forecast", "gone.csv", "--set", 'forecast.fallbacks=["forecast.csv"]'
    )
    assert "fallback forecast source is in use. gone.csv: no such file" in warnings


def test_the_horizon_is_trimmed_and_then_there_is_a_notice_and_no_orders(agency, smtp):
    agency.forecast(days=6)
    assert "trimmed to 6 days" in agency.warnings(0, *smtp.flags())
    os.remove("forecast.csv")
    for _ in range(2):
        assert "cannot stand in" in agency.run(4, *smtp.flags(), expect=2).err
    assert len(smtp.received) == 2
    assert smtp.last["Subject"] == "ventplan FAILED for 2024-03-05: no plan, no orders"
    assert "forecast.csv: no such file" in text(smtp.last)
    assert (agency.history()[-1], len(agency.ledger())) == ("failed", 1)


def test_a_feed_that_is_down_with_nothing_to_fall_back_on_exits_1(agency, web):
    assert "404" in agency.run(0, "--forecast", f"{web.url}/f", expect=1).err


def test_an_older_release_is_quarantined(agency):
    for n, need in ((0, 60), (2, 61)):
        Path(f"{day(n)}.csv").write_text(forecast_text(North=need, South=1))
    agency.run(2, "--forecast", f"{day(2)}.csv")
    assert "older than the release of 2024-03-03" in agency.warnings(
        3, "--forecast", f"{day(0)}.csv"
    )


def test_an_undated_release_that_comes_back_is_quarantined(agency):
    agency.run(0)
    agency.forecast(North=70, South=10)
    agency.run(1)
    agency.forecast()
    assert "older than the one held" in agency.warnings(2)


def test_a_tenfold_jump_is_quarantined_until_an_operator_accepts_it(agency, smtp):
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,1000")
    assert "tenfold" in agency.cli("inspect", "inventory", expect=2).err
    warnings = agency.warnings(1, *smtp.flags())
    assert "South from 100 to 1,000" in warnings
    assert smtp.last["Subject"].startswith("[inventory 1 day old]")
    assert agency.position().regions[1].on_site == 100

    name = re.search(r"quarantine accept (\w+)", warnings)[1]
    assert name in agency.cli("quarantine").out
    agency.cli("quarantine", "accept", name)
    assert "Accepted by an operator" in agency.warnings(2)
    assert agency.position().regions[1].on_site == 1000


def test_a_jump_that_the_ledger_explains_passes(agency):
    agency.inventory("region,ventilators", "North,4", "South,100")
    sent = agency.orders(0)["North"]
    agency.inventory("region,ventilators", f"North,{4 + sent}", "South,100")
    assert sent > 40
    assert agency.warnings(3) == ""


def test_a_region_without_a_forecast_stops_the_first_run_and_is_named_once_accepted(agency):
    agency.inventory("region,ventilators", "North,100", "South,100", "Isle,8")
    error = agency.run(0, expect=2).err
    assert 'no rows for "Isle"' in error
    agency.cli("quarantine", "accept", re.search(r"accept (\w+)", error)[1])
    assert "No forecast for Isle" in agency.warnings(0)
    assert "matches" in agency.cli("rerun").out


def test_a_new_region_without_a_forecast_does_not_stop_the_others(agency):
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,100", "Isle,8")
    warnings = agency.warnings(1)
    assert "No forecast for Isle" in warnings
    assert "New in the inventory: Isle" in warnings


def test_no_secret_reaches_the_log_the_store_or_the_mail(agency, smtp, web, monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setenv("FEED_TOKEN", "s3cret-token")
    web.routes["/f"] = forecast_text().encode()
    flags = (
        "--forecast",
        f"{web.url}/f?key=s3cret",
        "--set",
        "forecast.token_env=FEED_TOKEN",
        *smtp.flags(),
    )
    results = [agency.run(0, *flags)]
    for n, answer in enumerate(
        [lambda r: r.reply(401), lambda r: r.reply(200, str(r.headers).encode())], 1
    ):
        web.routes["/f"] = answer
        results.append(agency.run(n, *flags))
    assert web.requests[0][1]["Authorization"] == "Bearer s3cret-token"
    seen = [caplog.text, *(r.out + r.err for r in results), *(text(m) for _, m in smtp.received)]
    assert "s3cret" not in "".join(seen)
    assert b"s3cret" not in Path("ventplan.db").read_bytes()


def test_inspect_prints_what_was_understood_and_notes_the_rest_on_stderr(cli):
    Path("stock.csv").write_text(
        "Stock\nState;Ventilators;In use\nNY;1.200;\nTotal;1.200;\nca;35;4\n"
    )
    result = cli("inspect", "inventory", "stock.csv")
    assert result.out == "region,ventilators,in_use\nCalifornia,35,4\nNew York,1200,\n"
    assert "row 4: skipped a total" in result.err


def test_inspect_forecast_exits_2_on_what_a_run_would_quarantine(agency):
    assert agency.cli("inspect", "forecast").out == forecast_text()
    shutil.move("forecast.csv", "good.csv")
    Path("forecast.csv").write_text(forecast_text().replace("60,60,60", "90,60,30", 1))
    assert "row 2: lower is above upper" in agency.cli("inspect", "forecast", expect=2).err
    agency.cli("inspect", "forecast", "--date", day(1))


@pytest.mark.parametrize("count", [1000, 1300, 10])
def test_a_tenfold_jump_stays_quarantined_while_units_travel_to_that_region(agency, count):
    assert agency.orders(0) == {"North": 35}
    agency.inventory("region,ventilators", f"North,{count}", "South,100")
    for n in (1, 2, 3):
        assert f"North from 100 to {count:,}" in agency.warnings(n)
    assert agency.position().regions[0].on_site == 135


def test_a_count_that_doubles_is_doubted_until_it_is_confirmed(agency):
    agency.run(0)
    agency.inventory("region,ventilators", "North,100", "South,210")
    for n in (1, 2):  # a file that has not changed is no second count
        assert "South (210 counted, 100 expected)" in agency.warnings(n)
    agency.cli("counts", "enter", "South", "--ventilators", 210, "--date", day(2), "--yes")
    assert agency.warnings(3) == ""


def test_more_in_use_than_a_region_could_have_does_not_draw_the_stockpile(agency):
    agency.inventory("region,ventilators,in_use,waiting", "North,100,,", "South,100,2000,0")
    assert agency.orders(0) == {"North": 35}
    assert "South (2,000 in use, 100 on site)" in agency.warnings(0)


def test_patients_waiting_count_though_units_in_use_are_not_reported(agency):
    agency.inventory("region,ventilators,waiting", "North,100,", "South,100,30")
    assert "Patients are waiting in South" in agency.warnings(0)
    assert agency.orders(0)["South"] >= 15


def test_a_release_dated_a_year_ahead_ages_and_does_not_block_the_next(agency):
    for name, need in (("2025-03-01.csv", 60), ("2024-03-06.csv", 70)):
        Path(name).write_text(forecast_text(North=need, South=10))
    typo = ("--forecast", "2025-03-01.csv", "--set", "forecast.stale_days=3")
    assert "well after the plan date" in agency.warnings(0, *typo)
    assert "forecast is 4 days old" in agency.warnings(4, *typo)
    assert agency.orders(5, "--forecast", "2024-03-06.csv") == {"North": 10}


def test_what_inspect_notes_is_kept_with_the_run_for_its_operator(agency):
    agency.inventory("region,ventilators", "North,100", "South,100", "Total,200")
    noted = agency.cli("inspect", "inventory").err.strip().removeprefix("note: ")
    assert agency.warnings(0) == ""
    assert in_full(n for n in agency.briefing().notices if n.audience == "operator") == [noted]
