"""Ping an outside monitor after a good day, so that it notices when the daemon has died."""

import logging
from concurrent.futures import wait
from contextlib import suppress

from daemon.settings.service import MonitorSettings
from ingest.fetch.background import in_background

log = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 10
_TRIES = 3


def send_heartbeat(settings: MonitorSettings) -> None:
    """Fetch the heartbeat URL, if one is set. A failure is only logged, without the secret URL."""
    if settings.heartbeat_url is None:
        return
    import requests  # slow to load

    url, statuses = settings.heartbeat_url.get_secret_value(), []

    def ping() -> None:
        for _ in range(_TRIES):
            with (
                suppress(requests.RequestException, ValueError),
                requests.get(url, timeout=_TIMEOUT_SECONDS, stream=True) as response,
            ):
                statuses.append(response.status_code)
                if response.status_code < 500:
                    return

    wait([in_background(ping)], 2 * _TIMEOUT_SECONDS)
    if not statuses or statuses[-1] >= 300:
        cause = f"answered {statuses[-1]}" if statuses else "could not be reached"
        log.warning("The heartbeat monitor %s. Check monitor.heartbeat_url.", cause)
