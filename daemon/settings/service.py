"""The settings of the service around the plan: mail, schedule, store, monitoring and console."""

import ipaddress
import re
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, SecretStr, field_validator, model_validator

from ingest.document import redacted
from ingest.options import Section, Texts, about
from model.errors import InputError


def _address(address: str) -> str:
    plain = r"[!-~]+@[\w.\[\]:-]+"
    if not re.fullmatch(rf"{plain}|[^<>\r\n]*<{plain}>", address) or address.count("@") > 1:
        raise ValueError(f'"{address}" is not one mail address, such as name@example.org')
    return address


def _addresses(to: tuple[str, ...]) -> tuple[str, ...]:
    parts = (
        part for entry in to for part in (entry.split(",") if entry.count("@") > 1 else [entry])
    )
    return tuple(dict.fromkeys(_address(part.strip()) for part in parts))


Address = Annotated[str, AfterValidator(_address)]
Addresses = Annotated[Texts, AfterValidator(_addresses)]


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def secret(section: "MailSettings | WebSettings") -> str | None:
    """The section's password. Its file is read at each use, so that it can be replaced."""
    if section.password is not None:
        return section.password.get_secret_value()
    if (file := section.password_file) is None:
        return None
    try:
        text = file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "not UTF-8"
        raise InputError(f"{file}: cannot be read ({reason}). Check password_file.") from None
    if not text or "\n" in text:
        raise InputError(f"{file}: should hold the password alone, on one line.")
    return text


class MailSettings(Section):
    """Where the report goes. With no host, it is written to the folder."""

    host: Annotated[str | None, about("The SMTP server.", "smtp.example.org")] = None
    port: Annotated[
        int | None, about("By default 587, 465 or 25, to match security.", 587, ge=1, le=65535)
    ] = None
    security: Annotated[Literal["starttls", "tls", "none"], about("starttls, tls or none.")] = (
        "starttls"
    )
    ca_file: Annotated[
        Path | None, about("A private authority's certificate, in PEM form.", "agency-ca.pem")
    ] = None
    username: Annotated[str | None, about("Leave out for a relay with no login.", "ventplan")] = (
        None
    )
    password: Annotated[
        SecretStr | None,
        about("Better given as VENTPLAN_MAIL__PASSWORD. Never stored.", "...", exclude=True),
    ] = None
    password_file: Annotated[
        Path | None, about("Holds the password, if none is given.", "/run/secrets/mail")
    ] = None
    sender: Annotated[Address, about("The From address.")] = "ventplan@localhost"
    to: Annotated[Addresses, about("The planners' addresses.", ["planner@example.org"])] = ()
    operators: Annotated[
        Addresses, about("Who hears of faults and recoveries.", ["operator@example.org"])
    ] = ()
    follow: Annotated[
        dict[Address, Texts],
        about("Who gets a mail about some regions alone.", {"north@example.org": ["Alaska"]}),
    ] = {}
    timeout_seconds: Annotated[
        float, about("How long to wait for each answer of the server.", gt=0, le=3600)
    ] = 30
    folder: Annotated[Path, about("Where reports go when no host is set.")] = Path("outbox")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.host and not self.to:
            raise ValueError("mail.host is set, so mail.to must name at least one address")
        has_password = self.password is not None or self.password_file is not None
        if self.host and (self.username is not None) != has_password:
            raise ValueError("give mail.username with mail.password or password_file, or neither")
        if self.host and self.username and self.security == "none" and not is_loopback(self.host):
            raise ValueError('a login would travel unencrypted; set mail.security = "starttls"')
        if not all(self.follow.values()):
            raise ValueError("each address in mail.follow needs at least one region")
        return self


class ScheduleSettings(Section):
    """When `serve` plans."""

    at: Annotated[time, about("The local time of the daily run.")] = time(6)
    timezone: Annotated[
        str | None,
        about(
            "The zone of that time and of today's date; by default the machine's.",
            "America/New_York",
        ),
    ] = None
    retry_minutes: Annotated[
        float, about("The first wait after a failure. It doubles, up to an hour.", gt=0, le=1440)
    ] = 5
    revise_minutes: Annotated[
        float | None,
        about("Look this often for changed feeds, and revise the day's plan.", 60, gt=0, le=1440),
    ] = None
    overdue_minutes: Annotated[
        float, about("A plan not delivered this long after its time is overdue.", ge=0, le=1440)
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
        parts = urlsplit(url.get_secret_value())
        return parts.scheme in schemes and parts.port != 0 and parts.netloc.count("@") < 2
    except ValueError:
        return False


class StoreSettings(Section):
    """Where runs are kept."""

    path: Annotated[Path, about("The SQLite database.")] = Path("ventplan.db")
    url: Annotated[
        SecretStr | None,
        about("PostgreSQL, in place of path.", "postgresql://ventplan@db/ventplan", exclude=True),
    ] = None
    keep_input_days: Annotated[
        int | None, about("Prune raw inputs that no run has met for this long.", 90, ge=1, le=36500)
    ] = None
    lease_seconds: Annotated[
        float, about("How long a silent writer on another host is waited for.", ge=1, le=1200)
    ] = 60

    @field_validator("url")
    @classmethod
    def _postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_url(url, ("postgresql", "postgres", "postgresql+psycopg")):
            raise ValueError(
                "give postgresql://user:password@host/database, with any @ or / in the password "
                "written as %40 or %2F; a SQLite file goes in store.path"
            )
        return url

    @property
    def name(self) -> str:
        """Safe to show."""
        return redacted(self.url.get_secret_value()) if self.url else str(self.path)


class MonitorSettings(Section):
    """How others can tell that the daemon is at work."""

    heartbeat_url: Annotated[
        SecretStr | None,
        about(
            "Fetched once the day's plan is delivered.", "https://example.org/ping", exclude=True
        ),
    ] = None
    port: Annotated[
        int | None, about("Serve /healthz and /metrics on 127.0.0.1.", 9464, ge=1, le=65535)
    ] = None
    log_format: Annotated[Literal["json", "logfmt"], about("Of `serve`: json or logfmt.")] = "json"

    @field_validator("heartbeat_url")
    @classmethod
    def _http(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_url(url, ("http", "https")):
            raise ValueError("give an http:// or https:// URL")
        return url


class WebSettings(Section):
    """The planning console."""

    enabled: Annotated[bool, about("Run the console inside `serve` too.")] = False
    host: Annotated[
        str, about("The address to listen on. Any but loopback needs a password.", min_length=1)
    ] = "127.0.0.1"
    port: Annotated[int, about("The port to listen on.", ge=1, le=65535)] = 8080
    password: Annotated[
        SecretStr | None,
        about("Better given as VENTPLAN_WEB__PASSWORD. Never stored.", "...", exclude=True),
    ] = None
    password_file: Annotated[
        Path | None, about("Holds the password, if none is given.", "/run/secrets/web")
    ] = None
    allowed_hosts: Annotated[
        Texts, about("Further names under which browsers reach it.", ["ventplan.example.org"])
    ] = ()
    solve_seconds: Annotated[
        float, about("The time allowed for one what-if or explanation.", gt=0, le=3600)
    ] = 60
