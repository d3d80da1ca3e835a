"""Store briefings, settings and decisions as JSON, and load them from this or any earlier format.

Each run and decision says which format it has. A format is numbered by the schema that brought it.
"""

import json
import zlib
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from daemon.settings.schema import UNIT_NAMES, Settings
from model.display.briefing import Briefing
from model.display.plan_forecasts import PlanForecasts
from model.ledger.decisions import Decision
from model.ledger.places import STOCKPILE
from model.ledger.records import Count, TypedCount

Json = dict[str, Any]
FIRST_WITH_FINDINGS = 8  # earlier plans did not hold orders against the counts
_FACTS = {
    *("before", "after", "hold", "change", "count", "request", "service", "incident"),
    *("caveats", "confirms"),
}


@dataclass(frozen=True)
class _CountFacts:
    count: Count
    confirms: bool = False


_adapter = cache(TypeAdapter[Any])  # slow to build, so each is built when it is first used


def prepare() -> None:
    """Build pydantic's serialiser now, so that the first `pack` is quick."""
    _adapter(Briefing)


def pack(briefing: Briefing) -> bytes:
    return zlib.compress(_adapter(Briefing).dump_json(briefing), level=3)  # 3 times as fast as 6


def unpack(packed: bytes, stored_format: int) -> Briefing:
    stored = json.loads(zlib.decompress(packed))
    if stored_format < 3:
        stored["notices"] = _first_format_notices(stored)
    if stored_format < 9:
        _upgrade_briefing_to_9(stored)
    if stored_format < 10:
        _upgrade_briefing_to_10(stored)
    if stored_format < 13:
        _upgrade_position_to_13(stored["position"])
    if "unit" not in stored:  # before it could be given a name
        stored["unit"] = UNIT_NAMES[stored["resource"]]
    briefing: Briefing = _adapter(Briefing).validate_python(stored)
    return briefing


def pack_forecasts(forecasts: PlanForecasts) -> bytes:
    np.savez(file := BytesIO(), **vars(forecasts))
    return file.getvalue()


def unpack_forecasts(packed: bytes) -> PlanForecasts:
    return PlanForecasts(**np.load(BytesIO(packed)))


def settings_from_json(stored: Json, stored_format: int) -> Settings:
    if stored_format < 3:
        stored["policy"]["truckload"] = 1
    return Settings.model_validate(stored)


def dump_facts(decision: Decision) -> Json:
    """The parts of a decision that have no column of their own."""
    facts: Json = _adapter(Decision).dump_python(decision, mode="json", include=_FACTS)
    return facts


def load_decision(stored: Json, stored_format: int) -> Decision:
    if stored_format < 9:
        for order in filter(None, (stored["before"], stored["after"])):
            _upgrade_order_to_9(order)
        if stored["change"]:
            _give_two_ends(stored["change"])
    decision: Decision = _adapter(Decision).validate_python(stored)
    return decision


def load_typed_count(entry: int, facts: str) -> TypedCount:
    stored: _CountFacts = _adapter(_CountFacts).validate_json(facts)
    return TypedCount(entry, stored.count, stored.confirms)


def _upgrade_position_to_13(position: Json) -> None:
    """There was one depot, and only the regions said what had left or was recalled that day."""
    keys = "sent_today", "recalled_today"
    today = {key: sum(region.get(key, 0) for region in position["regions"]) for key in keys}
    position["depots"] = [position.pop("stockpile") | today]


def _upgrade_briefing_to_10(stored: Json) -> None:
    """Notices and rules were text, and the first format had no outlook beside its schedule."""
    stored["rules"] = [{"text": text} for text in stored["rules"]]
    for key in ("notices", "decided", "rules"):
        stored[key] = [_stored_text(notice) for notice in stored.get(key, ())]
    outlook, earlier = stored["outlook"], stored["earlier"]
    for region in outlook["regions"]:
        region["soon"] = region.get("soon") or _schedule_as_outlook(region)
    if not outlook.get("week"):
        weeks = [region["soon"]["week"] for region in outlook["regions"]]
        outlook["week"] = [weeks[0][0], *[sum(week[1] for week in weeks)] * 3]
    if earlier and earlier.get("reported") is None:
        earlier["reported"] = [
            region["name"]
            for region in stored["position"]["regions"]
            if any(report["date"] > earlier["date"] for report in region["reports"])
        ]


def _stored_text(notice: Json) -> Json:
    """`{}` in a text stood for its regions, and a doubt's first sentence went beside orders."""
    text, more = notice["text"], ""
    if notice.get("is_doubt") and ". " in text:
        first, more = text.split(". ", 1)
        text = f"{first}."
    places: dict[str, list[str]] = {}
    for region, words in notice.get("regions", ()):
        places.setdefault(words, []).append(region)
    before, _, after = text.partition("{}") if places else (text, "", "")
    values = {
        "before": before,
        "after": after,
        "more": more,
        "headline": notice.get("headline", ""),
    }
    subjects = [{"places": names, "values": {"words": words}} for words, names in places.items()]
    kind = "stored_below_zero" if values["headline"] == "BOOKS BELOW ZERO" else "stored_text"
    return notice | {"kind": kind, "subjects": subjects, "values": values}


def _schedule_as_outlook(region: Json) -> Json:
    shortage, week = region["shortage"][:14], region["shortage"][:7]
    return {
        "shortage": shortage,
        "chance": [float(patients >= 0.5) for patients in shortage],
        "stock": region["stock"][:14],
        "week": [len(week), *[sum(week)] * 3],
    }


def _upgrade_briefing_to_9(stored: Json) -> None:
    position, questions = stored["position"], stored.get("questions", {})
    arriving = (place["arriving"] for place in (*position["regions"], position["stockpile"]))
    for shipment in chain(*arriving, position.get("loans_today", ())):
        _give_two_ends(shipment)
    asked_about = (questions.get(key, ()) for key in ("missing", "not_shipped", "withheld"))
    for order in chain(*asked_about, stored.get("earlier_orders", ())):
        _upgrade_order_to_9(order)


def _upgrade_order_to_9(order: Json) -> None:
    _give_two_ends(order)
    if order["received"] or order.get("lost"):
        order["came"] = order["units"] - order.get("lost", 0)
    if order["received"]:
        order["received_by"] = "planner"


def _give_two_ends(move: Json) -> None:
    """Before format 9, a shipment or an order had a region, a kind and perhaps a lender."""
    region = move["region"]
    move["source"], move["target"] = {
        "send": (STOCKPILE, region),
        "recall": (region, STOCKPILE),
        "loan": (move.get("lender"), region),
        "delivery": (None, region),
        "write-off": (region, None),
    }[move["kind"]]


def _first_format_notices(stored: Json) -> list[Json]:
    """Convert the separate alerts, warnings and assumptions of schema 0001 into notices."""
    alerts = [
        {"text": text, "severity": "alert", "headline": headline}
        for headline, text in stored["alerts"].items()
    ]
    warnings = [{"text": old["text"], "regions": old["items"]} for old in stored["warnings"]]
    assumptions = [{"text": text, "severity": "note"} for text in stored["forecast_assumptions"]]
    return [*alerts, *warnings, *assumptions]
