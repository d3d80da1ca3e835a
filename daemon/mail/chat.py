"""Hand one notice to a chat or pager service, through Apprise."""

import logging
import re
from typing import TYPE_CHECKING, Literal

from daemon.settings.service import MonitorSettings
from model.errors import Failure, InputError
from reports.rendering.templating import Email

if TYPE_CHECKING:
    from apprise import Apprise

Tone = Literal["failure", "warning", "success"]
_SECONDS = 20


def channels(settings: MonitorSettings) -> dict[str, str]:
    """Each URL, under a name that is safe to show and to store."""
    return {
        f"monitor.notify #{number}": url.get_secret_value()
        for number, url in enumerate(settings.notify, 1)
    }


def check(settings: MonitorSettings) -> None:
    """Raise unless Apprise knows every URL. Nothing is sent."""
    for name, url in channels(settings).items():
        _service(name, url)


def send(name: str, url: str, letter: Email, tone: Tone) -> None:
    result = _service(name, url).notify(
        letter.text, letter.subject, tone, body_format="text", timeout=_SECONDS
    )
    with result:
        if not result:
            cause = next((entry.message for entry in result.logs()), "no answer, or a refusal")
            raise Failure(f"{name} did not take the notice ({cause}). Check its URL.")


def _status_alone(record: logging.LogRecord) -> bool:
    """Apprise's messages may quote a URL or a token, so only an HTTP status is kept of them."""
    status = re.search(r"error=(\d{3})\b", record.getMessage())
    if status:
        record.msg, record.args, record.exc_info = f"it answered {status[1]}", (), None
    return status is not None


def _service(name: str, url: str) -> "Apprise":
    try:
        from apprise import Apprise
    except ImportError:
        raise InputError(
            'monitor.notify needs Apprise. Install ventplan with its "notify" extra.'
        ) from None
    their_log = logging.getLogger("apprise")
    their_log.addFilter(_status_alone)
    their_log.propagate = False
    service = Apprise()
    if not service.add(url):
        raise InputError(f"{name} is not a URL that Apprise knows, or lacks a part. Correct it.")
    return service
