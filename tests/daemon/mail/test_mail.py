import os
import ssl
from pathlib import Path

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from daemon.mail.mime import compose, parse_email
from reports.rendering.templating import Email
from tests.conftest import text
from tests.daemon.conftest import day

OPERATOR = ("--set", "mail.operators=op@example.org")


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
    flags += ("--set", "mail.ca_file=ca.pem")
    assert "mismatch" in agency.run(0, *flags, "--set", "mail.host=localhost", expect=1).err
    assert "login was refused" in agency.run(0, *flags, "--set", "mail.password=x", expect=1).err
    assert server.received == []
    agency.run(0, *flags)

    monkeypatch.delenv("VENTPLAN_MAIL__PASSWORD")
    Path("secret").write_text("1e5\n")
    agency.run(1, *flags, "--set", "mail.password_file=secret")
    assert len(server.received) == 2
    assert "1e5" not in str(agency.sql("select settings from detail"))


def test_starttls_is_never_silently_dropped(agency, smtp):
    assert "mail.security" in agency.run(0, *smtp.flags(security="starttls"), expect=1).err
    assert smtp.received == []


def hang_up(server):
    server.transport.abort()
    return "250 too late"


def test_a_resend_after_a_lost_answer_is_the_very_same_message(agency, smtp, database):
    answer, smtp.after_data = smtp.after_data, hang_up
    agency.run(0, *smtp.flags(), expect=1)
    assert agency.cli("history", "--json").json[0]["mail"] == "unconfirmed"
    smtp.after_data = answer
    agency.run(0, *smtp.flags())
    first, second = smtp.to("a@example.org")
    assert first.as_bytes() == second.as_bytes()
    assert agency.cli("history", "--json").json[0]["mail"] == "sent"


def test_orders_that_may_have_arrived_are_not_given_again_and_the_doubt_is_stated(agency, smtp):
    answer, smtp.after_data = smtp.after_data, hang_up
    agency.run(0, *smtp.flags(), expect=1)
    smtp.after_data = answer
    assert agency.orders(1, *smtp.flags()) == {}
    assert "never confirmed the plan of 2024-03-01" in text(smtp.last)
    assert (agency.ledger(), len(smtp.received)) == ([("assumed", 35)], 2)


def test_a_message_turned_down_after_its_data_has_not_arrived(agency, smtp):
    answer, smtp.after_data = smtp.after_data, lambda server: "451 try later"
    agency.run(0, *smtp.flags(), expect=1)
    smtp.after_data = answer
    assert "have lapsed" in agency.warnings(1, *smtp.flags())


def test_a_superseded_plan_never_reaches_a_recipient_who_was_still_owed_it(agency, smtp, database):
    flags = smtp.flags("a@example.org,b@example.org")
    smtp.refuse = {"b@example.org"}
    agency.run(0, *flags, expect=1)
    smtp.refuse = set()
    agency.forecast(North=70, South=10)
    agency.run(0, "--force", *flags)
    agency.run(0, *flags)
    (only,) = smtp.to("b@example.org")
    assert only["Subject"].startswith("[REVISED]")
    assert "The earlier ones were: send 35 to North (order 1)." in text(only)


def test_yesterdays_plan_does_not_go_out_with_todays_failure_notice(agency, smtp):
    smtp.refuse = {"a@example.org"}
    agency.forecast(days=3)
    agency.run(0, *smtp.flags(), expect=1)
    smtp.refuse = set()
    agency.run(1, *smtp.flags(), expect=2)
    assert smtp.subjects() == ["ventplan FAILED for 2024-03-02: no plan, no orders"]


def test_a_permanent_refusal_reaches_the_operator_once_and_a_mended_address_gets_the_plan(
    agency, smtp
):
    smtp.reject = {"typo@example.org"}
    flags = (*smtp.flags("a@example.org,typo@example.org"), *OPERATOR)
    for _ in range(2):
        assert "550 no such user" in agency.run(0, *flags, expect=1).err
    (notice,) = smtp.to("op@example.org")
    assert "typo@example.org: 550 no such user" in text(notice)
    agency.run(0, *smtp.flags("a@example.org,b@example.org"), *OPERATOR)
    assert len(smtp.to("a@example.org")) == len(smtp.to("b@example.org")) == 1


