"""A letter as a MIME message, and back."""

import email
import email.policy
from collections.abc import Sequence
from contextlib import suppress
from email.header import Header
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from daemon.settings.addresses import Unmailable, for_header
from reports.rendering.templating import Email

_DOMAIN = "ventplan.invalid"
# 7-bit transfer encodings, since a relay need not accept anything else.
_POLICY = email.policy.SMTP.clone(cte_type="7bit")


def compose(letter: Email, name: str | None = None) -> bytes:
    """The message without From and To. Messages with one `name` have one Message-ID."""
    message = EmailMessage(_POLICY)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = f"<{name}@{_DOMAIN}>" if name else make_msgid(domain=_DOMAIN)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.text, cte="quoted-printable")
    message.add_alternative(letter.html, subtype="html", cte="quoted-printable")
    html = message.get_body(("html",))
    assert html is not None
    for image, png in letter.images.items():
        html.add_related(
            png, "image", "png", cid=f"<{image}>", filename=f"{image}.png", disposition="inline"
        )
    for file, text in letter.attachments.items():
        message.add_attachment(
            text.encode(), "text", "csv", filename=file, params={"charset": "utf-8"}
        )
    return _subject(letter.subject) + message.as_bytes()


def _subject(text: str) -> bytes:
    """EmailMessage would fold some subjects before their first word, and would decode a name
    that looks like an encoded word."""
    line = " ".join(text.split())
    charset = "ascii" if line.isascii() and "=?" not in line else "utf-8"
    folded = Header(line, charset, header_name="Subject").encode(" ", linesep="\r\n")
    return f"Subject: {folded}\r\n".encode("ascii")


def addressed(raw: bytes, sender: str, to: Sequence[str]) -> bytes:
    """Folded here, since EmailMessage loses the quotes of a long name, and encodes commas."""
    lines = []
    for header, addresses in (("From", [sender]), ("To", to)):
        written = []
        for address in addresses:
            with suppress(Unmailable):  # it is refused by itself, when it is offered
                written.append(for_header(address))
        if written:
            lines.append(f"{header}: " + ",\r\n ".join(written) + "\r\n")
    return "".join(lines).encode("ascii") + raw


def parse_email(raw: bytes) -> Email:
    """The letter in a stored message, without its attachments."""
    message = email.message_from_bytes(raw, policy=_POLICY)

    def body(kind: str) -> str:
        part = message.get_body((kind,))
        assert part is not None
        return str(part.get_content()).replace("\r\n", "\n")

    parts = (part for part in message.walk() if part["Content-ID"])
    images = {part["Content-ID"].strip("<>"): part.get_content() for part in parts}
    return Email(str(message["Subject"]), body("plain"), body("html"), images)
