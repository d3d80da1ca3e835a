"""Settings from the file, then the environment, then the command line."""

import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daemon.settings.schema import FEEDS, Key, Settings, leaves
from ingest.fetch.document import is_url
from ingest.table.encoding import marked_encoding
from model.errors import InputError

DEFAULT_FILE = Path("ventplan.toml")
_PREFIX = "VENTPLAN_"
_SECRETS = {
    ("mail", "password"),
    ("mail", "oauth_client_secret"),
    ("mail", "oauth_refresh_token"),
    ("mail", "oauth_token_url"),
    ("web", "password"),
    ("store", "url"),
    ("monitor", "heartbeat_url"),
}
_PATHS = {
    ("store", "path"),
    ("web", "password_file"),
    *(("mail", key) for key in ("folder", "ca_file", "password_file")),
    *(("mail", key) for key in ("oauth_client_secret_file", "oauth_refresh_token_file")),
    *((feed, key) for feed in FEEDS for key in ("source", "fallbacks")),
}
_NEVER_QUOTED = _PATHS | _SECRETS | {(feed, "token_env") for feed in FEEDS}
_NEVER_QUOTED |= {("monitor", "notify")}  # a secret too, but it may be a list
_BACKSLASHES = (
    "Between double quotes a backslash starts an escape. Write a Windows path in single quotes, "
    "as 'C:\\data\\stock.csv', or with forward slashes."
)


def load_settings(
    config: Path | None = None,
    assignments: Sequence[str] = (),
    sources: Mapping[str, str | None] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """`assignments` are --set values; `sources` maps a feed to the value of its flag."""
    file = config or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)
    folder = file.parent if file else Path()
    problems: list[str] = []
    entries: list[tuple[Key, Any, str]] = [
        (("store", "path"), str(folder / "ventplan.db"), "default"),
        (("mail", "folder"), str(folder / "outbox"), "default"),
    ]
    if file:
        entries += [
            (key, _beside(folder, key, value), str(file)) for key, value in leaves(_read(file))
        ]
    for name, text in sorted(environment.items()):
        if name.startswith(_PREFIX) and "__" in name:
            key = tuple(name.removeprefix(_PREFIX).lower().split("__"))
            entries += [(at, value, name) for at, value in leaves(_value(key, text), key)]
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        key = _dotted(name)
        if not equals or not all(key):
            problems.append(f"--set {name}: write it as section.key=value.")
        else:
            entries += [(at, value, "--set") for at, value in leaves(_value(key, text), key)]
    entries += [
        ((feed, "source"), s, f"--{feed}") for feed, s in (sources or {}).items() if s is not None
    ]

    problems += [
        f"{origin}: {'.'.join(key)} holds a tab, a line break or the like. {_BACKSLASHES}"
        for key, value, origin in entries
        if key in _PATHS and _holds_an_escape(value)
    ]

    tree: dict[str, Any] = {}
    for key, value, _ in entries:
        branch = tree
        for part in key[:-1]:
            if not isinstance(branch.get(part), dict):
                branch[part] = {}
            branch = branch[part]
        if value != {} or key[-1] not in branch:
            branch[key[-1]] = value
    try:
        settings = Settings.model_validate(tree)
    except ValidationError as error:
        problems += [_explain(detail, entries) for detail in error.errors()]
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return settings


def _read(file: Path) -> dict[str, Any]:
    try:
        data = file.read_bytes()
        text = data.decode(marked_encoding(data) or "utf-8")
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(
            f"{file}: {error.strerror}. `ventplan init` writes a settings file."
        ) from None
    except UnicodeError:
        raise InputError(f"{file}: is not UTF-8. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        hint = f" {_BACKSLASHES}" if "\\" in line else ""
        raise InputError(f"{file}: is not valid TOML: {error}.{hint}") from None


def _holds_an_escape(value: Any) -> bool:
    paths = value if isinstance(value, list) else [value]
    return any(re.search(r"[\x00-\x1f]", str(path).rstrip("\r\n")) for path in paths)


def _beside(folder: Path, key: Key, value: Any) -> Any:
    """Paths in the settings file are relative to it."""
    if key in _PATHS and isinstance(value, list):
        return [_beside(folder, key, item) for item in value]
    if key in _PATHS and isinstance(value, str) and not is_url(value):
        return str(folder / os.path.expanduser(value))
    return value


def _dotted(name: str) -> Key:
    """regions."St. Kitts".priority as TOML reads it; unquoted spaces are allowed too."""
    try:
        return next(leaves(tomllib.loads(f"{name} = 0")))[0]
    except (tomllib.TOMLDecodeError, StopIteration):
        return tuple(part.strip() for part in name.split("."))


def _value(key: Key, text: str) -> Any:
    """A TOML value, else text. A password or a path is text even if it looks like a number."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return (
        text if key in _SECRETS or (key in _PATHS and not isinstance(value, str | list)) else value
    )


def _explain(detail: ErrorDetails, entries: list[tuple[Key, Any, str]]) -> str:
    key = tuple(str(part) for part in detail["loc"] if part != "[key]")
    given = [o for at, _, o in entries if o != "default" and at[: len(key)] == key[: len(at)]]
    where = f"{given[-1] if given else 'settings'}: {'.'.join(key)}"
    if detail["type"] == "extra_forbidden":
        known = _keys_under(key[:-1])
        elsewhere = [
            f"{s}.{key[-1]}" for s in Settings.model_fields if key[-1] in _keys_under((s,))
        ]
        close = difflib.get_close_matches(key[-1], known, 1) or elsewhere
        hint = f'Did you mean "{close[0]}"?' if close else f"Known here: {', '.join(known)}."
        return f"{where} is not a setting. {hint}"
    reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if detail["type"] == "model_type":
        reason = (
            f"is a section; set a key in it, such as {key[0]}.{next(iter(_keys_under(key)), 'key')}"
        )
    quotable = (
        key[:2] not in _NEVER_QUOTED and not isinstance(detail["input"], dict) and len(key) > 1
    )
    return f"{where}: {reason}" + (f" (got {detail['input']!r})." if quotable else ".")


def _keys_under(key: Key) -> list[str]:
    kind: Any = Settings
    for part in key:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            kind = kind.model_fields[part].annotation if part in kind.model_fields else None
        else:  # a table by region, or a list of steps
            kind = next(
                (arg for arg in typing.get_args(kind) if hasattr(arg, "model_fields")), None
            )
    return [field.alias or name for name, field in getattr(kind, "model_fields", {}).items()]
