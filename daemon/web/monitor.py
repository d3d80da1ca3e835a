"""The monitor's pages, /healthz and /metrics, read from the database at each request."""

import re
from collections.abc import Iterator
from datetime import datetime

from flask import Flask, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from daemon.ops.status import service_status
from daemon.settings.schema import Settings
from daemon.settings.secrets_and_hosts import is_loopback
from daemon.store.store import open_store
from daemon.web.guard import add_host_check
from model.errors import Failure, InputError

_PLAN_GAUGES = {
    "expected_shortage": "Of the last plan if it were never planned again, in unit-days.",
    "peak_shortage": "Of the last plan, in patients.",
    "gap": "The unproved share of the last plan's cost.",
    "stockpile": "Units in the stockpile before the last plan's orders.",
}


def monitor_app(settings: Settings) -> Flask:
    app, registry = Flask(__name__, static_folder=None), CollectorRegistry()
    registry.register(_Gauges(settings))
    ProcessCollector(registry=registry)
    monitor = settings.monitor
    exposed = not is_loopback(monitor.host)
    add_host_check(
        app,
        (monitor.host, *monitor.allowed_hosts),
        "monitor.allowed_hosts",
        also_allowed=lambda name: exposed and _is_address_or_container(name),
    )

    @app.get("/healthz")
    def healthz() -> tuple[dict[str, object], int]:
        try:
            with open_store(settings.store) as store:
                now = settings.schedule.now()
                reason = service_status(settings, store, now)["reason"]
        except (Failure, InputError) as error:
            reason = str(error)
        return {"ok": reason is None, "reason": reason}, 503 if reason else 200

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)

    return app


def _is_address_or_container(name: str) -> bool:
    """Whether a host name is an IP address or has no dots. DNS rebinding can use neither."""
    return bool(re.fullmatch(r"[^.]+|[\d.]+", name))


class _Gauges(Collector):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, help_text: str, value: float) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"ventplan_{name}", help_text, value)

        settings, state, plan = self._settings, None, None
        try:
            with open_store(settings.store) as store:
                plan = store.runs.latest("planned")
                state = service_status(settings, store, settings.schedule.now())
        except (Failure, InputError):
            pass  # the next two gauges report it
        yield gauge("store_up", "1 if the database answers.", state is not None)
        yield gauge(
            "overdue", "1 unless the plan that is due was delivered.", not state or state["overdue"]
        )
        if state is None:
            return
        failed = bool(state["last_run"]) and state["last_run"]["status"] == "failed"
        yield gauge("last_run_failed", "1 if the last run failed.", failed)
        next_run = datetime.fromisoformat(state["next_run"]).timestamp()
        yield gauge("next_run_timestamp_seconds", "When the next run is due.", next_run)
        yield gauge("mail_owed", "Deliveries still to make.", len(state["mail_owed"]))
        yield gauge(
            "mail_refused", "Deliveries refused since the last plan.", len(state["mail_refused"])
        )
        ages = GaugeMetricFamily(
            "ventplan_feed_age_days", "Of the last plan's inputs.", labels=["feed"]
        )
        for feed, age in state["feed_ages"].items():
            ages.add_metric([feed], age)
        yield ages
        if plan is not None:
            yield gauge(
                "last_plan_timestamp_seconds", "When it was made.", plan.created.timestamp()
            )
            yield gauge(
                "last_plan_duration_seconds", "How long it took.", sum(plan.timings.values())
            )
            yield from (
                gauge(name, help_text, plan.figures[name])
                for name, help_text in _PLAN_GAUGES.items()
                if plan.figures[name] is not None
            )
            if outlook := plan.figures.get("outlook"):
                yield gauge(
                    "outlook", "The next 7 days' shortage, in unit-days.", outlook["shortage"]
                )
            if needed := plan.figures.get("units_needed"):
                yield gauge(
                    "units_needed", "More, to cover two weeks: the median.", needed["median"]
                )
                yield gauge("units_needed_high", "The same: the 90th percentile.", needed["high"])
