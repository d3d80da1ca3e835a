"""Send one notice to a chat or pager service, through Apprise."""

import logging
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from daemon.settings.service import MonitorSettings
from model.errors import Failure, InputError
from reports.rendering.templating import Email

if TYPE_CHECKING:
    from apprise import NotifyBase

NotifyType = Literal["failure", "warning", "success"]
_TIMEOUT_SECONDS = 20
_BAD_CONTENT = ("it answered 400", "it answered 413", "it answered 422")


class NoticeRefused(Failure):
    """The service will never take this notice, but may take others."""


def channels(settings: MonitorSettings) -> dict[str, str]:
    """Map each channel's name to its URL. The URL is secret; the name may be shown or stored."""
    return {
        f"monitor.notify #{number}": url.get_secret_value()
        for number, url in enumerate(settings.notify, 1)
    }


def check(settings: MonitorSettings) -> None:
    """Raise unless Apprise knows every URL. Nothing is sent."""
    for name, url in channels(settings).items():
        _service_at(name, url)


def send(name: str, url: str, email: Email, alerts: Mapping[str, NotifyType]) -> None:
    """Send a notice. `alerts` are those that it opens or resolves, by topic, the gravest last."""
    service = _service_at(name, url)
    if not hasattr(service, "dedup"):
        _notify(name, service, email, [*alerts.values()][-1])
        return
    # PagerDuty resolves an alert only by the key that opened it.
    prefix = service.dedup or "ventplan"
    for topic, notify_type in alerts.items():
        vars(service).update(dedup=f"{prefix}: {topic}", action="map")
        _notify(name, service, email, notify_type)


def _notify(name: str, service: "NotifyBase", email: Email, notify_type: NotifyType) -> None:
    from apprise import Apprise

    with Apprise(service).notify(
        email.text, email.subject, notify_type, body_format="text", timeout=_TIMEOUT_SECONDS
    ) as result:
        if not result:
            cause = next((entry.message for entry in result.logs()), "no answer, or a refusal")
            error = NoticeRefused if cause in _BAD_CONTENT else Failure
            raise error(f"{name} did not take the notice ({cause}). Check its URL.")


def _keep_only_status(record: logging.LogRecord) -> bool:
    """Apprise's messages may quote a URL or a token, so only an HTTP status is kept of them."""
    status = re.search(r"error=(\d{3})\b", record.getMessage())
    if status:
        record.msg, record.args, record.exc_info = f"it answered {status[1]}", (), None
    return status is not None


def _service_at(name: str, url: str) -> "NotifyBase":
    try:
        from apprise import Apprise, OverflowMode
    except ImportError:
        raise InputError(
            'monitor.notify needs Apprise. Install ventplan with its "notify" extra.'
        ) from None
    apprise_log = logging.getLogger("apprise")
    apprise_log.addFilter(_keep_only_status)
    apprise_log.propagate = False
    if (service := Apprise.instantiate(url)) is None:
        raise InputError(f"{name} is not a URL that Apprise knows, or lacks a part. Correct it.")
    if service.overflow_mode == OverflowMode.UPSTREAM:  # which would send more than is allowed
        service.overflow_mode = OverflowMode.TRUNCATE
    return service
