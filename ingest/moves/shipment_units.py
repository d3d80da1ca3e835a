"""Works out how many units a shipments feed's quantities stand for, and questions other figures."""

import re

import numpy as np

from ingest.moves.shipment_columns import LEFT_DATE, LEFT_QUANTITY, plain
from ingest.table.header import as_toml, label_matches
from ingest.table.other_columns import BLANK, YES, OtherColumn, OtherColumns, ignoring
from ingest.table.table import Table
from model.arrays import Bools, Floats, Ints

_ITEM_LABEL = (
    r"^(?:item|product|equipment|commodity|material|article|artikel|resource|asset|device|sku)"
    r" ?(?:name|type|description|category)?$"
)
_ITEM = {
    "ventilators": r"(?:\w+ )*(?:vent(?:ilator)?s?|beatmungsgerate?|ventilador(?:es)?)",
    "icu_beds": r"icu beds?",
    "beds": r"(?:hospital )?beds?",
}

_MEASURE_LABEL = r"uom|u m|um|^(?:\w+ )?unit$|unit of \w+|measure|packaging|einheit|unite|unidad"
_SINGLE = (
    rf"{BLANK}|1|e|ea|each|u|un|units?|pcs?|pieces?|items?|nos?|st|stk|stuck|devices?|\w*vent\w*"
)
_PACK = r"(?:packs?|pk|cases?|cs|box(?:es)?|bx|cartons?|ctn|crates?|pallets?|plt|kits?)"
_SIZED_PACK = rf"{_PACK} ?(?:of |x ?)?\d+|\d+ ?(?:per )?{_PACK}"

# Words in the labels of figures, dates and flags that do not bear on what left.
_BESIDE_THE_POINT = (
    r"\w*id|no|nr|num|number|ref\w*|code|key|index|row|line|seq\w*|version|serial|lot|batch|sku|"
    r"zip|fips|phone|year|month|week|days?|hours?|time|cost|price|value|usd|eur|weight|kg|lbs?|"
    r"volume|km|miles|distance|lat\w*|lon\w*|temp\w*|trucks?|dock|bay|route|priority|urgent|rush|"
    r"expedited?|fragile|insured|signed|signature|paid|invoiced?|notified|stock|balance|on hand|"
    r"pallets|crates|cartons|boxes|packages|parcels|ordered|requested|planned|expected|scheduled|promised|required|needed|"
    r"due|eta|etd|expir\w+|warranty|service\w*|tested|created?|updated?|modified|entered|unnamed"
)
_ARRIVAL_LABEL = r"receiv\w+|receipt|arriv\w+|accepted|deliver\w+"
_QUANTITY_LABEL = r"qty|quantity|units|amount|count|packs?|cases?|box(?:es)?|size|factor|multiplier"
_NOT_SHIPPED_LABEL = r"back ?order\w*|outstanding|remaining|short|open|pending|cancel+ed|unshipped"


def refuse_other_items(others: OtherColumns, resource: str) -> None:
    def is_item(column: OtherColumn) -> bool:
        return column.named(_ITEM_LABEL) or bool(column.holds("vent(?:ilator)?s?").any())

    for column in filter(is_item, others):
        known = column.holds(f"{BLANK}|{_ITEM[resource]}")
        if not (known.all() or column.is_picked):
            doubt = f"may not be {resource.replace('_', ' ')}"
            column.refuse(
                ~known, doubt, column.picking(column.values(known) or [column.cells.mode()[0]])
            )