def test_failures_make_one_notice_a_day_and_then_one_of_recovery(agency, smtp, database):
    flags = (*smtp.flags(), *OPERATOR)
    os.remove("forecast.csv")
    agency.run(0, *flags, expect=2)
    agency.inventory("region,ventilators", "North,lots")
    agency.run(0, *flags, expect=2)
    agency.run(1, *flags, expect=2)
    agency.forecast()
    agency.inventory("region,ventilators", "North,100", "South,100")
    for n in (1, 2):
        agency.run(n, *flags)
    failures = [f"ventplan FAILED for {day(n)}: no plan, no orders" for n in (0, 1)]
    assert smtp.subjects("op@example.org") == [*failures, "ventplan 2024-03-02: recovered"]
    assert [subject[:15] for subject in smtp.subjects()] == ["ventplan FAILED"] * 2 + [
        "Ventilator plan"
    ] * 2


def test_the_operator_hears_of_a_feed_that_is_down_while_plans_go_on(agency, smtp):
    flags = (*smtp.flags(), *OPERATOR)
    agency.run(0, *flags)
    os.remove("forecast.csv")
    agency.run(1, *flags)
    agency.run(1, "--force", *flags)
    agency.forecast()
    agency.run(4, *flags)
    assert smtp.subjects("op@example.org") == [
        "ventplan 2024-03-02: an input needs attention",
        "ventplan 2024-03-05: recovered; days were missed",
    ]
    assert "Nothing ran on 2024-03-03, 2024-03-04." in text(smtp.last)
    assert "No plan was made on the 2 days between" in text(smtp.to("a@example.org")[-1])


def test_a_follower_hears_of_its_regions_alone_and_never_before_a_planner(agency, smtp):
    agency.forecast(North=60, South=45)
    flags = (*smtp.flags(), "--set", 'mail.follow={"s@example.org" = "south"}')
    smtp.refuse = {"a@example.org"}
    agency.run(0, *flags, expect=1)
    assert smtp.received == []
    smtp.refuse = set()
    agency.run(1, *flags)
    (mail,) = smtp.to("s@example.org")
    assert mail["Subject"].startswith(
        "Ventilator plan 2024-03-02 for South: about 20 waiting in South; "
        "recommended, not yet confirmed: send 20; 7-day shortage 40"
    )
    assert "have lapsed (send 20 to South)" in text(mail)
    parts = [part.get_content() for part in mail.walk() if part.get_content_maintype() == "text"]
    assert len(parts) == 4
    assert "North" not in "".join(parts)


def test_following_an_unknown_region_is_said_and_stops_nothing(agency):
    warnings = agency.warnings(0, "--set", 'mail.follow={"s@example.org" = "Suoth"}')
    assert 'Did you mean "South"?' in warnings


def test_a_login_is_never_sent_unencrypted_to_another_machine(cli):
    flags = (
        "host=mail.example.invalid",
        "to=a@example.org",
        "security=none",
        "username=u",
        "password=p",
    )
    assert "unencrypted" in cli("status", *(f"--set=mail.{flag}" for flag in flags), expect=2).err


@pytest.mark.parametrize("name", ["North", "Île-de-France", "=?utf-8?q?Bcc?=", "a\r\nBcc: x@y"])
def test_a_subject_of_any_length_arrives_as_written(name):
    for words in range(40):
        subject = f"Plan for {name}" + " ok" * words
        raw = compose(Email(subject, "text", "<p>html</p>"))
        assert parse_email(raw).subject == " ".join(subject.split())
        assert max(map(len, raw.splitlines())) <= 78


def test_paths_settings_commands_and_the_objective_reach_operators_and_not_planners(agency, smtp):
    flags = (*smtp.flags(), *OPERATOR, "--set", 'mail.follow={"s@example.org" = "South"}')
    objective = agency.run(0, *flags).json["objective"]
    agency.inventory("region,ventilators", "North,100", "South,9000")
    agency.run(1, *flags, "--set", "supply.stockpile=7", "--set", "scenarios.horizon_days=60")
    agency.run(39, *flags, expect=2)
    theirs = ("inventory.csv", "forecast.csv", "supply.stockpile", "ventplan quarantine", "`")
    for address in ("a@example.org", "s@example.org"):
        emails = smtp.to(address)
        said = "".join(text(m) + m.get_body("html").get_content() for m in emails)
        assert [
            word for word in (*theirs, "horizon_days", f"{objective:,.2f}") if word in said
        ] == []
        assert "needs the operator's attention" in text(emails[1])
        assert "FAILED" in emails[2]["Subject"]
    told = "".join(map(text, smtp.to("op@example.org")))
    assert all(word in told for word in theirs)
