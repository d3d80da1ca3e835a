"""Send one notice to a chat or pager service, through Apprise."""

import logging
import re
from typing import TYPE_CHECKING, Literal

from daemon.settings.service import MonitorSettings
from model.errors import Failure, InputError
from reports.rendering.templating import Email

if TYPE_CHECKING:
    from apprise import Apprise

NotifyType = Literal["failure", "warning", "success"]
_TIMEOUT_SECONDS = 20


def channels(settings: MonitorSettings) -> dict[str, str]:
    """Map each channel's name to its URL. The URL is secret; the name may be shown or stored."""
    return {
        f"monitor.notify #{number}": url.get_secret_value()
        for number, url in enumerate(settings.notify, 1)
    }


def check(settings: MonitorSettings) -> None:
    """Raise unless Apprise knows every URL. Nothing is sent."""
    for name, url in channels(settings).items():
        _apprise_for(name, url)


def send(name: str, url: str, email: Email, notify_type: NotifyType) -> None:
    result = _apprise_for(name, url).notify(
        email.text, email.subject, notify_type, body_format="text", timeout=_TIMEOUT_SECONDS
    )
    with result:
        if not result:
            cause = next((entry.message for entry in result.logs()), "no answer, or a refusal")
            raise Failure(f"{name} did not take the notice ({cause}). Check its URL.")


def _keep_only_status(record: logging.LogRecord) -> bool:
    """Apprise's messages may quote a URL or a token, so only an HTTP status is kept of them."""
    status = re.search(r"error=(\d{3})\b", record.getMessage())
    if status:
        record.msg, record.args, record.exc_info = f"it answered {status[1]}", (), None
    return status is not None


def _apprise_for(name: str, url: str) -> "Apprise":
    try:
        from apprise import Apprise
    except ImportError:
        raise InputError(
            'monitor.notify needs Apprise. Install ventplan with its "notify" extra.'
        ) from None
    apprise_log = logging.getLogger("apprise")
    apprise_log.addFilter(_keep_only_status)
    apprise_log.propagate = False
    service = Apprise()
    if not service.add(url):
        raise InputError(f"{name} is not a URL that Apprise knows, or lacks a part. Correct it.")
    return service
