"""The [schedule], [store] and [monitor] sections."""

import re
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote, urlencode, urlsplit
from zoneinfo import ZoneInfo

from pydantic import SecretStr, field_validator

from ingest.feed_settings import Section, Texts, setting
from ingest.fetch.document import redacted

_MULTI_HOST_URL = re.compile(
    r"(?P<scheme>[\w+]+://)(?P<login>[^@/?#]*@)?(?P<hosts>[^@/?#]*,[^@/?#]*)"
    r"(?P<path>/[^@?#]*)?(?:\?(?P<query>.*))?"
)
_HOST = re.compile(r"(\[[\w:.%]+\]|[\w.%-]+)(?::(\d{1,5}))?")


class ScheduleSettings(Section):
    """When `serve` plans."""

    at: time = setting(time(6), "The local time of the daily run.")
    timezone: str | None = setting(
        None,
        "The zone of that time and of today's date; by default the machine's.",
        "America/New_York",
    )
    retry_minutes: float = setting(
        5, "The first wait after a failure. It doubles, up to an hour.", gt=0, le=1440
    )
    revise_minutes: float | None = setting(
        None, "Look this often for changed feeds, and revise the day's plan.", 60, gt=0, le=1440
    )
    remind_minutes: float | None = setting(
        None, "This long before the run, remind regions that have no count.", 60, gt=0, le=1440
    )
    overdue_minutes: float = setting(
        60, "A plan not delivered this long after its time is overdue.", ge=0, le=1440
    )

    def now(self) -> datetime:
        return self.local(datetime.now())

    def today(self) -> date:
        return self.now().date()

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.timezone) if self.timezone else None)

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

    path: Path = setting(Path("ventplan.db"), "The SQLite database.")
    url: SecretStr | None = setting(
        None, "PostgreSQL, in place of path.", "postgresql://ventplan@db/ventplan", exclude=True
    )
    keep_input_days: int | None = setting(
        None, "Prune raw inputs that no run has met for this long.", 90, ge=1, le=36500
    )
    lease_seconds: float = setting(
        60, "How long a silent writer on another host is waited for.", ge=1, le=1200
    )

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

    heartbeat_url: SecretStr | None = setting(
        None, "Fetched once the day's plan is delivered.", "https://example.org/ping", exclude=True
    )
    notify: tuple[SecretStr, ...] = setting(
        (),
        "Apprise URLs of chats or pagers that get the operators' notices too. Never stored.",
        ["slack://TokenA/TokenB/TokenC"],
        exclude=True,
    )
    port: int | None = setting(
        None, "Serve /healthz and /metrics at this port.", 9464, ge=1, le=65535
    )
    host: str = setting(
        "127.0.0.1", "The address to serve them on. They have no password.", min_length=1
    )
    allowed_hosts: Texts = setting(
        (), "Full domain names under which they are asked for.", ["ventplan.example.org"]
    )
    log_format: Literal["json", "logfmt"] = setting("json", "Of `serve`: json or logfmt.")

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


def hosts_in_query(url: str) -> str:
    """The same URL, with any list of hosts moved to ?host=a,b&port=1,2."""
    if not (parts := _MULTI_HOST_URL.fullmatch(url)):
        return url
    hosts, ports = [], []
    for host_and_port in parts["hosts"].split(","):
        found = _HOST.fullmatch(host_and_port)
        if not found or not 0 < int(found[2] or 1) < 2**16:
            raise ValueError("a host or a port is malformed")
        hosts.append(unquote(found[1].strip("[]")))
        ports.append(found[2] or "")
    listed = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    query = "&".join(filter(None, [urlencode(listed), parts["query"]]))
    return f"{parts['scheme']}{parts['login'] or ''}{parts['path'] or '/'}?{query}"


def redacted_multi_host(url: str) -> str | None:
    """A URL with several hosts, without its login and query. None for any other."""
    parts = _MULTI_HOST_URL.fullmatch(url)
    return f"{parts['scheme']}{parts['hosts']}{parts['path'] or ''}" if parts else None
