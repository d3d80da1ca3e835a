"""The [mail] section."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import SecretStr, field_validator, model_validator

from daemon.settings.addresses import Address, Addresses
from daemon.settings.secrets_and_hosts import is_loopback
from ingest.feed_settings import Section, Texts, setting


class MailSettings(Section):
    """Where the report goes. With no host, it is written to the folder."""

    host: str | None = setting(None, "The SMTP server.", "smtp.example.org")
    port: int | None = setting(
        None, "By default 587, 465 or 25, to match security.", 587, ge=1, le=65535
    )
    security: Literal["starttls", "tls", "none"] = setting("starttls", "starttls, tls or none.")
    ca_file: Path | None = setting(
        None, "A private authority's certificate, in PEM form.", "agency-ca.pem"
    )
    username: str | None = setting(None, "Leave out for a relay with no login.", "ventplan")
    password: SecretStr | None = setting(
        None, "Better given as VENTPLAN_MAIL__PASSWORD. Never stored.", "...", exclude=True
    )
    password_file: Path | None = setting(
        None, "Holds the password, if none is given.", "/run/secrets/mail"
    )
    # No run's stored settings hold any part of the login.
    oauth: Literal["microsoft", "google"] | None = setting(
        None, "microsoft or google: log in by OAuth 2, not password.", "microsoft", exclude=True
    )
    oauth_tenant: str | None = setting(
        None, "Microsoft's directory (tenant) ID.", "example.org", exclude=True
    )
    oauth_client_id: str | None = setting(
        None, "The application's (client) ID.", "...", exclude=True
    )
    oauth_client_secret: SecretStr | None = setting(
        None, "Better given as VENTPLAN_MAIL__OAUTH_CLIENT_SECRET.", "...", exclude=True
    )
    oauth_client_secret_file: Path | None = setting(
        None, "Holds the client secret, if none is given.", "/run/secrets/client", exclude=True
    )
    oauth_refresh_token: SecretStr | None = setting(
        None, "Google's. Better given as VENTPLAN_MAIL__OAUTH_REFRESH_TOKEN.", "...", exclude=True
    )
    oauth_refresh_token_file: Path | None = setting(
        None, "Holds the refresh token, if none is given.", "/run/secrets/refresh", exclude=True
    )
    oauth_token_url: str | None = setting(
        None, "In place of the provider's own.", "https://login.example.org/token", exclude=True
    )
    oauth_scope: str | None = setting(
        None, "In place of the provider's own.", "https://example.org/.default", exclude=True
    )
    sender: Address = setting("ventplan@localhost", "The From address.")
    to: Addresses = setting((), "The planners' addresses.", ["planner@example.org"])
    operators: Addresses = setting(
        (), "Who hears of faults and recoveries.", ["operator@example.org"]
    )
    warehouse: Addresses = setting(
        (), "Who is told of confirmed orders.", ["warehouse@example.org"]
    )
    follow: dict[Address, Texts] = setting(
        {}, "Who gets a mail about some regions alone.", {"north@example.org": ["Alaska"]}
    )
    per_minute: float | None = setting(
        None, "The most messages to send in a minute.", 30, ge=1, le=60_000
    )
    timeout_seconds: float = setting(
        30, "How long to wait for each answer of the server.", gt=0, le=3600
    )
    data_timeout_seconds: float = setting(
        600, "The same for its answer to a whole message, if longer.", gt=0, le=3600
    )
    folder: Path = setting(Path("outbox"), "Where reports go when no host is set.")

    @property
    def data_seconds(self) -> float:
        """The wait after DATA: a relay may scan the message, and a retry would send it twice."""
        return max(self.timeout_seconds, self.data_timeout_seconds)

    @property
    def longest_wait(self) -> float:
        return self.timeout_seconds + self.data_seconds

    @field_validator("oauth_token_url")
    @classmethod
    def _check_token_url(cls, url: str | None) -> str | None:
        if url is not None:
            parts = urlsplit(url)
            local = parts.scheme == "http" and is_loopback(parts.hostname or "")
            if not (parts.scheme == "https" or local) or not parts.hostname or parts.username:
                raise ValueError("give an https:// URL with no login in it")
        return url

    @model_validator(mode="after")
    def _check_server(self) -> Self:
        if self.host and not self.to:
            raise ValueError("mail.host is set, so mail.to must name at least one address")
        has_password = self.password is not None or self.password_file is not None
        if self.host and not self.oauth and (self.username is not None) != has_password:
            raise ValueError("give mail.username with mail.password or password_file, or neither")
        logs_in = self.username or self.oauth
        if self.host and logs_in and self.security == "none" and not is_loopback(self.host):
            raise ValueError('a login would travel unencrypted; set mail.security = "starttls"')
        if not all(self.follow.values()):
            raise ValueError("each address in mail.follow needs at least one region")
        return self

    @model_validator(mode="after")
    def _check_oauth(self) -> Self:
        if not self.host:
            return self
        if self.oauth_client_id and not self.oauth:
            raise ValueError('mail.oauth_client_id needs mail.oauth = "microsoft" or "google"')
        needed = {
            "oauth_client_id": self.oauth_client_id,
            "oauth_client_secret": self.oauth_client_secret or self.oauth_client_secret_file,
        }
        if self.oauth == "google":
            needed["oauth_refresh_token"] = (
                self.oauth_refresh_token or self.oauth_refresh_token_file
            )
        else:
            needed["oauth_tenant"] = self.oauth_tenant or self.oauth_token_url
        missing = [f"mail.{key}" for key, value in needed.items() if not value]
        if self.oauth and missing:
            raise ValueError(f'mail.oauth = "{self.oauth}" needs {", ".join(missing)}')
        return self
