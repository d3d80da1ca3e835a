"""Convert an `Email` to the bytes of a MIME message, and back."""

from collections.abc import Sequence
from contextlib import suppress
from email import message_from_bytes, policy
from email.header import Header
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from daemon.settings.addresses import InvalidAddress, for_header
from reports.rendering.templating import Email

_DOMAIN = "ventplan.invalid"
_TOPICS = "X-Ventplan-Topics"
# 7-bit transfer encodings, since a relay need not accept anything else.
_POLICY = policy.SMTP.clone(cte_type="7bit")


def compose(email: Email, name: str | None = None) -> bytes:
    """Build the message, without From and To. The same `name` gives the same Message-ID."""
    message = EmailMessage(_POLICY)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = f"<{name}@{_DOMAIN}>" if name else make_msgid(domain=_DOMAIN)
    message["Auto-Submitted"] = "auto-generated"
    if email.topics:
        message[_TOPICS] = " ".join(email.topics)
    message.set_content(email.text, cte="quoted-printable")
    message.add_alternative(email.html, subtype="html", cte="quoted-printable")
    html = message.get_body(("html",))
    assert html is not None
    for image, png in email.images.items():
        html.add_related(
            png, "image", "png", cid=f"<{image}>", filename=f"{image}.png", disposition="inline"
        )
    for file, text in email.attachments.items():
        kind = "csv" if file.endswith(".csv") else "plain"
        message.add_attachment(
            text.encode(), "text", kind, filename=file, params={"charset": "utf-8"}
        )
    return _subject_header(email.subject) + message.as_bytes()


def _subject_header(text: str) -> bytes:
    """Fold and encode the Subject header.

    EmailMessage would fold some subjects before their first word, and would decode a region's name
    that looks like an RFC 2047 encoded word.
    """
    line = " ".join(text.split())
    charset = "ascii" if line.isascii() and "=?" not in line else "utf-8"
    folded = Header(line, charset, header_name="Subject").encode(" ", linesep="\r\n")
    return f"Subject: {folded}\r\n".encode("ascii")


def with_addresses(raw: bytes, sender: str, to: Sequence[str]) -> bytes:
    """Put From and To headers before a composed message.

    They are folded here, since EmailMessage loses the quotes of a long name, and encodes commas.
    """
    lines = []
    for header, addresses in (("From", [sender]), ("To", to)):
        formatted = []
        for address in addresses:
            with suppress(InvalidAddress):  # `SmtpSession.offer` reports such an address
                formatted.append(for_header(address))
        if formatted or header == "To":
            named = ",\r\n ".join(formatted) or "undisclosed-recipients:;"
            lines.append(f"{header}: {named}\r\n")
    return "".join(lines).encode("ascii") + raw


def parse_email(raw: bytes) -> Email:
    """Read a stored message back into an `Email`, without its attachments."""
    message = message_from_bytes(raw, policy=_POLICY)

    def body(kind: str) -> str:
        part = message.get_body((kind,))
        assert part is not None
        return str(part.get_content()).replace("\r\n", "\n")

    parts = (part for part in message.walk() if part["Content-ID"])
    images = {part["Content-ID"].strip("<>"): part.get_content() for part in parts}
    topics = tuple(message.get(_TOPICS, "").split())
    return Email(str(message["Subject"]), body("plain"), body("html"), images, topics=topics)
