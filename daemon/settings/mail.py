"""The [mail] section."""

from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import SecretStr, field_validator, model_validator

from daemon.settings.addresses import Address, Addresses
from daemon.settings.secrets_and_hosts import is_loopback
from ingest.feed_settings import Section, Texts, setting_help


class MailSettings(Section):
    """Where the report goes. With no host, it is written to the folder."""

    host: Annotated[str | None, setting_help("The SMTP server.", "smtp.example.org")] = None
    port: Annotated[
        int | None,
        setting_help("By default 587, 465 or 25, to match security.", 587, ge=1, le=65535),
    ] = None
    security: Annotated[
        Literal["starttls", "tls", "none"], setting_help("starttls, tls or none.")
    ] = "starttls"
    ca_file: Annotated[
        Path | None,
        setting_help("A private authority's certificate, in PEM form.", "agency-ca.pem"),
    ] = None
    username: Annotated[
        str | None, setting_help("Leave out for a relay with no login.", "ventplan")
    ] = None
    password: Annotated[
        SecretStr | None,
        setting_help("Better given as VENTPLAN_MAIL__PASSWORD. Never stored.", "...", exclude=True),
    ] = None
    password_file: Annotated[
        Path | None, setting_help("Holds the password, if none is given.", "/run/secrets/mail")
    ] = None
    # No run's stored settings hold any part of the login.
    oauth: Annotated[
        Literal["microsoft", "google"] | None,
        setting_help(
            "microsoft or google: log in by OAuth 2, not password.", "microsoft", exclude=True
        ),
    ] = None
    oauth_tenant: Annotated[
        str | None, setting_help("Microsoft's directory (tenant) ID.", "example.org", exclude=True)
    ] = None
    oauth_client_id: Annotated[
        str | None, setting_help("The application's (client) ID.", "...", exclude=True)
    ] = None
    oauth_client_secret: Annotated[
        SecretStr | None,
        setting_help("Better given as VENTPLAN_MAIL__OAUTH_CLIENT_SECRET.", "...", exclude=True),
    ] = None
    oauth_client_secret_file: Annotated[
        Path | None,
        setting_help(
            "Holds the client secret, if none is given.", "/run/secrets/client", exclude=True
        ),
    ] = None
    oauth_refresh_token: Annotated[
        SecretStr | None,
        setting_help(
            "Google's. Better given as VENTPLAN_MAIL__OAUTH_REFRESH_TOKEN.", "...", exclude=True
        ),
    ] = None
    oauth_refresh_token_file: Annotated[
        Path | None,
        setting_help(
            "Holds the refresh token, if none is given.", "/run/secrets/refresh", exclude=True
        ),
    ] = None
    oauth_token_url: Annotated[
        str | None,
        setting_help(
            "In place of the provider's own.", "https://login.example.org/token", exclude=True
        ),
    ] = None
    oauth_scope: Annotated[
        str | None,
        setting_help(
            "In place of the provider's own.", "https://example.org/.default", exclude=True
        ),
    ] = None
    sender: Annotated[Address, setting_help("The From address.")] = "ventplan@localhost"
    to: Annotated[Addresses, setting_help("The planners' addresses.", ["planner@example.org"])] = ()
    operators: Annotated[
        Addresses, setting_help("Who hears of faults and recoveries.", ["operator@example.org"])
    ] = ()
    warehouse: Annotated[
        Addresses, setting_help("Who is told of confirmed orders.", ["warehouse@example.org"])
    ] = ()
    follow: Annotated[
        dict[Address, Texts],
        setting_help(
            "Who gets a mail about some regions alone.", {"north@example.org": ["Alaska"]}
        ),
    ] = {}
    timeout_seconds: Annotated[
        float, setting_help("How long to wait for each answer of the server.", gt=0, le=3600)
    ] = 30
    data_timeout_seconds: Annotated[
        float, setting_help("The same for its answer to a whole message, if longer.", gt=0, le=3600)
    ] = 600
    folder: Annotated[Path, setting_help("Where reports go when no host is set.")] = Path("outbox")

    @property
    def everyone(self) -> tuple[str, ...]:
        return (*self.to, *self.operators, *self.warehouse, *self.follow)

    @property
    def data_seconds(self) -> float:
        """The wait after DATA: a relay may scan the message, and a retry would send it twice."""
        return max(self.timeout_seconds, self.data_timeout_seconds)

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
