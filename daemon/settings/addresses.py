"""Mail addresses as people write them, and as a mail server needs them."""

import re
from email.utils import formataddr, parseaddr, unquote
from typing import Annotated

import idna
from pydantic import AfterValidator

from ingest.feed_settings import Texts

_PLAIN = r"[!-~]+@(?:[\w.\[\]:-]|[^\s\x00-\x7f])+"


class Unmailable(ValueError):
    """No mail server could be given this address."""


def _address(address: str) -> str:
    if not re.fullmatch(rf"{_PLAIN}|[^<>\r\n]*<{_PLAIN}>", address) or address.count("@") > 1:
        raise ValueError(
            f'"{address}" is not one mail address, such as name@example.org, with plain ASCII '
            "before the @"
        )
    return address


def _split(entry: str) -> list[str]:
    """A comma or semicolon ends an address only after its @: a name may hold one too."""
    if entry.count("@") < 2:
        return [entry.strip()]
    parts = re.findall(r"[^@]*@[^,;]*|[^@]+", entry)
    return [address for part in parts if (address := part.strip().lstrip(",;").lstrip())]


def _addresses(to: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_address(part) for entry in to for part in _split(entry)))


Address = Annotated[str, AfterValidator(_address)]
Addresses = Annotated[Texts, AfterValidator(_addresses)]


def mailbox(address: str) -> str:
    """The address alone, with its domain in ASCII."""
    local, _, domain = address.rpartition("<")[2].removesuffix(">").partition("@")
    if not domain.isascii():
        try:
            # Python's own codec follows the old standard, which turns ß into ss: another domain.
            domain = idna.encode(domain, uts46=True).decode()
        except idna.IDNAError:
            raise Unmailable(f'"{domain}" is not a valid domain name') from None
    parsed = parseaddr(f"{local}@{domain}")[1]
    if not parsed.endswith(f"@{domain}"):
        raise Unmailable(f'"{local}@{domain}" is not a valid address')
    return parsed


def for_header(address: str) -> str:
    """With its name quoted or encoded as needed."""
    name = unquote(address.rpartition("<")[0].strip())
    return formataddr((name, mailbox(address)))
