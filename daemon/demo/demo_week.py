"""The demo's week: the regions count, a planner answers the orders, and the day is planned."""

import secrets
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from daemon.books import order_decisions
from daemon.books.decision_recorder import DecisionContext, Signature, record_decisions
from daemon.books.ledger_overview import overview
from daemon.books.stored_books import expected_position
from daemon.cycle import run_day
from daemon.day.delivery import DayOutcome
from daemon.demo import demo_outbreak
from daemon.demo.demo_folder import ACTUALS, COUNTS, FORECASTS
from daemon.ops.user_admin import add_user
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.arrays import Ints
from model.ledger.decisions import Decision
from model.ledger.orders import order_states
from model.simulation.synthetic_outbreak import Outbreak
from reports.analyses.forecast_csv import forecast_frame

PLANNER = "demo"
_BROKEN = 3  # units on the last morning, so that the report has a difference to show


def play(folder: Path, settings: Settings) -> Iterator[DayOutcome]:
    """Yield each day's outcome. Each morning's counts reflect the orders before it."""
    world = demo_outbreak.world()
    _write_for_backtest(folder, world)
    counts = [_counts(settings, world, day, world.owned) for day in range(demo_outbreak.HISTORY)]
    days = range(demo_outbreak.HISTORY, demo_outbreak.HISTORY + demo_outbreak.PLANS)
    for day in days:
        today = world.start + timedelta(day)
        with open_store(settings.store) as store:
            expected = expected_position(settings, store, today)
        on_site = world.owned.copy()
        if expected:
            morning = {region.name: region.morning for region in expected.regions}
            on_site = np.array([morning[name] for name in world.regions])
            _answer_orders(settings)
        if day == days[-1]:
            on_site[0] -= _BROKEN
        counts.append(_counts(settings, world, day, on_site))
        pd.concat(counts).to_csv(folder / COUNTS, index=False)
        yield run_day(settings, today)


def add_planner(settings: Settings) -> str:
    """Gives the password, which is new for each demo."""
    password = secrets.token_hex(8)
    add_user(settings.store, PLANNER, "planner", password)
    return password


def _counts(settings: Settings, world: Outbreak, day: int, on_site: Ints) -> pd.DataFrame:
    usable = on_site - policy_for(settings, world.regions).reserved(world.owned)
    in_use = np.minimum(usable, world.need[:, day])
    return pd.DataFrame(
        {
            "region": world.regions,
            "date": world.start + timedelta(day),
            "ventilators": on_site,
            "in_use": in_use,
            "waiting": world.need[:, day] - in_use,
            "latitude": [region.latitude for region in demo_outbreak.REGIONS],
            "longitude": [region.longitude for region in demo_outbreak.REGIONS],
        }
    )


def _answer_orders(settings: Settings) -> None:
    """The last plan's orders left as ordered, and all that was due has come."""

    def confirm(desk: DecisionContext) -> list[Decision]:
        return order_decisions.confirm(
            desk, order_states(overview(settings, desk.store).to_confirm)
        )

    def receive(desk: DecisionContext) -> list[Decision]:
        due = [o for o in overview(settings, desk.store).open if o.arrives == desk.today]
        return order_decisions.receive_as_due(desk, order_states(due))

    for act in (confirm, receive):
        record_decisions(settings, Signature(PLANNER), act)


def _write_for_backtest(folder: Path, world: Outbreak) -> None:
    """Daily releases of an outside forecast, and the need that came true. The week uses neither."""
    for day in range(demo_outbreak.HISTORY, demo_outbreak.DAYS):
        forecast = world.forecast(day, 42)
        forecast_frame(forecast).round(1).to_csv(
            folder / FORECASTS / f"{forecast.start}.csv", index=False
        )
    dates = [world.start + timedelta(day) for day in range(demo_outbreak.DAYS)]
    index = pd.MultiIndex.from_product([world.regions, dates], names=["region", "date"])
    pd.DataFrame({"need": world.need.ravel()}, index).to_csv(folder / ACTUALS)
