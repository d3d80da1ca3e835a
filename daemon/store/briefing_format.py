"""A briefing as the bytes that a run keeps. Those of every earlier format still load."""

import json
import zlib
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from model.demand.scoring import ArchivedForecast
from model.display.briefing import Briefing
from model.display.outlook import Band


@dataclass(frozen=True)
class PastRegionOutlook:
    """The fields of a `RegionOutlook` that later reports are held against."""

    name: str
    forecast: Band
    stock: list[int]
    said: ArchivedForecast | None = None


@dataclass(frozen=True)
class _Regions:
    regions: list[PastRegionOutlook]


@dataclass(frozen=True)
class _OnlyClaims:
    outlook: _Regions


@cache
def _format() -> TypeAdapter[Briefing]:
    return TypeAdapter(Briefing)


@cache
def _claims_format() -> TypeAdapter[_OnlyClaims]:
    return TypeAdapter(_OnlyClaims)


def prepare() -> None:
    """Do now what the first `pack` would have to."""
    _format()


def pack(briefing: Briefing) -> bytes:
    return zlib.compress(_format().dump_json(briefing))


def unpack(packed: bytes) -> Briefing:
    stored = json.loads(zlib.decompress(packed))
    if "notices" not in stored:
        stored["notices"] = _first_format_notices(stored)
    return _format().validate_python(stored)


def unpack_region_outlooks(packed: bytes) -> list[PastRegionOutlook]:
    """Much quicker than all of it, which counts as each run reads the last weeks' briefings."""
    return _claims_format().validate_json(zlib.decompress(packed)).outlook.regions


def _first_format_notices(stored: dict[str, Any]) -> list[dict[str, Any]]:
    """Schema 0001 kept alerts, warnings and assumptions apart, and had no audience."""
    alerts = [
        {"text": text, "severity": "alert", "headline": headline}
        for headline, text in stored["alerts"].items()
    ]
    warnings = [{"text": old["text"], "regions": old["items"]} for old in stored["warnings"]]
    assumptions = [{"text": text, "severity": "note"} for text in stored["forecast_assumptions"]]
    return [*alerts, *warnings, *assumptions]
