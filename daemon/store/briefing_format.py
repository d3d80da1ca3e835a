"""Store a `Briefing` as compressed JSON, and load it from this or any earlier format."""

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
    """The fields of a stored `RegionOutlook` that later runs compare with what happened."""

    name: str
    forecast: Band
    stock: list[int]
    said: ArchivedForecast | None = None


@dataclass(frozen=True)
class _OutlookRegions:
    regions: list[PastRegionOutlook]


@dataclass(frozen=True)
class _BriefingRegions:
    outlook: _OutlookRegions


@cache
def _briefing_adapter() -> TypeAdapter[Briefing]:
    return TypeAdapter(Briefing)


@cache
def _regions_adapter() -> TypeAdapter[_BriefingRegions]:
    return TypeAdapter(_BriefingRegions)


def prepare() -> None:
    """Build pydantic's serialiser now, so that the first `pack` is quick."""
    _briefing_adapter()


def pack(briefing: Briefing) -> bytes:
    return zlib.compress(_briefing_adapter().dump_json(briefing), level=3)  # 3 times as fast as 6


def unpack(packed: bytes) -> Briefing:
    stored = json.loads(zlib.decompress(packed))
    if "notices" not in stored:
        stored["notices"] = _first_format_notices(stored)
    return _briefing_adapter().validate_python(stored)


def unpack_region_outlooks(packed: bytes) -> list[PastRegionOutlook]:
    """Load only the regions' outlooks: much quicker, and each run reads weeks of briefings."""
    return _regions_adapter().validate_json(zlib.decompress(packed)).outlook.regions


def _first_format_notices(stored: dict[str, Any]) -> list[dict[str, Any]]:
    """Convert the separate alerts, warnings and assumptions of schema 0001 into notices."""
    alerts = [
        {"text": text, "severity": "alert", "headline": headline}
        for headline, text in stored["alerts"].items()
    ]
    warnings = [{"text": old["text"], "regions": old["items"]} for old in stored["warnings"]]
    assumptions = [{"text": text, "severity": "note"} for text in stored["forecast_assumptions"]]
    return [*alerts, *warnings, *assumptions]
