"""The [web] section."""

import re
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import SecretStr, field_validator, model_validator

from daemon.settings.secrets_and_hosts import is_loopback, read_secret
from ingest.feed_settings import Section, Texts, setting
from model.errors import InputError

SHORTEST_PASSWORD = 12


class WebSettings(Section):
    """The planning console."""

    enabled: bool = setting(False, "Run the console inside `serve` too.")
    host: str = setting(
        "127.0.0.1", "The address to listen on. Any but loopback needs a sign-in.", min_length=1
    )
    port: int = setting(8080, "The port to listen on.", ge=1, le=65535)
    password: SecretStr | None = setting(
        None, "Shared, for reading. Better given as VENTPLAN_WEB__PASSWORD.", "...", exclude=True
    )
    password_file: Path | None = setting(
        None, "Holds the password, if none is given.", "/run/secrets/web"
    )
    allowed_hosts: Texts = setting(
        (), "Further names under which browsers reach it.", ["ventplan.example.org"]
    )
    solve_seconds: float = setting(
        60, "The time allowed for one what-if or explanation.", gt=0, le=3600
    )
    url: str | None = setting(
        None, "Its address, for links in the mail.", "https://ventplan.example.org"
    )
    guests: bool = setting(
        False, "Let this machine read without signing in, although there are users."
    )
    session_hours: float = setting(12, "How long a sign-in lasts.", gt=0, le=720)
    api_per_minute: int = setting(
        600, "The most requests that one token may make in a minute.", ge=1, le=100_000
    )
    proxy_header: str | None = setting(
        None, "Where a sign-on proxy names the user.", "X-Remote-User", pattern=r"^[A-Za-z0-9-]+$"
    )
    proxy_addresses: Texts = setting(
        (), "The addresses or networks from which that header is believed.", ["10.0.0.5"]
    )

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/?#@]+/?", url):
            raise ValueError("give the scheme and host alone, like https://ventplan.example.org")
        return url and urlsplit(url).geturl().rstrip("/")

    @field_validator("proxy_addresses")
    @classmethod
    def _check_proxy_addresses(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        if any(ip_network(address, strict=False).prefixlen == 0 for address in addresses):
            raise ValueError("that would believe anybody; name the proxy's own address")
        return addresses

    @model_validator(mode="after")
    def _check_proxy(self) -> Self:
        if bool(self.proxy_header) != bool(self.proxy_addresses):
            raise ValueError("set proxy_header and proxy_addresses together")
        return self

    @property
    def names(self) -> list[str]:
        """The host names that the console answers to, besides loopback's."""
        in_url = urlsplit(self.url or "").hostname
        return [self.host, *self.allowed_hosts, *filter(None, [in_url])]

    @property
    def exposed(self) -> bool:
        """Whether other machines can reach the console, directly or through a proxy."""
        return not all(map(is_loopback, self.names))

    def is_proxy(self, address: str) -> bool:
        return any(ip_address(address) in ip_network(n, strict=False) for n in self.proxy_addresses)


def shared_password(settings: WebSettings, has_users: bool) -> str | None:
    """Return the shared password, if any. Raise if an exposed console lacks a strong sign-in."""
    password = read_secret(settings.password, settings.password_file)
    protected = (
        len(password) >= SHORTEST_PASSWORD if password else has_users or settings.proxy_header
    )
    if settings.exposed and not protected:
        raise InputError(
            "web.host, web.allowed_hosts or web.url opens the console to other machines, so it "
            f"needs a password of at least {SHORTEST_PASSWORD} characters. Add a user with "
            "`ventplan users add`, or set VENTPLAN_WEB__PASSWORD or web.password_file."
        )
    return password or None
