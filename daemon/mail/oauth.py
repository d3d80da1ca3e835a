"""Fetch an OAuth 2 access token for the mail server from Microsoft's or Google's token service.

Authlib is not used: by default it follows redirects and quotes an echoed secret, and it has no
total deadline. A port that mends those is 7 lines longer, needs 5 more packages (23 MB), and takes
0.2 s more to import.
"""

import json
import re
import ssl
import urllib.request
from http.client import HTTPException
from typing import Any
from urllib.error import URLError
from urllib.parse import quote, quote_plus, urlencode, urlsplit

from daemon.mail.server_replies import MailDown, sanitised
from daemon.settings.mail import MailSettings
from daemon.settings.secrets_and_hosts import is_loopback, read_secret
from ingest.fetch.background import in_background

_MICROSOFT_URL = "https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token"
_MICROSOFT_SCOPE = "https://outlook.office365.com/.default"
_GOOGLE_URL = "https://oauth2.googleapis.com/token"
_MAX_REPLY_BYTES = 100_000
_ADVICE = {
    "invalid_grant": "The refresh token has expired or was revoked. Make a new one.",
    "invalid_client": "Check mail.oauth_client_id, and whether the client secret has expired.",
}


def token_url(settings: MailSettings) -> str:
    if settings.oauth_token_url:
        return settings.oauth_token_url
    if settings.oauth == "google":
        return _GOOGLE_URL
    return _MICROSOFT_URL.format(tenant=quote(settings.oauth_tenant or "", safe=""))


def access_token(settings: MailSettings, tls_context: ssl.SSLContext) -> str:
    """Fetch a new token. A day has few connections, so tokens are not cached and never expire."""
    url, form, seconds = token_url(settings), _token_request(settings), settings.timeout_seconds
    service = f"The token service at {urlsplit(url).hostname}"
    try:
        status, body = in_background(lambda: _post(url, form, seconds, tls_context)).result(seconds)
    except TimeoutError:
        raise MailDown(f"{service} did not answer within {seconds:g} s.") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else type(error).__name__
        raise MailDown(f"{service} could not be reached ({cause}).") from None

    reply = _json_object(body)
    token = reply.get("access_token")
    if status == 200 and isinstance(token, str) and re.fullmatch(r"[!-~]+", token):
        return token
    secrets = [form[key] for key in ("client_secret", "refresh_token") if key in form]
    error_text = ": ".join(
        str(reply[key]) for key in ("error", "error_description") if key in reply
    )
    quoted = sanitised(f"HTTP {status} {error_text}", [*secrets, *map(quote_plus, secrets)])
    if status == 429 or status >= 500:
        raise MailDown(f"{service} has a temporary fault ({quoted}).")
    advice = _ADVICE.get(str(reply.get("error")), "Check the mail.oauth_ settings.")
    raise MailDown(f"{service} gave no token ({quoted}). {advice}")


def _token_request(settings: MailSettings) -> dict[str, str]:
    form = {
        "client_id": settings.oauth_client_id,
        "client_secret": read_secret(
            settings.oauth_client_secret,
            settings.oauth_client_secret_file,
            "oauth_client_secret_file",
        ),
    }
    if settings.oauth == "google":
        token = read_secret(
            settings.oauth_refresh_token,
            settings.oauth_refresh_token_file,
            "oauth_refresh_token_file",
        )
        form |= {"grant_type": "refresh_token", "refresh_token": token}
        form["scope"] = settings.oauth_scope
    else:
        form["grant_type"] = "client_credentials"
        form["scope"] = settings.oauth_scope or _MICROSOFT_SCOPE
    return {key: value for key, value in form.items() if value}


def _post(
    url: str, form: dict[str, str], seconds: float, tls_context: ssl.SSLContext
) -> tuple[int, bytes]:
    """POST the form, following no redirect, so that the secrets go to no other address.

    requests is not used: it has its own certificate authorities, and adds a login from .netrc.
    """
    opener = urllib.request.OpenerDirector()
    if not is_loopback(urlsplit(url).hostname or ""):
        opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler(context=tls_context))
    with opener.open(url, urlencode(form).encode(), seconds) as reply:
        return reply.status, reply.read(_MAX_REPLY_BYTES)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(body)
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}
