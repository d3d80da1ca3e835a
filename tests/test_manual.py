"""The manual's examples, followed as a reader would."""

import re
import shlex
from pathlib import Path

import pytest

from daemon.settings.load import load_settings
from tests.conftest import text

pytestmark = pytest.mark.end_to_end
DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_first_walk_ends_in_a_mail(cli, smtp):
    Path("counts.csv").write_text(*blocks("start.md", "csv"))
    lines = "".join(blocks("start.md", "sh")).splitlines()
    init, dry_run, check, run = (shlex.split(line, comments=True)[1:] for line in lines)
    cli(*init)
    assert "North" in cli(*dry_run).out
    assert not Path("ventplan.db").exists()

    file = Path("ventplan.toml")
    file.write_text(re.sub(r"\[mail\].*\n", *blocks("start.md", "toml"), file.read_text()))
    server = smtp.flags(to="planners@example.org")
    cli(*check, *server)
    assert smtp.received == []
    cli(*run, *server)
    (mail,) = smtp.to("planners@example.org")
    orders = cli("orders", "--json").json
    assert {order["to"] for order in orders} == {"North", "South"}
    assert all(f"{order['units']} to {order['to']}" in text(mail) for order in orders)


def test_every_link_between_pages_leads_to_a_heading():
    def headings(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {"", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)}

    for page in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        for name, heading in re.findall(r"\]\(([\w/]+\.md)?(?:#([\w-]+))?\)", page.read_text()):
            assert heading in headings(page.parent / (name or page.name)), (page.name, name)


def test_the_examples_that_open_a_page_are_valid_settings():
    for page in ("settings.md", "mail.md"):
        Path("ventplan.toml").write_text(blocks(page, "toml")[0])
        assert "planners@example.org" in load_settings().mail.to


def test_the_lanes_page_adds_a_loan_to_the_first_walk(cli):
    Path("counts.csv").write_text(*blocks("start.md", "csv"))
    Path("lanes.csv").write_text(*blocks("lanes.md", "csv"))
    Path("ventplan.toml").write_text(*blocks("lanes.md", "toml"))
    day = Path("counts.csv").read_text().splitlines()[-1].split(",")[1]
    report = cli("run", "--inventory", "counts.csv", "--date", day, "--dry-run").out
    assert "Move 9 from West to North" in report
    assert "before help could reach it" in " ".join(report.split())
    assert "understated" not in report
    short = ("--set", "scenarios.horizon_days=3")
    report = cli("run", "--inventory", "counts.csv", "--date", day, "--dry-run", *short).out
    assert "understated" in report
