"""Headless Chromium, and a console for it to open."""

import shutil

import pytest
import requests
from playwright.sync_api import sync_playwright

from tests.conftest import free_port, wait_for

ODD = "<b>Île/$x$ & Co?#"
PHONE = {"width": 375, "height": 667}


@pytest.fixture
def page():
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    assert chromium, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, complaints = browser.new_page(viewport=PHONE), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on(
            "request",
            lambda r: (
                r.url.startswith(("http://127.0.0.1", "file:", "data:")) or complaints.append(r.url)
            ),
        )
        yield page
        browser.close()
    assert complaints == []


@pytest.fixture
def console(agency, started, staff):
    staff(one="planner")
    agency.inventory("region,ventilators", "North,100", f"{ODD},100")
    for n in range(2):
        agency.forecast(**{"North": 60 + 70 * n, ODD: 40})
        agency.run(n)
    port = free_port()
    started("web", "--port", port, "--set", "web.guests=true")

    def answers():
        try:
            return requests.get(f"http://127.0.0.1:{port}/compare").ok
        except requests.ConnectionError:
            return False

    wait_for(answers)
    return f"http://127.0.0.1:{port}"
