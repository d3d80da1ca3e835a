"""Whether a day that has a plan is worth planning again."""

from daemon.books.stocktake import Stocktake
from daemon.store.store import Store
from daemon.store.tables import Run
from model.demand.outside_forecast import Forecast
from model.display.briefing import Briefing
from model.ledger.orders import Order


def has_news(store: Store, plan: Run, stocktake: Stocktake, outside: Forecast | None) -> bool:
    """Whether planners or feeds now say anything that the standing plan did not know."""
    if store.decisions.unplanned(plan):
        return True
    replaced = (order for order in stocktake.changed_orders if order.status == "replaced")
    if any(order.run_id != plan.id for order in replaced):  # they are older than what it knew
        return True
    new_counts = bool(stocktake.books.counts_not_in(stocktake.before.stored))
    standing = store.runs.briefing(plan)
    new_forecast = outside is not None and _forecast_differs(outside, standing)
    new_lanes = stocktake.position.lanes != standing.position.lanes
    return new_counts or new_forecast or new_lanes or _orders_differ(stocktake)


def _forecast_differs(outside: Forecast, standing: Briefing) -> bool:
    known = {
        region.name: [line[: outside.days] for line in region.forecast]
        for region in standing.outlook.regions
    }
    band: list[object] = outside.band().round(2).swapaxes(0, 1).tolist()
    return band != [known.get(name) for name in outside.regions]


def _orders_differ(stocktake: Stocktake) -> bool:
    """Whether the shipments feed or the counts changed an order, beyond confirming it."""

    def figures(order: Order) -> tuple[object, ...]:
        return order.whereabouts.shipped, order.whereabouts.delivered, order.arrives

    stored = {order.id: figures(order) for order in stocktake.before.stored_orders}
    changed = (o for o in stocktake.changed_orders if o.status not in ("lapsed", "replaced"))
    return any(stored.get(order.id) != figures(order) for order in changed)
