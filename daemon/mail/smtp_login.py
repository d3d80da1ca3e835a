"""Log in to the mail server, by password or by OAuth 2 token."""

import smtplib
from base64 import b64encode

from daemon.mail.server_replies import Refusal, sanitised

_LINE_TOO_LONG = 500


class LoginRefused(smtplib.SMTPException):
    """The login failed. The message quotes the server, and says what to do."""


def with_password(smtp: smtplib.SMTP, username: str, password: str) -> None:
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
    raise LoginRefused(
        f"the login was refused ({reasons}). Check mail.username and the password. If the server "
        "no longer takes passwords, set mail.oauth."
    )


def with_token(smtp: smtplib.SMTP, username: str, token: str) -> None:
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
    raise LoginRefused(
        f"the login was refused ({refusal}). A token was granted, so check that the application "
        f"may send as {username}, and that SMTP login is on for that mailbox."
    )


def _usable_mechanisms(smtp: smtplib.SMTP, wanted: list[str]) -> list[str]:
    if not smtp.has_extn("auth"):
        raise smtplib.SMTPNotSupportedError("The server offers no login.")
    offered = smtp.esmtp_features["auth"].upper().split()
    if usable := [mechanism for mechanism in wanted if mechanism in offered]:
        return usable
    raise LoginRefused(
        f"the server offers login by {sanitised(', '.join(offered))}, and not by "
        f"{' or '.join(wanted)}. Check mail.host and mail.oauth."
    )


def _temporary_refusal(refusal: Refusal) -> LoginRefused:
    return LoginRefused(f"the login was put off ({refusal}). The server calls this temporary.")


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()
