"""Run the daily cycle as far as the forecast of need, with nothing solved, stored or sent."""

from datetime import date

from daemon.books.ledger import read_ledger
from daemon.books.stocktake import fetch_for, take_stock
from daemon.day.track_record import track_record
from daemon.feeds.gather import feed_alerts, outside_forecast
from daemon.planning.demand_step import Demand, forecast_demand
from daemon.planning.doubted_figures import find_doubts
from daemon.planning.plan_warnings import demand_warnings
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.notice import Notice


def preview_need(settings: Settings, today: date) -> tuple[Demand, list[Notice]]:
    settings.require_sources("inventory")
    with open_store(settings.store) as store:
        ledger = read_ledger(settings, store, today)
        fetched = fetch_for(settings, store, ledger)
        position = take_stock(settings, ledger, fetched).position
        record = track_record(settings, store.runs, position).outside
    demand = forecast_demand(
        settings, position, outside_forecast(settings, fetched, position), record
    )
    notices = [*feed_alerts(settings, fetched, today), *fetched.notices]
    notices += find_doubts(settings, position, demand).notices
    return demand, [*notices, *demand_warnings(settings, position, demand, record)]
