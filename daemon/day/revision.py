"""Whether a day that has a plan is worth planning again."""

from daemon.books.stocktake import Stocktake
from daemon.store.store import Store
from daemon.store.tables import Run
from model.demand.forecast import Forecast
from model.display.briefing import Briefing


def has_news(store: Store, plan: Run, stock: Stocktake, outside: Forecast | None) -> bool:
    """Whether planners or feeds now say anything that the standing plan did not know."""
    if store.log.unplanned(plan):
        return True
    new_counts = set(stock.books.counts) != set(stock.before.stored.counts)
    standing = store.runs.briefing(plan)
    new_forecast = outside is not None and _forecast_differs(outside, standing)
    new_lanes = stock.position.lanes != standing.position.lanes
    return new_counts or new_forecast or new_lanes or _shipments_differ(stock)


def _forecast_differs(outside: Forecast, standing: Briefing) -> bool:
    known = {
        region.name: [line[: outside.days] for line in region.forecast]
        for region in standing.outlook.regions
    }
    band: list[object] = outside.band().round(2).swapaxes(0, 1).tolist()
    return band != [known.get(name) for name in outside.regions]


def _shipments_differ(stock: Stocktake) -> bool:
    """A shipments feed that only confirms what was assumed is no news."""
    held = {order.id: (order.units, order.arrives) for order in stock.before.stored_orders}
    return any(
        order.from_feed and held.get(order.id) != (order.units, order.arrives)
        for order in stock.changed_orders
    )
