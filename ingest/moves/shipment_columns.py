"""Recognises a shipments feed's columns.

A stock system's export lists orders as well as shipments. Where it has a column for the quantity
or the date that really left, that one is read, and the plain one says only what was ordered.
"""

import re

from ingest.feed_settings import ShipmentsFeed
from ingest.moves.from_to_columns import FROM_TO_NAMES
from ingest.places import place_key
from ingest.table.header import DATE_NAMES, REGION_NAMES, Columns, Header, used_columns
from ingest.table.other_columns import NO, YES

_DATES = {"date": DATE_NAMES + " shipdate leaves", "arrives": "arrives arrived arrival arrivaldate"}
_BY_REGION = _DATES | {
    "region": REGION_NAMES,
    "send": "send sent",
    "recall": "recall recalled returned",
    "lender": "lender",
    "depot": "depot warehouse",
}
_FROM_TO = _DATES | FROM_TO_NAMES | {"units": "units quantity qty ventilators send sent"}

# These patterns match a whole label, without its case, accents, spaces and punctuation.
_LEFT = (
    r"(?:actual(?:ly)?|ship(?:ped|ment|ping)?|sent|d[ie]spatch(?:ed)?|issued?|fulfill?ed|done|out|"
    r"supplied|transferred|depart(?:ed|ure)|versandt?|geliefert?e?|expedi(?:ee?s?|tion)|"
    r"enviad[oa]s?|envio|despachad[oa]s?|spedit[ao])"
)
_QUANTITY = r"(?:qty|quantit(?:y|e|a)|units?|vent(?:ilator)?s|num|of|menge|anzahl|cantidad)"
_DATE = r"(?:date|datum|fecha|data|day|time|stamp|on|at|am|of|de?|utc)"
_ORDERED = r"(?:order(?:ed)?|request(?:ed)?|created?)"
_NUMBER = r"(?:id|no|nr|num(?:ber)?|ref(?:erence)?|code|key)"
_PACK = r"(?:pack(?:age|aging)?|case|box|carton|crate|pallet|kit|container|uom)"
LEFT_QUANTITY = (
    rf"{_QUANTITY}*{_LEFT}+{_QUANTITY}*|(?:no|number|total|amount|count)?{_QUANTITY}*"
    r"(?:shipped|sent|d[ie]spatched|issued)(?:count|amount|total)?"
)
LEFT_DATE = rf"{_DATE}*(?:{_LEFT}|goodsissue|left|pick(?:ed)?up|collected|loaded)+{_DATE}*"
_ORDER_DATE = rf"{_DATE}*{_ORDERED}{_DATE}+|{_DATE}+{_ORDERED}"
_PACK_SIZE = (
    rf"(?:{_QUANTITY}|items|pieces|pcs|each(?:es)?)*(?:per|in){_PACK}|"
    rf"{_PACK}(?:size|factor|multiple|of)|packungsgrosse|(?:uom|unit)?(?:conversion(?:factor)?)"
)
SHIPMENT_ID = (
    rf"(?:shipment|consignment|tracking|(?:air)?waybill|awb|d[ie]spatch|delivery(?:note)?|transfer|"
    rf"movement|sendungs?|lieferschein)(?:{_NUMBER}|nummer)?"
)
_ORDER_ID = rf"(?:order|po|requisition|request|doc(?:ument)?|voucher|invoice)?{_NUMBER}|order"


def plain(label: str) -> str:
    return re.sub(r"[\W_]", "", place_key(label))


def shipment_columns(header: Header, feed: ShipmentsFeed) -> Columns | None:
    """Return the columns of either layout: region, send and recall; or from, to and units."""
    columns = _columns(header, feed, _BY_REGION, "send")
    fits = "date" in columns and ("send" in columns or "recall" in columns)
    if fits and "units" not in columns and ("region" in columns or feed.region is not None):
        return columns
    columns = _columns(header, feed, _FROM_TO, "units")
    fits = columns.keys() >= {"date", "from", "to", "units"}
    return columns | {"region": columns["from"]} if fits else None


