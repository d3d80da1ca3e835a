"""An SMTP session: connect, log in, send messages, and explain what went wrong."""

import smtplib
import ssl
import time
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from daemon.mail.oauth import access_token
from daemon.mail.server_replies import MailDown, Refusal, sanitised
from daemon.process.shutdown import sleep_or_stop
from daemon.settings.addresses import InvalidAddress, mailbox
from daemon.settings.mail import MailSettings
from daemon.settings.secrets_and_hosts import read_secret
from ingest.fetch.certificates import certificate_advice
from model.errors import InputError

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_LINE_TOO_LONG = 500
_MOST_RECIPIENTS = 100  # of one message: the least that RFC 5321 has a server take
_MINUTE = 61  # with a second to spare, since the server counts by its own clock


class _LoginRefused(smtplib.SMTPException):
    """The login failed. The message quotes the server, and says what to do."""


@dataclass
class SmtpSession:
    _smtp: smtplib.SMTP
    _settings: MailSettings
    last_sent: float  # when the last message was begun, in seconds since the epoch

    def envelopes(self, to: Sequence[str]) -> Iterator[tuple[list[str], dict[str, Refusal]]]:
        """Begin as many messages as these addresses need, at the pace of mail.per_minute.

        For each, yield the addresses that the server took and the refusals of the others.
        """
        left = list(to)
        while left:
            batch, left = left[:_MOST_RECIPIENTS], left[_MOST_RECIPIENTS:]
            refusals = self._offer(batch)
            if accepted := [address for address in batch if address not in refusals]:
                left[:0] = [address for address in refusals if refusals[address].may_be_too_many]
                refusals = {a: each for a, each in refusals.items() if not each.may_be_too_many}
            yield accepted, refusals

    def _offer(self, to: Sequence[str]) -> dict[str, Refusal]:
        """Begin a message (MAIL FROM, RCPT TO). Return the refusal of each refused address."""
        if per_minute := self._settings.per_minute:
            spacing = _MINUTE / per_minute
            sleep_or_stop(min(max(self.last_sent + spacing - time.time(), 0), spacing))
        self.raise_if_outage(Refusal.from_reply(*self._smtp.rset()))
        code, text = self._smtp.mail(mailbox(self._settings.sender))
        if code != 250:
            raise smtplib.SMTPSenderRefused(code, text, self._settings.sender)
        return {address: refusal for address in to if (refusal := self._recipient(address))}

    def _recipient(self, address: str) -> Refusal | None:
        try:
            code, text = self._smtp.rcpt(mailbox(address))
        except InvalidAddress as error:
            return Refusal(str(error), permanent=True)
        if 200 <= code < 300:
            return None
        self.raise_if_outage(refusal := Refusal.from_reply(code, text))
        return replace(refusal, permanent=False) if refusal.may_be_too_many else refusal

    def raise_if_outage(self, reply: Refusal) -> None:
        if outage := reply.outage(server_name(self._settings)):
            raise outage

    def send_data(self, message: bytes) -> Refusal | None:
        """Send the message (DATA). If this raises, the server may or may not have accepted it."""
        self.last_sent = time.time()
        self._set_timeout(self._settings.data_seconds)
        try:
            code, text = self._smtp.data(message)
        except smtplib.SMTPDataError as error:
            return Refusal.from_reply(error.smtp_code, error.smtp_error)
        except smtplib.SMTPServerDisconnected as error:
            raise MailDown(
                f"{server_name(self._settings)}: did not say whether it took the message "
                f"({error}). If it is just slow, raise mail.data_timeout_seconds."
            ) from None
        finally:
            self._set_timeout(self._settings.timeout_seconds)
        return None if code == 250 else Refusal.from_reply(code, text)

    def _set_timeout(self, seconds: float) -> None:
        if self._smtp.sock is not None:
            self._smtp.sock.settimeout(seconds)


def server_name(settings: MailSettings) -> str:
    return f"{settings.host}:{settings.port or _PORTS[settings.security]}"


@contextmanager
def session(settings: MailSettings, last_sent: float = 0) -> Iterator[SmtpSession]:
    """Connect, encrypt and log in as the settings ask. Any failure is raised as `MailDown`."""
    assert settings.host is not None
    address = (settings.host, settings.port or _PORTS[settings.security])
    smtp: smtplib.SMTP | None = None
    try:
        token = access_token(settings, _tls_context(settings)) if settings.oauth else None
        password = None if token else read_secret(settings.password, settings.password_file)
        timeout = settings.timeout_seconds
        if settings.security == "tls":
            smtp = smtplib.SMTP_SSL(*address, timeout=timeout, context=_tls_context(settings))
        else:
            smtp = smtplib.SMTP(*address, timeout=timeout)
        if settings.security == "starttls":
            smtp.starttls(context=_tls_context(settings))
        smtp.ehlo_or_helo_if_needed()
        if token:
            _log_in_with_token(smtp, settings.username or mailbox(settings.sender), token)
        elif settings.username and password:
            _log_in_with_password(smtp, settings.username, password)
        yield SmtpSession(smtp, settings, last_sent)
    except InvalidAddress as error:
        raise MailDown(f"{error}. Check mail.sender.") from None
    except InputError as error:
        raise MailDown(str(error)) from None
    except (OSError, UnicodeError) as error:
        name, outage = server_name(settings), None
        if isinstance(error, smtplib.SMTPResponseException):
            outage = Refusal.from_reply(error.smtp_code, error.smtp_error).outage(name)
        raise outage or MailDown(f"{name}: {_explain_error(error)}") from None
    finally:
        # A server that hangs up rudely after taking the message has still taken it.
        if smtp is not None:
            with suppress(OSError):
                smtp.quit()
            smtp.close()


