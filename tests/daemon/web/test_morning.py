"""A region's morning: being asked for its count, signing in, and saving it under the right date."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from tests.conftest import text
from tests.daemon.conftest import PASSWORD
from tests.daemon.web.test_deciding import BROWSER, hidden, signed_in
from tests.daemon.web.test_web import client

REGIONS = ["North", "South", "West End"]
today = date.today


def yesterday():
    return today() - timedelta(1)


@pytest.fixture
def typing(agency, smtp):
    """Regions type their counts, and nora answers for all three. Nobody has typed one yet."""
    Path("ventplan.toml").write_text(
        '[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = 90\n'
        '[scenarios]\nhorizon_days = 7\n[web]\nurl = "http://localhost"\n'
        f'[mail]\nhost = "127.0.0.1"\nport = {smtp.port}\nsecurity = "none"\nto = "a@example.org"\n'
        '[mail.follow]\n"w@example.org" = "West End"\n"all@example.org" = ["North", "South"]\n'
    )
    agency.inventory("region,ventilators", *(f"{name},100" for name in REGIONS))
    add_user(load_settings().store, "nora", "region", PASSWORD, REGIONS)
    return agency


def enter(agency, place, when=None, waiting=0):
    figures = ("--in-use", 25, "--waiting", waiting)
    agency.cli("counts", "enter", place, *figures, "--date", when or today())


def test_the_planners_mail_opens_with_who_typed_no_count(typing, smtp):
    enter(typing, "North", waiting=9)
    enter(typing, "South", yesterday())
    typing.cli("counts", "enter", "South", "--staffed", 50)
    typing.cli("run")
    mail = text(smtp.to("a@example.org")[0])
    assert mail.index("today's count for South, West End.") < mail.index("to North, arriving")
    enter(typing, "South")
    board = client("web.guests=true").get("/").text
    assert ("Nobody has entered" in board, "</b> West End." in board) == (False, True)


def test_one_typed_correction_beside_a_feed_names_nobody(agency):
    Path("ventplan.toml").write_text('[inventory]\nsource = "inventory.csv"\n')
    agency.inventory("region,date,ventilators,in_use", *(f"{n},{yesterday()},100,9" for n in "AB"))
    enter(agency, "A")
    assert "today's count" not in " ".join(agency.cli("run", "--json").json["warnings"])


def test_a_region_that_never_reported_is_mailed_that_it_should(typing, smtp):
    enter(typing, "North")
    typing.cli("run")
    (mail,) = smtp.to("w@example.org")
    assert "for West End: no plan without a count of patients" in mail["Subject"]
    assert "Report your patients every morning" in text(mail)
    assert "http://localhost/region?name=West+End" in text(mail)
    assert "waiting" not in text(mail)


def test_a_count_is_in_only_if_somebody_counted(typing):
    enter(typing, "North")
    typing.cli("run")  # which enters the list of units under today's date
    typing.cli("counts", "enter", "South", "--staffed", 50)
    nora = signed_in("nora")
    assert [n for n in REGIONS if "count is in" in nora.get(f"/region?name={n}").text] == ["North"]


def test_a_page_left_open_overnight_does_not_overwrite_yesterday(typing):
    enter(typing, "North", yesterday())
    nora, before = signed_in("nora"), typing.log()
    typed = {"action": "count", "in_use": 24, "date": yesterday()}
    asked = nora.post("/region", data=hidden(nora, "/region") | typed | {"opened": yesterday()})
    assert (asked.status_code, typing.log()) == (409, before)
    shown = dict(re.findall(r'name="(\w+)" value="(.*?)"', asked.text.split("</form>")[1]))
    assert (shown["date"], shown["in_use"]) == (str(today()), "24")
    assert nora.post("/region", data=shown).status_code == 303
    on_purpose = nora.post("/region", data=hidden(nora, "/region") | typed | {"in_use": 23})
    assert on_purpose.status_code == 303
    saved = [(each["date"], each["in_use"]) for each in typing.cli("counts", "--json").json[1:]]
    assert saved == [(str(today()), 24), (str(yesterday()), 23)]


def test_each_link_in_a_mail_opens_the_region_that_it_is_about(typing, smtp, staff):
    enter(typing, "North")
    enter(typing, "South")
    typing.cli("run")
    typing.cli("orders", "add", "--from", "stockpile", "--to", "South", "--units", 2)
    smtp.received.clear()
    typing.cli("orders", "confirm", typing.cli("orders", "--json").json[-1]["id"])
    (link,) = re.findall(r"http://localhost(\S+)", text(smtp.to("all@example.org")[0]))
    browser = client()
    onward = browser.get(link, headers=BROWSER).location
    form = hidden(browser, onward) | {"name": "nora", "password": PASSWORD}
    assert "<h1>South</h1>" in browser.post("/sign-in", data=form, follow_redirects=True).text
    staff(one="planner")
    assert signed_in("one").get("/region", follow_redirects=True).status_code == 200


def test_a_stale_sign_in_page_is_shown_again_and_then_works(typing):
    stale = hidden(client(), "/sign-in?next=/region%3Fname%3DSouth")
    browser, given = client(), {"name": "nora", "password": PASSWORD}  # the console has restarted
    again = browser.post("/sign-in", data=stale | given).location
    assert browser.get("/region").status_code == 401
    assert "sign in again" in browser.get(again).text
    page = browser.post("/sign-in", data=hidden(browser, again) | given, follow_redirects=True)
    assert "<h1>South</h1>" in page.text
