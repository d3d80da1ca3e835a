"""What a standing plan did not know. That decides whether it is revised, and says why."""

from daemon.books.stocktake import Stocktake
from daemon.store.store import Store
from daemon.store.tables import Run
from model.demand.outside_forecast import Forecast
from model.display.briefing import Briefing
from model.ledger.orders import Order
from model.notice import Notice, drop_empty
from model.notice_kinds import Kind


def news_since(
    store: Store, plan: Run, stocktake: Stocktake, outside: Forecast | None
) -> list[Notice]:
    decisions, standing = store.decisions.unplanned(plan), store.runs.briefing(plan)
    counts = stocktake.books.counts_not_in(stocktake.before.stored)
    counts += (each.count for each in decisions if each.count)
    places = {
        Kind.NEW_COUNTS: {count.region for count in counts},
        Kind.NEW_HOLDS: {each.hold.region for each in decisions if each.hold},
        Kind.NEW_STOCK: {each.change.place for each in decisions if each.change}
        | set(stocktake.position.depot_names).difference(standing.position.depot_names),
        Kind.NEW_SERVICE: {each.service.place for each in decisions if each.service},
    }
    answered = {each.after.id: each.after for each in decisions if each.after}
    news = drop_empty(
        [
            *(Notice.naming(kind, sorted(names)) for kind, names in places.items()),
            Notice.about_orders(Kind.NEW_ANSWERS, answered.values()),
            Notice.about_orders(Kind.NEW_EVIDENCE, _changed_by_evidence(stocktake)),
        ]
    )
    if stocktake.position.incident != standing.position.incident:
        news.append(Notice(Kind.NEW_PHASE))
    if standing.early_warning:  # it keeps no forecast to compare with
        return news
    if outside is not None and _forecast_differs(outside, standing):
        news.append(Notice(Kind.NEW_FORECAST))
    now, then = stocktake.position, standing.position
    if (now.lanes, now.geography.lanes) != (then.lanes, then.geography.lanes):
        news.append(Notice(Kind.NEW_LANES))
    return news


def _forecast_differs(outside: Forecast, standing: Briefing) -> bool:
    known = {
        region.name: [line[: outside.days] for line in region.forecast]
        for region in standing.outlook.regions
    }
    band: list[object] = outside.band().round(2).swapaxes(0, 1).tolist()
    return band != [known.get(name) for name in outside.regions]


def _changed_by_evidence(stocktake: Stocktake) -> list[Order]:
    """The orders that the shipments feed or the counts changed, beyond confirming them."""

    def figures(order: Order) -> tuple[object, ...]:
        return order.whereabouts.shipped, order.whereabouts.delivered, order.arrives

    stored = {order.id: figures(order) for order in stocktake.before.stored_orders}
    changed = (o for o in stocktake.changed_orders if o.status not in ("lapsed", "replaced"))
    return [order for order in changed if stored.get(order.id) != figures(order)]