def units_per_quantity(table: Table, others: OtherColumns, role: str, quantity: Floats) -> Floats:
    """Return each row's pack size: from a column of sizes, a measure like "box of 6", or else 1."""
    size = np.full(len(table), np.nan)
    if "pack_size" in table:
        size = table.numbers(["pack_size"], whole=True)[0]
        if (size < 1).any():
            table.findings.fault(f"{table.cite(size < 1)}: a pack holds no unit. Correct its size.")
        if others.take(lambda column: (size > 1).any() and _multiply_to(column, size, quantity)):
            return np.ones(len(table))  # the quantity is already the packs times their size

    def is_measure(column: OtherColumn) -> bool:
        is_text = not column.holds_numbers
        return is_text and (column.named(_MEASURE_LABEL) or any(column.holds(_SIZED_PACK)))

    measures = others.take(is_measure)
    for column in measures:
        sized, single = column.holds(_SIZED_PACK), column.holds(_SINGLE) & column.given
        size = np.where(sized, column.cells.str.extract(r"(\d+)")[0].astype(float), size)
        size[single] = 1
        if (unknown := column.given & np.isnan(size)).any() and not column.is_picked:
            doubt = "is not a single unit, and no column says how many units it holds"
            column.refuse(unknown, doubt, 'columns.pack_size = "…"')

    if (size > 1).any() and not measures and "pack_size" not in table.feed.mapping:
        counted, label = table.labels(role)[0], table.labels("pack_size")[0]
        is_packs = not label_matches("units?|vent\\w*|pieces|each(?:es)?", counted)
        table.warn_misread(
            f'{table.cite(size > 1)}: "{counted}" is read as {"packs" if is_packs else "units"}, '
            f'beside "{label}". If it counts packs, set shipments.columns.pack_size = '
            f"{as_toml([label])}. If it counts units, set shipments.{ignoring(table, label)}.",
            "packs",
        )
        size = size if is_packs else np.ones(len(table))
    return np.where(size >= 1, size, 1)


def _multiply_to(column: OtherColumn, size: Floats, quantity: Floats) -> bool:
    given = ~np.isnan(size * quantity)
    return column.holds_numbers and bool((column.numbers * size == quantity)[given].all())


def question_the_rest(
    others: OtherColumns, role: str, units: Floats, days: Ints, left: Bools
) -> None:
    """Name each remaining column that could hold what really left, when, or whether it did."""
    for column in others:
        label = plain(column.label)
        says_left = re.fullmatch(f"{LEFT_QUANTITY}|{LEFT_DATE}", label)
        if column.is_picked or not label or (column.named(_BESIDE_THE_POINT) and not says_left):
            continue
        of_arrival = column.named(_ARRIVAL_LABEL)
        if column.is_flag and not column.named(_QUANTITY_LABEL):
            marked = column.holds(YES)
            if marked[left].any() and not marked[left].all() and not of_arrival:
                doubt = "is not read, but may say which rows shipped, or which way"
                either = (column.picking(column.values(rows)) for rows in (~marked, marked))
                column.warn(marked & left, doubt, " or ".join(either))
        elif column.holds_dates and not of_arrival:
            differs = left & (column.days != days if says_left else ~column.given)
            doubt = "is not read, but may be the date on which the units really left"
            column.warn(differs, doubt, column.as_role("date"))
        elif column.holds_numbers:
            _question_figure(column, role, units, left)


def _question_figure(column: OtherColumn, role: str, units: Floats, left: Bools) -> None:
    figure, left = np.nan_to_num(column.numbers), left & (units > 0)
    if (figure != figure.round()).any() or not left.any():
        return
    if column.named(_NOT_SHIPPED_LABEL):
        if not re.fullmatch(LEFT_QUANTITY, plain(column.table.labels(role)[0])):
            doubt = "is not read, but may be a part of the quantity that did not leave"
            column.warn(left & (figure > 0), doubt, f"columns.{role} to the quantity that left")
        return
    differs = left & (figure != units)
    if column.named("receiv\\w+|receipt|arriv\\w+|accepted"):
        differs &= figure > 0  # or it is still under way
    if column.named("approved|allocated|authori[sz]ed"):
        differs &= figure < units
    could_be_units = (figure[left] <= units[left]).all() or not (figure[left] % units[left]).any()
    if could_be_units or column.named(_QUANTITY_LABEL):
        doubt = "is not read, but may be the units that really left, or the size of a pack"
        setting = f"{column.as_role(role)} or shipments.{column.as_role('pack_size')}"
        column.warn(differs, doubt, setting)
