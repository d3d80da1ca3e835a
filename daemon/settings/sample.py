"""The commented settings file, written from the schema so that it cannot fall behind."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from daemon.settings.schema import RegionSettings, Settings
from ingest.options import Feed

_INTRO = """\
# ventplan settings. Every line is commented out and shows the default, or an example where it
# says so. To start, set source under [forecast] and [inventory], and stockpile under [supply].
# Paths are relative to this file. VENTPLAN_SECTION__KEY and --set section.key=value override it.
"""
_ALIASES = """\
# Other names for a region, in any input: "as written" = "as planned".
[aliases]
# "N. Dakota" = "North Dakota"
"""


def sample_settings() -> str:
    parts = [_INTRO]
    for name, field in Settings.model_fields.items():
        if name == "aliases":
            parts.append(_ALIASES)
        elif name == "regions":
            parts.append(_section('# [regions."Alaska"]', RegionSettings, set()))
        else:
            section = type(field.default)
            shown_once = set() if name == "forecast" else set(Feed.model_fields) - {"source"}
            is_feed = issubclass(section, Feed)
            parts.append(_section(f"[{name}]", section, shown_once if is_feed else set()))
    return "\n".join(parts)


def _section(heading: str, section: type[BaseModel], left_out: set[str]) -> str:
    def lines() -> Iterator[str]:
        yield f"# {section.__doc__}"
        if left_out:
            yield "# The keys from fallbacks to region under [forecast] work here too."
        yield heading
        for name, field in section.model_fields.items():
            if name not in left_out:
                if field.description:
                    example = field.examples and field.examples[0]
                    yield f"\n# {field.description}{' For example:' if example else ''}"
                yield f"# {name} = {_toml(field.examples[0] if field.examples else field.default)}"

    return "\n".join(lines()) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{json.dumps(key)} = {_toml(inner)}" for key, inner in value.items())
            + "}"
        )
    return json.dumps(value, default=str)
