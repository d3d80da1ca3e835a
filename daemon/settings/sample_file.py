"""The settings files that `init` writes: a short one, and a full one made from the schema."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from daemon.settings.depots import DepotSettings
from daemon.settings.schema import (
    SUGGESTED_READY_DAYS,
    SUGGESTED_RECALL_ABOVE,
    RegionSettings,
    Settings,
)
from ingest.counts.column_guess import ColumnGuess
from ingest.feed_settings import Feed
from ingest.table.header import as_toml

DEFAULT_INVENTORY = "counts.csv"
COLUMN_MEANINGS = {
    "region": "the region's name",
    "date": "the morning of the count",
    "site": "the hospital",
    "ventilators": "all units on site, free or in use",
    "in_use": "the epidemic's patients on a unit, and no others",
    "waiting": "the epidemic's patients without a unit",
    "other_use": "units that other patients need",
}
_ONLY_REGION = "the name of the one region that the file is about"
_SHORT = """\
# ventplan settings. Paths are relative to this file.
# `ventplan init --full --config reference.toml` writes every key, with its help.

[inventory]
source = {source}    # a file, a URL, or a folder of dated files
{region}{columns}
[supply]
stockpile = {stockpile}    # units in it; only the first stored run reads this
production = 0    # new units each morning

[policy]
# Have regions report other_use, the units that other patients have. Where they do not, this share
# of their own units is the guess. It suits a whole state, and is wrong for most hospitals.
reserved_share = {policy.reserved_share}
outbound_days = {policy.outbound_days}    # from the stockpile to a region
ready_days = {ready_days}    # from the truck to a patient: unpacking and testing
recall_above = {recall_above}    # borrowed units above this multiple of need may be recalled

[calendar]    # days on which nothing leaves any place
# closed = ["Saturday", "Sunday"]

[mail]    # until a host is set, reports go to the folder outbox
# host = "smtp.example.org"
# sender = "ventplan@example.org"
# to = ["planners@example.org"]

[forecast]    # needed only if the inventory has no in_use
# source = "forecast.csv"
"""
_INTRO = """\
# ventplan settings. A line that is commented out shows the default, or an example where it says
# so. A run needs source under [inventory], and stockpile under [supply].
# Paths are relative to this file. VENTPLAN_SECTION__KEY and --set section.key=value override it.
"""
_ALIASES = """\
# Other names for a region, in any input: "as written" = "as planned".
[aliases]
# "N. Dakota" = "North Dakota"
"""


def short_settings(source: str | None, stockpile: int | None, columns: ColumnGuess) -> str:
    """Return the short settings file.

    Recognised columns are commented out, since naming a column silences a run's warnings about it.
    """
    lines = [
        *(f"{role} = {as_toml(names)}" for role, names in columns.answered.items()),
        *(
            f"{role} = {as_toml(names)}    # a guess: it must be {COLUMN_MEANINGS[role]}"
            for role, names in columns.guessed.items()
        ),
        *(
            f"# {role} = {as_toml(names)}    # only if it is {COLUMN_MEANINGS[role]}"
            for role, names in columns.offered.items()
        ),
        *(
            f"# {role} = {as_toml(names)}    # recognised"
            for role, names in columns.recognised.items()
            if names != [role]
        ),
    ]
    return _SHORT.format(
        source=_toml(source or DEFAULT_INVENTORY),
        region=f"region = {_toml(columns.region)}    # {_ONLY_REGION}\n" if columns.region else "",
        columns="\n".join(["", "[inventory.columns]", *lines, ""]) if lines else "",
        stockpile=stockpile or 0,
        policy=Settings().policy,
        recall_above=SUGGESTED_RECALL_ABOVE,
        ready_days=SUGGESTED_READY_DAYS,
    )


def full_settings(source: str | None, stockpile: int | None, columns: ColumnGuess) -> str:
    mapping = columns.answered | columns.guessed
    given: dict[str, dict[str, Any]] = {
        "inventory": {"source": source, "region": columns.region, "columns": mapping or None},
        "supply": {"stockpile": stockpile},
        "policy": {"recall_above": SUGGESTED_RECALL_ABOVE, "ready_days": SUGGESTED_READY_DAYS},
    }
    parts = [_INTRO]
    for name, field in Settings.model_fields.items():
        if name == "aliases":
            parts.append(_ALIASES)
        elif name == "depots":
            parts.append(_section('# [depots."Albany"]', DepotSettings, set(), {}))
        elif name == "regions":
            parts.append(_section('# [regions."Alaska"]', RegionSettings, set(), {}))
        else:
            section = type(field.default)
            shares_feed_keys = issubclass(section, Feed) and name != "forecast"
            left_out = set(Feed.model_fields) - {"source"} if shares_feed_keys else set()
            parts.append(_section(f"[{name}]", section, left_out, given.get(name, {})))
    return "\n".join(parts)


def _section(
    heading: str, section: type[BaseModel], left_out: set[str], given: Mapping[str, Any]
) -> str:
    lines = [f"# {section.__doc__}"]
    if left_out:
        lines.append("# The keys from fallbacks to region under [forecast] work here too.")
    lines.append(heading)
    for name, field in section.model_fields.items():
        if given.get(name) is not None:
            lines.append(f"\n# {field.description}\n{name} = {_toml(given[name])}")
        elif name not in left_out:
            shown = field.examples[0] if field.examples else field.default
            if field.description:
                is_example = field.examples and shown
                lines.append(f"\n# {field.description}{' For example:' if is_example else ''}")
            lines.append(f"# {name} = {_toml(shown)}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_toml(inner)}" for key, inner in value.items())
        return "{" + ", ".join(pairs) + "}"
    return json.dumps(value, default=str, ensure_ascii=False)
