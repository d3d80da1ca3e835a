"""Helpers for server settings: read a secret, and tell whether a host is this machine."""

import ipaddress
from pathlib import Path

from pydantic import SecretStr

from model.errors import InputError


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def read_secret(
    given: SecretStr | None, file: Path | None, key: str = "password_file"
) -> str | None:
    """Return the given secret, or else read its file anew, so that the file can be replaced."""
    if given is not None:
        return given.get_secret_value()
    if file is None:
        return None
    try:
        text = file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "not UTF-8"
        raise InputError(f"{file}: cannot be read ({reason}). Check {key}.") from None
    if not text or "\n" in text:
        raise InputError(f"{file}: should hold the secret alone, on one line. Check {key}.")
    return text
