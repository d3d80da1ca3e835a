import ssl

import pytest
import trustme
from aiosmtpd.smtp import AuthResult


def test_mail_refused_today_goes_out_when_the_server_is_back(agency, smtp):
    smtp.refuse = {"a@example.org"}
    assert "450 mailbox busy" in agency.run(0, *smtp.flags(), expect=1).err
    smtp.refuse = set()
    assert agency.run(0, *smtp.flags()).json["run"] == 1
    assert len(smtp.received) == 1
    assert "lapsed" not in agency.warnings(1, *smtp.flags())


def test_a_partly_refused_list_is_reported_and_only_the_rest_are_owed(agency, smtp):
    flags = smtp.flags('["a@example.org", "Bo <b@example.org>"]')
    smtp.refuse = {"b@example.org"}
    assert "b@example.org" in agency.run(0, *flags, expect=1).err
    smtp.refuse = set()
    agency.run(0, *flags)
    assert [to for to, _ in smtp.received] == [["a@example.org"], ["b@example.org"]]


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_encrypted_mail_checks_the_certificate_and_logs_in(
    agency, mail_server, monkeypatch, security
):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = mail_server(
        **{"tls_context" if security == "starttls" else "ssl_context": context},
        authenticator=lambda *given: AuthResult(
            success=given[-1].password == b"1e5", handled=False
        ),
        auth_require_tls=False,
    )
    monkeypatch.setenv("VENTPLAN_MAIL__PASSWORD", "1e5")
    flags = (*server.flags(security=security), "--set", "mail.username=me")
    assert "certificate verify failed" in agency.run(0, *flags, expect=1).err
    authority.cert_pem.write_to_path("ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
    agency.run(0, *flags)
    assert len(server.received) == 1
    assert "password" not in agency.sql("select settings from run")[0][0]


def test_starttls_is_never_silently_dropped(agency, smtp):
    assert "mail.security" in agency.run(0, *smtp.flags(security="starttls"), expect=1).err
    assert smtp.received == []
