"""Mail to many regions, through servers that limit the rate, the day and the recipients."""

import ssl
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from daemon.mail.server_replies import MailDown
from tests.conftest import MailServer, text
from tests.daemon.conftest import day
from tests.daemon.test_serve import MORNING, daemon_for

RATE = "421 4.4.2 Message submission rate for this client has exceeded the configured limit"
QUOTA = "550 5.4.5 Daily user sending limit exceeded"
STAGES = ["MAIL", "RCPT", "DATA"]


class LimitingServer(MailServer):
    """While `is_full`, it gives its reply at that stage. After a 421 it hangs up."""

    def __init__(self):
        super().__init__()
        self.stage, self.reply, self.is_full, self.times = "MAIL", RATE, lambda: False, []
        self.most_recipients, self.refusals = 1000, 0

    def _refusal(self, stage, server):
        if stage != self.stage or not self.is_full():
            return None
        self.refusals += 1
        if self.reply == RATE:
            server.loop.call_later(0.01, server.transport.close)
        return self.reply

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self._refusal("MAIL", server) or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if len(envelope.rcpt_tos) >= self.most_recipients:
            return "452 4.5.3 Too many recipients"
        accept = super().handle_RCPT
        return self._refusal("RCPT", server) or await accept(server, session, envelope, address, ())

    async def handle_DATA(self, server, session, envelope):
        if refusal := self._refusal("DATA", server):
            return refusal
        self.times.append(time.monotonic())
        return await super().handle_DATA(server, session, envelope)


@pytest.fixture
def server():
    limiting = LimitingServer()
    limiting.controller.start()
    yield limiting
    limiting.controller.stop()


def follow(agency, count, regions=None):
    """Each address follows a region of its own, unless `regions` is fewer."""
    names = [f"Region {number}" for number in range(regions or count)]
    agency.inventory("region,ventilators", *(f"{name},100" for name in names))
    agency.forecast(**dict.fromkeys(names, 30))
    addresses = [f"r{number}@example.org" for number in range(count)]
    rows = (f'"{to}" = ["{names[n % len(names)]}"]\n' for n, to in enumerate(addresses))
    with Path("ventplan.toml").open("a") as settings:
        settings.write('[mail]\noperators = ["ops@example.org"]\n[mail.follow]\n' + "".join(rows))
    return addresses


def recipients(server):
    return [address for to, _ in server.received for address in to]


def test_messages_are_spaced_by_per_minute_even_from_one_command_to_the_next(agency, server):
    regions, flags = follow(agency, 3), (*server.flags(), "--set", "mail.per_minute=120")
    agency.run(0, *flags)
    assert recipients(server) == ["a@example.org", *regions]
    agency.cli("orders", "confirm", 1, *flags)
    assert len(server.times) == 5
    assert min(later - earlier for earlier, later in pairwise(server.times)) > 0.4


@pytest.mark.parametrize("stage", STAGES)
def test_after_a_421_the_sender_pauses_and_goes_on_until_all_is_sent(agency, server, stage):
    regions, server.stage = follow(agency, 6), stage
    server.is_full = lambda: sum(time.monotonic() - sent < 0.9 for sent in server.times) >= 3
    agency.run(0, *server.flags())
    assert recipients(server) == ["a@example.org", *regions]
    assert 1 <= server.refusals <= 2
    assert agency.sql("select distinct state, unsure from delivery") == [("sent", False)]


def test_a_421_to_the_first_message_is_an_outage_that_names_the_setting(agency, server):
    server.is_full = lambda: True
    assert "set mail.per_minute" in agency.run(0, *server.flags(), expect=1).err
    assert server.refusals == 1


def test_the_daemons_wait_starts_anew_whenever_some_mail_has_gone(agency, server):
    regions, daemon = follow(agency, 4), daemon_for(server, "schedule.retry_minutes=10")
    server.reply = "451 4.7.0 Try again later"
    for attempt in range(5):
        server.is_full = lambda most=attempt: len(server.received) > most
        daemon.tick(MORNING + timedelta(minutes=10 * attempt))
    assert recipients(server) == ["a@example.org", *regions]


@pytest.mark.parametrize("stage", STAGES)
def test_a_used_quota_keeps_the_mail_and_is_told_once(agency, server, stage):
    regions, server.stage, server.reply = follow(agency, 4), stage, QUOTA
    server.is_full = lambda: len(server.received) >= 2
    for _ in range(3):
        assert "daily quota is used up" in agency.run(0, *server.flags(), expect=1).err
    assert server.refusals == 3
    assert agency.sql("select distinct state from delivery where state != 'sent'") == [("owed",)]
    server.is_full = lambda: False
    agency.run(0, *server.flags())
    assert recipients(server) == ["a@example.org", regions[0], "ops@example.org", *regions[1:]]
    assert QUOTA in text(server.to("ops@example.org")[0])


@pytest.mark.parametrize("most", [7, 100])
@pytest.mark.parametrize("broken", ["inventory.csv", "ventplan.db"])
def test_a_failure_notice_names_no_region_and_is_split_to_fit(agency, server, most, broken):
    regions, server.most_recipients = follow(agency, 130, regions=2), most
    Path(broken).write_text("neither an inventory nor a database" * 9)
    agency.run(0, *server.flags(), expect=2)
    assert sorted(recipients(server)) == sorted(["a@example.org", "ops@example.org", *regions])
    for _, message in server.received:
        assert not any(address in message.as_string() for address in regions)


def test_check_tries_more_addresses_than_one_message_takes(agency, server):
    server.most_recipients = 7
    server.reject = {follow(agency, 20, regions=2)[-1]}
    result = agency.cli("check", "--date", day(0), *server.flags(), expect=1)
    assert (result.out + result.err).count("refuses") == 1


def test_the_staffs_mail_passes_the_regions_and_a_regions_own_stays_in_order(agency, server):
    regions = follow(agency, 3)
    flags = (*server.flags(), "--set", "mail.warehouse=w@example.org")
    server.reply, server.is_full = "451 4.7.0 Try again later", lambda: bool(server.received)
    agency.run(0, *flags, expect=1)
    server.is_full = lambda: True
    agency.cli("orders", "confirm", 1, *flags)
    server.is_full = lambda: False
    agency.run(0, *flags)
    assert recipients(server) == ["a@example.org", "w@example.org", *regions, regions[0]]


def test_an_authority_without_key_usage_is_named_as_the_cause(mail_server, send, monkeypatch):
    def certificate(name, key, *extensions):
        builder = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=agency"),
            subject_name=x509.Name.from_rfc4514_string(name),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=datetime.now(UTC) - timedelta(1),
            not_valid_after=datetime.now(UTC) + timedelta(1),
        )
        for extension in extensions:
            builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
        return builder.sign(authority, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    def as_in_python_3_13(usual=ssl.create_default_context):
        context = usual()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    authority, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    identifier = x509.SubjectKeyIdentifier.from_public_key(authority.public_key())
    is_authority = x509.BasicConstraints(ca=True, path_length=None)
    Path("ca.pem").write_bytes(certificate("CN=agency", authority, is_authority, identifier))
    issuer = x509.AuthorityKeyIdentifier.from_issuer_subject_key_identifier(identifier)
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    Path("server.pem").write_bytes(private + certificate("CN=mail", key, issuer))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("server.pem")
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with pytest.raises(MailDown, match="authority's certificate lacks keyUsage"):
        send(mail_server(tls_context=context), "mail.security=starttls", "mail.ca_file=ca.pem")
