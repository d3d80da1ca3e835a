"""Tell an outside monitor that the day went well. A dead daemon cannot mail, only fall silent."""

import logging
from contextlib import suppress
from threading import Thread

from daemon.settings.service import MonitorSettings

log = logging.getLogger(__name__)
_SECONDS = 10


def send_heartbeat(settings: MonitorSettings) -> None:
    """Never raises, and never quotes the URL, which is a secret."""
    if settings.heartbeat_url is None:
        return
    import requests  # slow to load

    url, statuses = settings.heartbeat_url.get_secret_value(), []

    def ping() -> None:
        for _ in range(3):
            with (
                suppress(requests.RequestException, ValueError),
                requests.get(url, timeout=_SECONDS, stream=True) as answer,
            ):
                statuses.append(answer.status_code)
                if answer.status_code < 500:
                    return

    # The timeout is per read, so a server that drips has to be left behind.
    thread = Thread(target=ping, daemon=True)
    thread.start()
    thread.join(2 * _SECONDS)
    if not statuses or statuses[-1] >= 300:
        cause = f"answered {statuses[-1]}" if statuses else "could not be reached"
        log.warning("The heartbeat monitor %s. Check monitor.heartbeat_url.", cause)
