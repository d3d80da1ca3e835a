"""What a token may see of orders, requests and the log: all, or its regions' view."""

from collections.abc import Iterable, Sequence

from flask import g

from daemon.settings.schema import Settings
from daemon.web.api.problems import NotAllowed
from ingest.places import standard_names
from model.display.region_view import RegionView
from model.ledger.decisions import Decision
from model.ledger.orders import Order
from model.ledger.requests import Request


def region_view() -> RegionView | None:
    """An empty view for a region's token, and None for any other."""
    return RegionView(g.visitor.regions) if g.visitor.role == "region" else None


def orders(every: Iterable[Order]) -> Sequence[Order]:
    return view.with_orders(every).orders if (view := region_view()) else list(every)


def requests(every: Iterable[Request]) -> Sequence[Request]:
    return view.with_requests(every).requests if (view := region_view()) else list(every)


def decisions(every: Iterable[Decision]) -> Sequence[Decision]:
    return view.with_decisions(every).decisions if (view := region_view()) else list(every)


def place(given: str, settings: Settings) -> str:
    """Refuse a region's token any place but its own, whether or not there is such a place."""
    if (view := region_view()) is None or given in view.names:
        return given
    if (name := standard_names([given], settings.aliases, view.names)[given]) not in view.names:
        raise NotAllowed(f"This token answers only for {', '.join(view.names)}.")
    return name
