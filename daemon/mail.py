"""Build the day's message, and get it to the planners or into the folder."""

import email
import email.policy
import smtplib
import ssl
from contextlib import suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid, parseaddr
from pathlib import Path

from daemon.settings.schema import MailSettings
from daemon.store.store import Store
from daemon.store.tables import Run
from reports.pages import Letter, standalone

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# 7-bit transfer encodings, since a relay need not accept anything else.
_POLICY = email.policy.SMTP.clone(cte_type="7bit")


@dataclass(frozen=True)
class Delivery:
    sent_to: tuple[str, ...] = ()
    page: Path | None = None
    error: str | None = None


def compose(letter: Letter) -> bytes:
    """The message without From and To, which follow the settings at the time of sending."""
    message = EmailMessage(_POLICY)
    message["Subject"] = " ".join(letter.subject.split())
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain="ventplan.invalid")
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.text)
    message.add_alternative(letter.html, subtype="html")
    html = message.get_body(("html",))
    assert html is not None
    for name, png in letter.images.items():
        html.add_related(
            png, "image", "png", cid=f"<{name}>", filename=f"{name}.png", disposition="inline"
        )
    for name, text in letter.attachments.items():
        message.add_attachment(text, subtype="csv", filename=name)
    return message.as_bytes()


def parse(raw: bytes) -> EmailMessage:
    return email.message_from_bytes(raw, policy=_POLICY)


def body(raw: bytes, kind: str) -> str:
    part = parse(raw).get_body((kind,))
    assert part is not None
    return str(part.get_content()).replace("\r\n", "\n")


def as_page(raw: bytes) -> str:
    """The HTML part with its images inside, to open in a browser."""
    parts = parse(raw).walk()
    images = {
        part["Content-ID"].strip("<>"): part.get_content() for part in parts if part["Content-ID"]
    }
    return standalone(body(raw, "html"), images)


def owed(store: Store, run: Run, settings: MailSettings) -> list[str]:
    reached = store.mail(run).reached
    return [address for address in settings.to if settings.host and address not in reached]


def deliver(store: Store, run: Run, settings: MailSettings) -> Delivery:
    """Send the run's report to whoever is still owed it. A recipient is marked only once served."""
    mail = store.mail(run)
    message = parse(mail.message)
    message["From"] = settings.sender
    if settings.to:
        message["To"] = ", ".join(settings.to)
    if not settings.host:
        return _file(message, mail.message, settings.folder / f"{run.date}-run-{run.id}")
    recipients = owed(store, run, settings)
    if not recipients:
        return Delivery()
    served, mail.error = _send(message, recipients, settings)
    mail.reached = [*mail.reached, *served]
    store.update(mail)
    return Delivery(tuple(served), error=mail.error)


def _file(message: EmailMessage, raw: bytes, stem: Path) -> Delivery:
    page = stem.with_suffix(".html")
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        stem.with_suffix(".eml").write_bytes(message.as_bytes())
        page.write_text(as_page(raw), encoding="utf-8")
    except OSError as error:
        return Delivery(
            error=f"{stem.parent}: cannot be written ({error.strerror}). Check mail.folder."
        )
    return Delivery(page=page)


def _send(
    message: EmailMessage, to: list[str], settings: MailSettings
) -> tuple[list[str], str | None]:
    """Who was served, and what went wrong for the rest."""
    assert settings.host is not None
    port = settings.port or _PORTS[settings.security]
    server = f"{settings.host}:{port}"
    bare = {address: parseaddr(address)[1] for address in to}
    smtp: smtplib.SMTP | None = None
    try:
        context = ssl.create_default_context()
        if settings.security == "tls":
            smtp = smtplib.SMTP_SSL(
                settings.host, port, timeout=settings.timeout_seconds, context=context
            )
        else:
            smtp = smtplib.SMTP(settings.host, port, timeout=settings.timeout_seconds)
        if settings.security == "starttls":
            smtp.starttls(context=context)
        if settings.username and settings.password:
            smtp.login(settings.username, settings.password.get_secret_value())
        refused = smtp.send_message(message, parseaddr(settings.sender)[1], list(bare.values()))
    except smtplib.SMTPRecipientsRefused as error:
        refused = error.recipients | {
            a: (0, b"not sent") for a in bare.values() if a not in error.recipients
        }
    except smtplib.SMTPNotSupportedError as error:
        return (
            [],
            f"{server}: {error} For a relay without encryption or login, set mail.security = "
            '"none" and no mail.username.',
        )
    except (OSError, UnicodeError) as error:
        return [], f"{server}: {error}. Check mail.host, mail.port and mail.security."
    finally:
        # A server that hangs up rudely after taking the message has still taken it.
        if smtp is not None:
            with suppress(OSError):
                smtp.quit()
            smtp.close()
    reasons = [
        f"{address} ({code} {text.decode(errors='replace')})"
        for address, (code, text) in refused.items()
    ]
    served = [address for address in to if bare[address] not in refused]
    return served, f"{server} refused {', '.join(reasons)}." if refused else None
