"""Feeds for the commands that have no store behind them, and so no last good file."""

from collections.abc import Callable
from datetime import date

from daemon.feeds.fallbacks import R
from daemon.settings.schema import Settings
from ingest.feed_settings import Feed
from ingest.fetch.document import Document
from ingest.fetch.sources import fetch
from model.errors import InputError


def require_sources(settings: Settings, *feeds: str) -> None:
    missing = [
        f"No {feed} is set. Give --{feed} SRC, or set {feed}.source in the settings."
        for feed in feeds
        if not getattr(settings, feed).source
    ]
    if missing:
        raise InputError("\n".join(missing))


def read_or_raise(feed: Feed, today: date, read: Callable[[Document], R]) -> R:
    """Read a feed's source. Any fault is an error."""
    assert feed.source is not None
    reading = read(fetch(feed.source, feed, today))
    if reading.findings.faults:
        raise InputError("\n".join(reading.findings.faults))
    return reading