def _tls_context(settings: MailSettings) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if settings.ca_file:
            context.load_verify_locations(settings.ca_file)
    except OSError:
        raise InputError(
            f"{settings.ca_file}: is missing, or holds no PEM certificate. Check mail.ca_file."
        ) from None
    return context


def _log_in_with_password(smtp: smtplib.SMTP, username: str, password: str) -> None:
    """Try each mechanism that the server offers, and report every refusal.

    `SMTP.login` reports only the last, which is often just a hang-up.
    """
    smtp.user, smtp.password = username, password
    secrets = [password, _base64(password), _base64(smtp.auth_plain())]
    refusals: list[Refusal] = []
    for mechanism in _usable_mechanisms(smtp, ["CRAM-MD5", "PLAIN", "LOGIN"]):
        try:
            smtp.auth(mechanism, getattr(smtp, f"auth_{mechanism.lower().replace('-', '_')}"))
            return
        except smtplib.SMTPAuthenticationError as error:
            refusals.append(Refusal.from_reply(error.smtp_code, error.smtp_error, secrets))
            if error.smtp_code < 500:
                raise _temporary_refusal(refusals[-1]) from None
        except smtplib.SMTPServerDisconnected:
            if not refusals:
                raise
            break
    reasons = "; ".join(dict.fromkeys(map(str, refusals)))
    raise _LoginRefused(
        f"the login was refused ({reasons}). Check mail.username and the password. If the server "
        "no longer takes passwords, set mail.oauth."
    )


def _log_in_with_token(smtp: smtplib.SMTP, username: str, token: str) -> None:
    _usable_mechanisms(smtp, ["XOAUTH2"])
    response = _base64(f"user={username}\1auth=Bearer {token}\1\1")
    code, text = smtp.docmd("AUTH", f"XOAUTH2 {response}")
    if code == _LINE_TOO_LONG:  # a token can be longer than a command may be
        code, text = smtp.docmd("AUTH", "XOAUTH2")
        if code == 334:
            code, text = smtp.docmd(response)
    if code == 334:  # Google sends its refusal only after an empty line
        code, text = smtp.docmd("")
    if code == 235:
        return
    refusal = Refusal.from_reply(code, text, [token, response])
    if code < 500:
        raise _temporary_refusal(refusal)
    raise _LoginRefused(
        f"the login was refused ({refusal}). A token was granted, so check that the application "
        f"may send as {username}, and that SMTP login is on for that mailbox."
    )


def _usable_mechanisms(smtp: smtplib.SMTP, wanted: list[str]) -> list[str]:
    if not smtp.has_extn("auth"):
        raise smtplib.SMTPNotSupportedError("The server offers no login.")
    offered = smtp.esmtp_features["auth"].upper().split()
    if usable := [mechanism for mechanism in wanted if mechanism in offered]:
        return usable
    raise _LoginRefused(
        f"the server offers login by {sanitised(', '.join(offered))}, and not by "
        f"{' or '.join(wanted)}. Check mail.host and mail.oauth."
    )


def _temporary_refusal(refusal: Refusal) -> _LoginRefused:
    return _LoginRefused(f"the login was put off ({refusal}). The server calls this temporary.")


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


def _explain_error(error: OSError | UnicodeError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        usual = (
            "Give mail.host as the name on the certificate; for a private authority, set "
            "mail.ca_file."
        )
        advice = certificate_advice(error) or usual
        return f"certificate verify failed ({error.verify_message}). {advice}"
    if isinstance(error, _LoginRefused):
        return str(error)
    if isinstance(error, smtplib.SMTPResponseException):
        refusal = Refusal.from_reply(error.smtp_code, error.smtp_error)
        if 400 <= error.smtp_code < 500:
            return f"takes no mail for now ({refusal}). The server calls this temporary."
        if isinstance(error, smtplib.SMTPSenderRefused):
            return (
                f"the sender was refused ({refusal}). Check mail.sender, and whether the server "
                "wants a login, or mail.oauth in place of a password."
            )
        return (
            f"turned the connection down ({refusal}). Check mail.host, mail.port and mail.security."
        )
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return (
            f'{error} For a relay without encryption or login, set mail.security = "none" and no '
            "mail.username."
        )
    if isinstance(error, UnicodeError):
        return "the host name and the login must be plain ASCII. Check mail.host and mail.username."
    return f"{error}. Check mail.host, mail.port and mail.security."
