"""A small agency: two regions, a flat forecast, and a settings file."""

import os
import threading
import uuid
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

import pytest
from sqlalchemy import create_engine, make_url

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings
from daemon.store.database import connect
from daemon.store.store import open_store
from tests.conftest import wait_for

PASSWORD = "a long enough password"
SETTINGS = """
[forecast]
source = "forecast.csv"
retries = 0
stale_days = 99
[inventory]
source = "inventory.csv"
[supply]
stockpile = 100
production = 5
[scenarios]
horizon_days = 7
"""


def day(n):
    return date(2024, 3, 1) + timedelta(n)


def forecast_text(days=40, **need):
    need = need or {"North": 60, "South": 10}
    rows = [
        f"{name},{day(n)},{units},{units},{units}\n"
        for name, units in need.items()
        for n in range(days)
    ]
    return "region,date,lower,mean,upper\n" + "".join(rows)


class Agency:
    """Each region owns 100 units, of which 25 are usable. North needs 60, so it is sent 35."""

    def __init__(self, cli):
        self.cli = cli
        Path("ventplan.toml").write_text(SETTINGS)
        self.forecast()
        self.inventory("region,ventilators", "North,100", "South,100")

    def forecast(self, **options):
        Path("forecast.csv").write_text(forecast_text(**options))

    def inventory(self, *lines):
        Path("inventory.csv").write_text("\n".join(lines) + "\n")

    def count(self, n, **units):
        """Count both regions on that morning, at 100 unless given."""
        units = {"North": 100, "South": 100} | units
        rows = (f"{place},{day(n)},{count}" for place, count in units.items())
        self.inventory("region,date,ventilators", *rows)

    def run(self, n, *flags, expect=0):
        return self.cli("run", "--date", day(n), "--json", *flags, expect=expect)

    def orders(self, n, *flags, expect=0):
        """Plan the day, and give its orders as {region: units}, recalls negative."""
        schedule = self.run(n, *flags, expect=expect).json["schedule"]
        return {m["region"]: m["send"] - m["recall"] for m in schedule if m["date"] == str(day(n))}

    def warnings(self, n, *flags):
        return " ".join(self.run(n, *flags).json["warnings"])

    def briefing(self):
        with open_store(load_settings().store) as store:
            return store.runs.briefing(store.runs.find("latest"))

    def position(self):
        return self.briefing().position

    def history(self):
        return [entry["status"] for entry in self.cli("history", "--json").json]

    def ledger(self):
        return [(order["status"], order["units"]) for order in self.cli("orders", "--json").json]

    def log(self):
        return self.cli("log", "--json").json

    def on_site(self):
        now = self.position()
        return {place.name: place.on_site for place in now.places}

    def sql(self, query):
        with connect(load_settings().store, create=True) as engine, engine.begin() as connection:
            result = connection.exec_driver_sql(query)
            return [tuple(row) for row in result] if result.returns_rows else None


@pytest.fixture
def agency(cli):
    return Agency(cli)


@pytest.fixture
def missing_truck(agency):
    """Order 1, of 35 to North, is missing on day 3. Order 2 is to replace it."""
    agency.run(0)
    agency.count(3)
    assert agency.orders(3) == {"North": 35}
    assert agency.ledger() == [("missing", 35), ("assumed", 35)]
    return agency


@pytest.fixture
def overdrawn(agency):
    """The day's orders of 150 and 50 rest on a delivery of 150 that is then undone."""
    agency.forecast(North=25, South=25)
    agency.run(0)
    agency.cli("stock", "expect", 150, "--on", day(1))
    agency.forecast(North=175, South=75)
    assert agency.orders(1) == {"North": 150, "South": 50}
    assert "take 90 more than the stockpile has" in agency.cli("undo", 1).err
    return agency


@pytest.fixture
def mistyped(agency):
    """North typed 470 waiting, and is sent far too many. South is rightly sent some."""
    Path("ventplan.toml").write_text(
        '[inventory]\nsource = "inventory.csv"\n[supply]\nstockpile = 900\n'
        "[scenarios]\nhorizon_days = 7\n"
    )
    for name, waiting in (("North", 470), ("South", 10)):
        figures = ("--in-use", 25, "--waiting", waiting)
        agency.cli("counts", "enter", name, "--date", day(0), *figures, "--yes")
    assert agency.orders(0)["North"] > 400
    return agency


@pytest.fixture
def held_run(agency, web, started):
    """A run that holds the lease, stuck in its download until the event is set."""
    go = threading.Event()
    web.routes["/f"] = lambda request: go.wait(120) and request.reply(200, forecast_text().encode())

    def start(*flags):
        process, log = started("run", "--date", day(0), "--forecast", f"{web.url}/f", *flags)
        wait_for(lambda: web.requests)
        return process, log, go

    yield start
    go.set()


@pytest.fixture
def terminal(monkeypatch):
    """Make stdin a terminal, on which these lines have been typed."""
    with ExitStack() as stack:

        def typed(*lines):
            keyboard, screen = os.openpty()
            stack.callback(os.close, keyboard)
            monkeypatch.setattr("sys.stdin", stack.enter_context(open(screen)))
            os.write(keyboard, "".join(f"{line}\n" for line in lines).encode())

        yield typed


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, monkeypatch):
    """Run the test on each kind of database. On PostgreSQL it gets a new database of its own."""
    if request.param == "sqlite":
        yield "sqlite"
        return
    if "TEST_POSTGRES_URL" not in os.environ:
        pytest.skip("TEST_POSTGRES_URL is not set; .ci/run starts a server and sets it")
    server, name = make_url(os.environ["TEST_POSTGRES_URL"]), f"test_{uuid.uuid4().hex}"
    admin = create_engine(server.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        monkeypatch.setenv("VENTPLAN_STORE__URL", server.set(database=name).render_as_string(False))
        yield "postgres"
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    admin.dispose()


@pytest.fixture
def staff():
    """Add the console's users by name and role, each with the same password."""

    def add(**roles):
        for name, role in roles.items():
            add_user(load_settings().store, name, role, PASSWORD)

    return add
