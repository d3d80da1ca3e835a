"""The demo's week: the regions count, a planner answers the orders, and the day is planned."""

import secrets
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from daemon.books import order_decisions, request_decisions
from daemon.books.decision_context import Signature
from daemon.books.decision_recorder import record_decisions
from daemon.books.ledger import expected_position
from daemon.books.ledger_overview import LedgerOverview, read_overview
from daemon.cycle import run_day
from daemon.day.delivery import DayOutcome
from daemon.demo import demo_outbreak
from daemon.demo.demo_folder import ACTUALS_FILE, COUNTS_FILE, FORECASTS_FOLDER
from daemon.ops.user_admin import add_user
from daemon.settings.policy import policy_for
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.arrays import Ints
from model.ledger.orders import Order, versions
from model.simulation.synthetic_outbreak import Outbreak
from reports.analyses.forecast_csv import forecast_frame

PLANNER_NAME, REGION_USER_NAME = "demo", "region"
_UNITS_ASKED = 15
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
            _confirm_orders(settings)
        if day == days[-1]:
            on_site[0] -= _BROKEN_UNITS
            lost = _lose_a_truck(settings)
            on_site[outbreak.regions.index(lost.target)] -= lost.units
        counts.append(_morning_counts(settings, outbreak, day, on_site))
        pd.concat(counts).to_csv(folder / COUNTS_FILE, index=False)
        yield run_day(settings, today)


def add_users(settings: Settings, region: str) -> tuple[str, str]:
    """Add a planner and someone who answers for the region. Return their new random passwords."""
    planners, regions = secrets.token_hex(8), secrets.token_hex(8)
    add_user(settings.store, PLANNER_NAME, "planner", planners)
    add_user(settings.store, REGION_USER_NAME, "region", regions, [region])
    return planners, regions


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


def _overview(settings: Settings) -> LedgerOverview:
    with open_store(settings.store) as store:
        return read_overview(settings, store)


def _confirm_orders(settings: Settings) -> None:
    seen = versions(_overview(settings).to_confirm)
    record_decisions(settings, Signature(PLANNER_NAME), partial(order_decisions.confirm, seen=seen))


def _lose_a_truck(settings: Settings) -> Order:
    """The largest send that was due yesterday never came, and its region asks for units."""
    overview = _overview(settings)
    due = (
        order for order in overview.open if order.kind == "send" and order.arrives == overview.date
    )
    lost = max(due, key=lambda order: order.units)
    by = overview.date + timedelta(3)
    ask = partial(request_decisions.add, region=lost.target, units=_UNITS_ASKED, by=by)
    record_decisions(
        settings, Signature(REGION_USER_NAME, "A new ward opens this week.", is_sure=True), ask
    )
    return lost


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
