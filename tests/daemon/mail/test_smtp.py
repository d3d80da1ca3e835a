"""Slow servers, logins, and which refusals may pass."""

import json
import ssl
import time
from base64 import b64decode
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from daemon.mail.oauth import token_url
from daemon.mail.server_replies import MailDown
from daemon.settings.load import load_settings
from model.errors import InputError
from tests.conftest import MailServer, free_port

TOKEN, SECRET, REFRESH = "ya29.access-t0ken", "cl1ent~secret/+", "1//refresh-t0ken"
PASSWORD = ("mail.username=me", "mail.password=pa55word")


def test_a_slow_answer_to_a_message_is_waited_for(smtp, send):
    smtp.after_data = lambda server: time.sleep(1.3) or "250 OK"
    assert send(smtp, "mail.timeout_seconds=1") == {}
    assert len(smtp.received) == 1
    with pytest.raises(MailDown, match="data_timeout_seconds"):
        send(smtp, "mail.timeout_seconds=1", "mail.data_timeout_seconds=1")


@pytest.mark.parametrize(("code", "permanent"), [(452, False), (552, False), (550, True)])
def test_a_552_for_an_address_may_pass(mail_server, send, monkeypatch, code, permanent):
    async def refuse(*_):
        return f"{code} too many recipients"

    monkeypatch.setattr(MailServer, "handle_RCPT", refuse)
    assert send(mail_server())["a@example.org"].permanent == permanent


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("454 4.7.0 Too many logins", r"put off \(454 4.7.0 Too many logins\).*temporary"),
        ("535 5.7.139 Basic auth is disabled", r"refused \(535 5.7.139 Basic auth is disabled\)"),
        ("535 pa55word is wrong", r"refused \(535 \[secret\] is wrong\)"),
    ],
)
def test_a_failed_login_is_quoted_though_the_server_then_hangs_up(
    mail_server, send, answer, expected
):
    tries = []

    def refuse(server, *_):
        if tries:
            server.transport.abort()
        tries.append(answer)
        return AuthResult(success=False, handled=False, message=answer)

    with pytest.raises(MailDown, match=expected):
        send(mail_server(authenticator=refuse, auth_require_tls=False), *PASSWORD)


class Provider:
    """A token service, and a mail server that takes its tokens and refuses as Google does."""

    def __init__(self, web, start_mail_server, monkeypatch):
        self.web, self.forms, self.logins = web, [], []
        self.token = self.accepted = TOKEN
        self.answer = None  # a status and a body, in place of the token
        self.refusal = "535 5.7.8 Username and Password not accepted"
        handler = web.RequestHandlerClass
        monkeypatch.setattr(handler, "do_POST", handler.do_GET, raising=False)
        web.routes["/token"] = self._grant

        async def log_in(_, server, words):
            given = b64decode(words[1]) if words[1:] else await server.challenge_auth("")
            self.logins.append(given.decode())
            if given.endswith(f"auth=Bearer {self.accepted}\1\1".encode()):
                return AuthResult(success=True)
            await server.challenge_auth('{"status":"400"}')
            return AuthResult(success=False, handled=False, message=self.refusal)

        monkeypatch.setattr(MailServer, "auth_XOAUTH2", log_in, raising=False)
        self.smtp = start_mail_server(auth_require_tls=False)

    def _grant(self, request):
        form = request.rfile.read(int(request.headers["Content-Length"])).decode()
        self.forms.append(dict(parse_qsl(form)))
        status, body = self.answer or (200, json.dumps({"access_token": self.token}))
        request.reply(status, body.encode(), Location="/elsewhere")

    def settings(self, name="microsoft"):
        return (
            f"mail.oauth={name}",
            f"mail.oauth_token_url={self.web.url}/token",
            "mail.oauth_client_id=app",
            f"mail.oauth_client_secret={SECRET}",
            f"mail.oauth_refresh_token={REFRESH}",
            "mail.sender=Plans, Daily <plans@example.org>",
        )


@pytest.fixture
def provider(web, mail_server, monkeypatch):
    return Provider(web, mail_server, monkeypatch)


