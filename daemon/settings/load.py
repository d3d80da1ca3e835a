"""Load the settings: the file, overridden by the environment, then by the command line."""

import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daemon.settings.schema import FEEDS, Key, Settings, leaves
from ingest.fetch.document import is_url
from ingest.table.encoding import marked_encoding
from model.errors import InputError, on_one_screen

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
_BACKSLASH_HINT = (
    "Between double quotes a backslash starts an escape. Write a Windows path in single quotes, "
    "as 'C:\\data\\stock.csv', or with forward slashes."
)


class _Entry(NamedTuple):
    """One value for one setting, and where it was given."""

    key: Key
    value: Any
    origin: str


def load_settings(
    config: Path | None = None,
    assignments: Sequence[str] = (),
    sources: Mapping[str, str | None] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """Merge and validate the settings, and report every problem in one `InputError`.

    `assignments` are the values of --set; `sources` maps a feed to the value of its flag.
    """
    problems: list[str] = []
    entries = _file_entries(config or (DEFAULT_FILE if DEFAULT_FILE.exists() else None))
    for name, text in sorted(environment.items()):
        if name.startswith(_PREFIX) and "__" in name:
            key = tuple(name.removeprefix(_PREFIX).lower().split("__"))
            entries += _text_entries(key, text, name)
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        key = _parse_key(name)
        if not equals or not all(key):
            problems.append(f"--set {name}: write it as section.key=value.")
        else:
            entries += _text_entries(key, text, "--set")
    for feed, source in (sources or {}).items():
        if source is not None:
            entries.append(_Entry((feed, "source"), source, f"--{feed}"))

    problems += [
        f"{origin}: {'.'.join(key)} holds a tab, a line break or the like. {_BACKSLASH_HINT}"
        for key, value, origin in entries
        if key in _PATHS and _has_control_character(value)
    ]
    try:
        settings = Settings.model_validate(_merge(entries))
    except ValidationError as error:
        problems += [_explain(detail, entries) for detail in error.errors()]
    if problems:
        raise InputError("\n".join(on_one_screen(problems)))
    return settings


def _file_entries(file: Path | None) -> list[_Entry]:
    """Return the file's entries, after the default paths, which lie beside the file."""
    folder = file.parent if file else Path()
    entries = [
        _Entry(("store", "path"), str(folder / "ventplan.db"), "default"),
        _Entry(("mail", "folder"), str(folder / "outbox"), "default"),
    ]
    if file:
        for key, value in leaves(_read_toml(file)):
            entries.append(_Entry(key, _resolve_paths(folder, key, value), str(file)))
    return entries


def _text_entries(key: Key, text: str, origin: str) -> list[_Entry]:
    return [_Entry(leaf, value, origin) for leaf, value in leaves(_parse_value(key, text), key)]


def _merge(entries: Sequence[_Entry]) -> dict[str, Any]:
    """Nest the entries into tables. A later entry wins, unless it is an empty table."""
    tree: dict[str, Any] = {}
    for key, value, _ in entries:
        branch = tree
        for part in key[:-1]:
            if not isinstance(branch.get(part), dict):
                branch[part] = {}
            branch = branch[part]
        if value != {} or key[-1] not in branch:
            branch[key[-1]] = value
    return tree


def _read_toml(file: Path) -> dict[str, Any]:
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
        hint = f" {_BACKSLASH_HINT}" if "\\" in line else ""
        raise InputError(f"{file}: is not valid TOML: {error}.{hint}") from None


def _has_control_character(value: Any) -> bool:
    paths = value if isinstance(value, list) else [value]
    return any(re.search(r"[\x00-\x1f]", str(path).rstrip("\r\n")) for path in paths)


def _resolve_paths(folder: Path, key: Key, value: Any) -> Any:
    """Make a path setting relative to the settings file's folder. Other values are unchanged."""
    if key in _PATHS and isinstance(value, list):
        return [_resolve_paths(folder, key, item) for item in value]
    if key in _PATHS and isinstance(value, str) and not is_url(value):
        return str(folder / os.path.expanduser(value))
    return value


def _parse_key(name: str) -> Key:
    """Split a key such as regions."St. Kitts".priority as TOML does, but allow unquoted spaces."""
    try:
        return next(leaves(tomllib.loads(f"{name} = 0")))[0]
    except (tomllib.TOMLDecodeError, StopIteration):
        return tuple(part.strip() for part in name.split("."))


def _parse_value(key: Key, text: str) -> Any:
    """Parse a TOML value, or else keep the text. A secret or a path is never read as a number."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    is_text = key in _SECRETS or (key in _PATHS and not isinstance(value, str | list))
    return text if is_text else value


def _explain(detail: ErrorDetails, entries: Sequence[_Entry]) -> str:
    """Word one of pydantic's errors: where the value was given, its key, and what is wrong."""
    key = tuple(str(part) for part in detail["loc"] if part != "[key]")
    origins = [
        entry.origin
        for entry in entries
        if entry.origin != "default" and entry.key[: len(key)] == key[: len(entry.key)]
    ]
    where = f"{origins[-1] if origins else 'settings'}: {'.'.join(key)}"
    if detail["type"] == "extra_forbidden":
        return f"{where} is not a setting. {_suggest_key(key)}"
    reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if detail["type"] == "model_type":
        example = next(iter(_keys_under(key)), "key")
        reason = f"is a section; set a key in it, such as {key[0]}.{example}"
    if key[:2] in _NEVER_QUOTED or isinstance(detail["input"], dict) or len(key) < 2:
        return f"{where}: {reason}."
    return f"{where}: {reason} (got {detail['input']!r})."


def _suggest_key(unknown: Key) -> str:
    name, known = unknown[-1], _keys_under(unknown[:-1])
    sections = [section for section in Settings.model_fields if name in _keys_under((section,))]
    close = difflib.get_close_matches(name, known, 1) or [f"{each}.{name}" for each in sections]
    return f'Did you mean "{close[0]}"?' if close else f"Known here: {', '.join(known)}."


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