def _columns(header: Header, feed: ShipmentsFeed, names: dict[str, str], units: str) -> Columns:
    columns = header.roles(names, feed.mapping) or {}
    if not columns:
        return columns
    ignored = header.named(feed.ignore_columns)
    returned = columns.get("recall", [])
    if returned and _is_flag(header, returned[0]) and not header.holds_numbers(returned[0]):
        del columns["recall"]  # it says yes or no

    def free(pattern: str) -> list[int]:
        taken = used_columns(columns) | ignored
        found = [i for i, cell in enumerate(header.cells) if re.fullmatch(pattern, plain(cell))]
        return sorted(set(found) - taken, key=lambda i: ("actual" not in header.keys[i], i))

    def prefer(role: str, found: list[int], pattern: str, otherwise: str) -> None:
        """Give the role to the column of what left, and `otherwise` to the one that had it."""
        held = [plain(header.cells[index]) for index in columns.get(role, [])]
        is_settled = held and re.fullmatch(pattern, held[0])
        if found and role not in feed.mapping and not is_settled:
            columns.update({otherwise: columns[role]} if held else {})
            columns[role] = found[:1]

    dates = [index for index in free(LEFT_DATE) if _holds_dates(header, index)]
    prefer("date", dates, f"actual{LEFT_DATE}", "ordered_on")
    quantities = [index for index in free(LEFT_QUANTITY) if _holds_quantities(header, index)]
    prefer(units, quantities, LEFT_QUANTITY, "ordered")
    held = [plain(header.cells[index]) for index in columns.get(units, [])]
    is_settled = units in feed.mapping or any(re.fullmatch(LEFT_QUANTITY, name) for name in held)
    plain_quantity = "|qty|quantity" * is_settled
    optional = {
        "ordered_on": [index for index in free(f"date|{_ORDER_DATE}") if header.holds_dates(index)],
        "ordered": free(rf"{_QUANTITY}+{_ORDERED}|{_ORDERED}{_QUANTITY}+{plain_quantity}"),
        "pack_size": free(_PACK_SIZE),
        "id": [i for i in free(SHIPMENT_ID) + free(_ORDER_ID) if _holds_ids(header, i)],
    }
    unmapped = {role: found[:1] for role, found in optional.items() if role not in feed.mapping}
    return {role: found for role, found in (unmapped | columns).items() if found}


def _holds_dates(header: Header, index: int) -> bool:
    has_date_word = bool(
        re.search("date|time|departure|(?:ed|sent|left)(?:on|at)$", header.keys[index])
    )
    return header.holds_dates(index) or (has_date_word and not _is_flag(header, index))


def _holds_quantities(header: Header, index: int) -> bool:
    """A bare `shipped` may hold a quantity, a date or a flag, and a bare `shipment` a number."""
    label = plain(header.cells[index])
    if not re.fullmatch(f"{_LEFT}+", label):
        return header.holds_numbers(index) or not header.sample(index)
    is_name = re.fullmatch(f"{SHIPMENT_ID}|shipping|issue", label)
    return header.holds_numbers(index) and not (is_name or _is_flag(header, index))


def _holds_ids(header: Header, index: int) -> bool:
    """A bare `transfer` or `order` may hold a type, which has no digits."""
    if re.fullmatch("transfer|movement|d[ie]spatch|delivery|order|code", header.keys[index]):
        return not header.holds_dates(index) and bool(
            re.search(r"\d", "".join(header.sample(index)))
        )
    return bool(header.sample(index))


def _is_flag(header: Header, index: int) -> bool:
    cells = [place_key(cell) for cell in header.sample(index)]
    return bool(cells) and all(re.fullmatch(f"{YES}|{NO}", cell) for cell in cells)