@pytest.mark.parametrize(
    ("name", "grant"),
    [
        (
            "microsoft",
            {"grant_type": "client_credentials", "scope": "https://outlook.office365.com/.default"},
        ),
        ("google", {"grant_type": "refresh_token", "refresh_token": REFRESH}),
    ],
)
def test_each_provider_is_asked_for_a_token_in_its_own_way(provider, send, name, grant):
    assert send(provider.smtp, *provider.settings(name)) == {}
    assert provider.forms == [{"client_id": "app", "client_secret": SECRET} | grant]
    assert provider.logins == [f"user=plans@example.org\1auth=Bearer {TOKEN}\1\1"]


def test_a_token_too_long_for_a_command_goes_on_a_line_of_its_own(provider, send):
    provider.token = provider.accepted = "t" * 600
    assert send(provider.smtp, *provider.settings(), "mail.username=box@example.org") == {}
    assert provider.logins[0].startswith("user=box@example.org\1")


@pytest.mark.parametrize(
    ("status", "body", "expected"),
    [
        (400, '{"error": "invalid_grant", "error_description": "Revoked"}', "Revoked.*new one"),
        (401, f'{{"error": "invalid_client", "error_description": "{SECRET}?"}}', r"\[secret\]"),
        (503, "<html>", "temporary"),
        (200, "<html>Sign in to the proxy", "gave no token"),
        (200, '{"access_token": "a\\r\\nb"}', "gave no token"),
        (307, "", "HTTP 307"),
    ],
)
def test_a_token_service_that_gives_no_token_is_quoted(provider, send, status, body, expected):
    provider.answer = (status, body)
    with pytest.raises(MailDown, match=expected):
        send(provider.smtp, *provider.settings("google"))
    assert (len(provider.web.requests), provider.logins) == (1, [])


def test_a_token_service_that_is_away_or_silent_is_given_up_on(provider, send):
    away = f"mail.oauth_token_url=http://127.0.0.1:{free_port()}/"
    with pytest.raises(MailDown, match="could not be reached"):
        send(provider.smtp, *provider.settings(), away)
    provider.web.routes["/token"] = lambda request: time.sleep(1)
    with pytest.raises(MailDown, match="did not answer"):
        send(provider.smtp, *provider.settings(), "mail.timeout_seconds=0.1")


def test_the_token_services_certificate_is_checked(web_server, mail_server, monkeypatch, send):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    provider = Provider(web_server(context), mail_server, monkeypatch)
    with pytest.raises(MailDown, match="certificate verify failed"):
        send(provider.smtp, *provider.settings())
    authority.cert_pem.write_to_path("ca.pem")
    assert send(provider.smtp, *provider.settings(), "mail.ca_file=ca.pem") == {}


def test_a_plan_goes_out_once_the_token_is_accepted_and_no_secret_is_kept(agency, provider):
    Path("client").write_text(f"{SECRET}\n")
    given = [each for each in provider.settings("google") if "client_secret" not in each]
    given.append("mail.oauth_client_secret_file=client")
    flags = (*provider.smtp.flags(), *(f"--set={each}" for each in given))
    provider.accepted, provider.refusal = "another", f"535 5.7.8 {TOKEN} not accepted"
    error = agency.run(0, *flags, expect=1).err
    assert "535 5.7.8 [secret] not accepted" in error
    kept = str([agency.sql(f"select * from {table}") for table in ("detail", "delivery", "run")])
    assert [secret for secret in (TOKEN, SECRET, REFRESH) if secret in kept + error] == []
    provider.accepted = TOKEN
    agency.run(0, *flags)
    assert len(provider.smtp.received) == 1
    assert "matches" in agency.cli("rerun", 1).out


def test_oauth_settings_say_what_is_missing_or_unsafe():
    base = ["mail.host=mail.example.invalid", "mail.to=a@example.org", "mail.oauth=microsoft"]
    whole = [*base, *(f"mail.oauth_{key}=x" for key in ("tenant", "client_id", "client_secret"))]
    assert token_url(load_settings(None, whole).mail).endswith(".com/x/oauth2/v2.0/token")
    for assignments, expected in (
        (base, "oauth_client_id, mail.oauth_client_secret, mail.oauth_tenant"),
        ([*whole, "mail.oauth=google"], "oauth_refresh_token"),
        ([*whole, "mail.security=none"], "unencrypted"),
        ([*whole, "mail.oauth_token_url=http://login.example.invalid/"], "https://"),
    ):
        with pytest.raises(InputError, match=expected):
            load_settings(None, assignments)
