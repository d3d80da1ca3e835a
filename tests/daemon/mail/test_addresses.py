import email
import email.policy

import pytest

from daemon.mail.mime import with_addresses
from daemon.settings.load import load_settings
from tests.conftest import text

LONG = "Doe, Jane (Office of Emergency Preparedness and Response, Logistics Section, Night Desk)"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Doe, Jane <j@x.org>", [("Doe, Jane", "j@x.org")]),
        ('"Doe, Jane" <j@x.org>, b@x.org,', [("Doe, Jane", "j@x.org"), ("", "b@x.org")]),
        ("Doe, J. <j@x.org>; Roe, R <r@x.org>", [("Doe, J.", "j@x.org"), ("Roe, R", "r@x.org")]),
        ('Ops: Jane "JD" Doe <j@x.org>', [('Ops: Jane "JD" Doe', "j@x.org")]),
        ("Müller, Jörg <j@bücher.example>", [("Müller, Jörg", "j@xn--bcher-kva.example")]),
        ("j@straße.example", [("", "j@xn--strae-oqa.example")]),
        ("j@उदाहरण.example", [("", "j@xn--p1b6ci4b4b3a.example")]),
        (f"{LONG} <j@x.org>", [(LONG, "j@x.org")]),
    ],
)
def test_an_address_reaches_the_server_and_the_header_as_meant(smtp, send, written, expected):
    assert send(smtp, f"mail.to={written}") == {}
    assert smtp.received[0][0] == [mailbox for _, mailbox in expected]
    to = load_settings(None, [f"mail.to={written}"]).mail.to
    message = email.message_from_bytes(
        with_addresses(b"\r\n", to[0], to), policy=email.policy.default
    )
    for header, wanted in (("To", expected), ("From", expected[:1])):
        assert [(a.display_name, a.addr_spec) for a in message[header].addresses] == wanted


@pytest.mark.parametrize("written", ["a@x.org, nobody, b@x.org", "a@x.org b@x.org", "jörg@x.org"])
def test_no_part_of_a_list_is_dropped_in_silence(cli, written):
    assert "is not one mail address" in cli("status", f"--set=mail.to={written}", expect=2).err


def test_an_impossible_address_costs_nobody_else_their_mail(agency, smtp):
    to = '["a@example.org", "b@bücher.example", "c@ü..example", "d,e@example.org"]'
    error = agency.run(0, *smtp.flags(to), "--set=mail.operators=op@example.org", expect=1).err
    assert "not a valid domain name" in error
    assert smtp.received[0][0] == ["a@example.org", "b@xn--bcher-kva.example"]
    assert "d,e@example.org" in text(smtp.to("op@example.org")[0])
