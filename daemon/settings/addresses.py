"""Validate mail addresses as people write them, and format them for SMTP and for headers."""

import re
from email.utils import formataddr, parseaddr, unquote
from typing import Annotated

import idna
from pydantic import AfterValidator

from ingest.feed_settings import Texts

_BARE_ADDRESS = r"[!-~]+@(?:[\w.\[\]:-]|[^\s\x00-\x7f])+"


class InvalidAddress(ValueError):
    """No mail server could be given this address."""


def check_address(address: str) -> str:
    if (
        not re.fullmatch(rf"{_BARE_ADDRESS}|[^<>\r\n]*<{_BARE_ADDRESS}>", address)
        or address.count("@") > 1
        or "\0" in address
    ):
        raise ValueError(
            f'"{address}" is not one mail address, such as name@example.org, with plain ASCII '
            "before the @"
        )
    return address


def _split_addresses(entry: str) -> list[str]:
    """Split at each comma or semicolon that follows an @. One before it is part of a name."""
    if entry.count("@") < 2:
        return [entry.strip()]
    parts = re.findall(r"[^@]*@[^,;]*|[^@]+", entry)
    return [address for part in parts if (address := part.strip().lstrip(",;").lstrip())]


def _check_addresses(to: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(check_address(part) for entry in to for part in _split_addresses(entry))
    )


Address = Annotated[str, AfterValidator(check_address)]
Addresses = Annotated[Texts, AfterValidator(_check_addresses)]


def mailbox(address: str) -> str:
    """Return the address without its display name, and with its domain in ASCII."""
    local, _, domain = address.rpartition("<")[2].removesuffix(">").partition("@")
    if not domain.isascii():
        try:
            # Python's own codec follows the old standard, which turns ß into ss: another domain.
            domain = idna.encode(domain, uts46=True).decode()
        except idna.IDNAError:
            raise InvalidAddress(f'"{domain}" is not a valid domain name') from None
    parsed = parseaddr(f"{local}@{domain}")[1]
    if not parsed.endswith(f"@{domain}"):
        raise InvalidAddress(f'"{local}@{domain}" is not a valid address')
    return parsed


def for_header(address: str) -> str:
    """Return the address with its display name quoted or encoded as a header needs."""
    name = unquote(address.rpartition("<")[0].strip())
    return formataddr((name, mailbox(address)))
