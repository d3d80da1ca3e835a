"""The [schedule], [store] and [monitor] sections."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import SecretStr, field_validator

from daemon.settings.postgres_url import hosts_in_query, redacted_multi_host
from ingest.feed_settings import Section, Texts, setting_help
from ingest.fetch.document import redacted


class ScheduleSettings(Section):
    """When `serve` plans."""

    at: Annotated[time, setting_help("The local time of the daily run.")] = time(6)
    timezone: Annotated[
        str | None,
        setting_help(
            "The zone of that time and of today's date; by default the machine's.",
            "America/New_York",
        ),
    ] = None
    retry_minutes: Annotated[
        float,
        setting_help("The first wait after a failure. It doubles, up to an hour.", gt=0, le=1440),
    ] = 5
    revise_minutes: Annotated[
        float | None,
        setting_help(
            "Look this often for changed feeds, and revise the day's plan.", 60, gt=0, le=1440
        ),
    ] = None
    remind_minutes: Annotated[
        float | None,
        setting_help(
            "This long before the run, remind regions that have no count.", 60, gt=0, le=1440
        ),
    ] = None
    overdue_minutes: Annotated[
        float,
        setting_help("A plan not delivered this long after its time is overdue.", ge=0, le=1440),
    ] = 60

    @field_validator("at", mode="before")
    @classmethod
    def _time_of_day(cls, value: Any) -> Any:
        if not isinstance(value, time) and not re.fullmatch(r"\d\d:\d\d(:\d\d)?", str(value)):
            raise ValueError('give a time of day such as "06:00"')
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("unknown time zone; give a name such as America/New_York") from None


def _is_url(url: SecretStr, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(hosts_in_query(url.get_secret_value()))
        return parts.scheme in schemes and parts.port != 0 and parts.netloc.count("@") < 2
    except ValueError:
        return False


class StoreSettings(Section):
    """Where runs are kept."""

    path: Annotated[Path, setting_help("The SQLite database.")] = Path("ventplan.db")
    url: Annotated[
        SecretStr | None,
        setting_help(
            "PostgreSQL, in place of path.", "postgresql://ventplan@db/ventplan", exclude=True
        ),
    ] = None
    keep_input_days: Annotated[
        int | None,
        setting_help("Prune raw inputs that no run has met for this long.", 90, ge=1, le=36500),
    ] = None
    lease_seconds: Annotated[
        float,
        setting_help("How long a silent writer on another host is waited for.", ge=1, le=1200),
    ] = 60

    @field_validator("url")
    @classmethod
    def _check_postgres_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_url(url, ("postgresql", "postgres", "postgresql+psycopg")):
            raise ValueError(
                "give postgresql://user:password@host/database, with any @ or / in the password "
                "written as %40 or %2F; a SQLite file goes in store.path"
            )
        return url

    @property
    def name(self) -> str:
        """The database's path or URL, without any login, so that it is safe to show."""
        if not self.url:
            return str(self.path)
        url = self.url.get_secret_value()
        return redacted_multi_host(url) or redacted(url)


class MonitorSettings(Section):
    """How others can tell that the daemon is at work."""

    heartbeat_url: Annotated[
        SecretStr | None,
        setting_help(
            "Fetched once the day's plan is delivered.", "https://example.org/ping", exclude=True
        ),
    ] = None
    notify: Annotated[
        tuple[SecretStr, ...],
        setting_help(
            "Apprise URLs of chats or pagers that get the operators' notices too. Never stored.",
            ["slack://TokenA/TokenB/TokenC"],
            exclude=True,
        ),
    ] = ()
    port: Annotated[
        int | None, setting_help("Serve /healthz and /metrics at this port.", 9464, ge=1, le=65535)
    ] = None
    host: Annotated[
        str, setting_help("The address to serve them on. They have no password.", min_length=1)
    ] = "127.0.0.1"
    allowed_hosts: Annotated[
        Texts,
        setting_help("Full domain names under which they are asked for.", ["ventplan.example.org"]),
    ] = ()
    log_format: Annotated[
        Literal["json", "logfmt"], setting_help("Of `serve`: json or logfmt.")
    ] = "json"

    @field_validator("notify", mode="before")
    @classmethod
    def _split_urls(cls, given: Any) -> Any:
        """Split an environment variable that holds several URLs, at spaces or commas."""
        if not isinstance(given, str):
            return given
        return [url for url in re.split(r"[\s,]+(?=\w+://)", given.strip()) if url]

    @field_validator("heartbeat_url")
    @classmethod
    def _check_http_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_url(url, ("http", "https")):
            raise ValueError("give an http:// or https:// URL")
        return url
