"""Run the daily cycle as far as the forecast of need, with nothing solved, stored or sent."""

from datetime import date

from daemon.books.stocktake import take_stock
from daemon.books.stored_books import read_books
from daemon.day.track_record import track_record
from daemon.feeds.feeds_without_database import require_sources
from daemon.feeds.gather import feed_alerts, fetch_feeds, outside_forecast
from daemon.planning.demand_step import Demand, forecast_demand
from daemon.planning.doubted_figures import find_doubts
from daemon.planning.plan_warnings import demand_warnings
from daemon.settings.schema import Settings
from daemon.store.store import open_store
from model.notice import Notice


def preview_need(settings: Settings, today: date) -> tuple[Demand, list[Notice]]:
    require_sources(settings, "inventory")
    with open_store(settings.store) as store:
        books = read_books(settings, store, today, filed_orders_stand=True)
        fetched = fetch_feeds(
            settings, store, today, books.expected, books.stored.owned, books.books.typed_counts
        )
        position = take_stock(settings, books, fetched).position
        record = track_record(settings, store.runs, position).outside
    demand = forecast_demand(
        settings, position, outside_forecast(settings, fetched, position), record
    )
    notices = [*feed_alerts(settings, fetched, today), *fetched.notices]
    notices += find_doubts(settings, position, demand).notices
    return demand, [*notices, *demand_warnings(settings, position, demand, record)]
