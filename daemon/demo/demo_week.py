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
from daemon.demo.demo_folder import ACTUALS_FILE, COUNTS_FILE, FORECASTS_FOLDER
from daemon.ops.user_admin import add_user
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.arrays import Ints
from model.ledger.decisions import Decision
from model.ledger.orders import order_states
from model.simulation.synthetic_outbreak import Outbreak
from reports.analyses.forecast_csv import forecast_frame

PLANNER_NAME = "demo"
_BROKEN_UNITS = 3  # missing from the last count, so that the report has a difference to show


def run_week(folder: Path, settings: Settings) -> Iterator[DayOutcome]:
    """Yield each day's outcome. Each morning's counts reflect the orders before it."""
    outbreak = demo_outbreak.make_outbreak()
    _write_for_backtest(folder, outbreak)
    history = range(demo_outbreak.HISTORY_DAYS)
    counts = [_morning_counts(settings, outbreak, day, outbreak.owned) for day in history]
    days = range(history.stop, history.stop + demo_outbreak.PLANNED_DAYS)
    for day in days:
        today = outbreak.start + timedelta(day)
        with open_store(settings.store) as store:
            expected = expected_position(settings, store, today)
        on_site = outbreak.owned.copy()
        if expected:
            morning = {region.name: region.morning for region in expected.regions}
            on_site = np.array([morning[name] for name in outbreak.regions])
            _confirm_and_receive_orders(settings)
        if day == days[-1]:
            on_site[0] -= _BROKEN_UNITS
        counts.append(_morning_counts(settings, outbreak, day, on_site))
        pd.concat(counts).to_csv(folder / COUNTS_FILE, index=False)
        yield run_day(settings, today)


def add_planner(settings: Settings) -> str:
    """Add the demo's planner as a user, and return a new random password for them."""
    password = secrets.token_hex(8)
    add_user(settings.store, PLANNER_NAME, "planner", password)
    return password


def _morning_counts(
    settings: Settings, outbreak: Outbreak, day: int, on_site: Ints
) -> pd.DataFrame:
    usable = on_site - policy_for(settings, outbreak.regions).reserved(outbreak.owned)
    in_use = np.minimum(usable, outbreak.need[:, day])
    return pd.DataFrame(
        {
            "region": outbreak.regions,
            "date": outbreak.start + timedelta(day),
            "ventilators": on_site,
            "in_use": in_use,
            "waiting": outbreak.need[:, day] - in_use,
            "latitude": [region.latitude for region in demo_outbreak.REGIONS],
            "longitude": [region.longitude for region in demo_outbreak.REGIONS],
        }
    )


def _confirm_and_receive_orders(settings: Settings) -> None:
    """Record that the last plan's orders left as ordered, and that those due have arrived."""

    def confirm(context: DecisionContext) -> list[Decision]:
        unconfirmed = overview(settings, context.store).to_confirm
        return order_decisions.confirm(context, order_states(unconfirmed))

    def receive(context: DecisionContext) -> list[Decision]:
        open_orders = overview(settings, context.store).open
        due = [order for order in open_orders if order.arrives == context.today]
        return order_decisions.receive_as_due(context, order_states(due))

    for act in (confirm, receive):
        record_decisions(settings, Signature(PLANNER_NAME), act)


def _write_for_backtest(folder: Path, outbreak: Outbreak) -> None:
    """Write daily forecast releases and the actual need. Only `ventplan backtest` reads them."""
    for day in range(demo_outbreak.HISTORY_DAYS, demo_outbreak.TOTAL_DAYS):
        forecast = outbreak.forecast(day, 42)
        forecast_frame(forecast).round(1).to_csv(
            folder / FORECASTS_FOLDER / f"{forecast.start}.csv", index=False
        )
    dates = [outbreak.start + timedelta(day) for day in range(demo_outbreak.TOTAL_DAYS)]
    index = pd.MultiIndex.from_product([outbreak.regions, dates], names=["region", "date"])
    pd.DataFrame({"need": outbreak.need.ravel()}, index).to_csv(folder / ACTUALS_FILE)
