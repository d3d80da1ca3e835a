"""Works out from a shipments feed's other columns whether each row's units left, and which way."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ingest.table.other_columns import BLANK, NO, YES, OtherColumn, OtherColumns
from model.arrays import Bools, Ints


class Stage(IntEnum):
    """How far a shipment has got."""

    CALLED_OFF = -1
    NOT_LEFT = 0
    LEFT = 1
    UNDER_WAY = 2
    ARRIVED = 3


_CALLED_OFF = (
    r"cancel+ed|cancel|void(?:ed)?|rejected|declined|denied|withdrawn|deleted|removed|aborted|"
    r"reversed|storniert|storno|geloscht|annulee?|supprimee?|cancelad[oa]|anulad[oa]|"
    r"eliminad[oa]|annullat[oa]|geannuleerd"
)
_DRAFT = r"draft|not (?:shipped|sent)|entwurf|brouillon|borrador|bozza"
_STAGES = {
    Stage.CALLED_OFF: _CALLED_OFF,
    Stage.NOT_LEFT: _DRAFT,
    Stage.LEFT: r"shipped|sent|issued|d[ie]spatched|left|departed|picked up|confirmed|versandt|"
    r"expediee?|enviad[oa]|spedit[oa]",
    Stage.UNDER_WAY: r"in transit|en route|under way|out for delivery|unterwegs",
    Stage.ARRIVED: r"delivered|arrived|received|completed?|done|fulfilled|geliefert|livree?|"
    r"entregad[oa]|consegnat[oa]",
}
_ANY_STAGE = "|".join(_STAGES.values())
# Whether these have left depends on the agency, so they only show that a column holds a status.
_UNDECIDED = (
    r"pending|requested|approved|ordered|planned|scheduled|allocated|reserved|picked|packed|"
    r"back ?ordered|on hold|awaiting \w+|ready(?: \w+)*|processing|in progress"
)
_STATUS_LABEL = (
    r"^(?!payment|invoice|billing)(?:\w+ )*"
    r"(?:\w*status|statut|(?:order|shipment|delivery|record|row) ?(?:state|stage)|estado|stato)$"
)
_OFF_LABEL = rf"(?:is)?(?:{_CALLED_OFF}|cancel+ation|delete|deletion|del|draft|inactive|test)"
_LEFT_LABEL = r"(?:is|has)?(?:shipped|sent|issued|d[ie]spatched|left|departed|active)"

_RETURN = (
    r"(?:return(?:ed)?|recall(?:ed)?)(?: (?:to|from) \w+)?|rma|rtn|retoure?|ruckgabe|rucksendung|"
    r"devolucion|devolucao|reso"
)
# These mean a return only in a column of types, and not among remarks.
_INWARD = (
    r"(?:\w+ )?(?:return(?:s|ed)?|recall(?:s|ed)?)(?: \w+)*|in|inbound|incoming|inward|back|ret|"
    r"retriev(?:al|ed)|recovery|demobili[sz]ation"
)
_OUTWARD = (
    r"(?:\w+ )?(?:iss|issued?|send|sent|ship(?:ment|ped)?|d[ie]spatch(?:ed)?|transfer|delivery|"
    r"out(?:bound|going|ward)?|distribution|deploy(?:ment|ed)?|allocation|loan|ausgabe|envoi|envio|"
    r"salida)"
)
_NO_SHIPMENT = (
    r"(?:\w+ )?(?:adjustment|correction|write ?off|disposal|scrap|receipt|reversal|stock ?take|"
    r"order|request|requisition|reservation)"
)
_DIRECTION_LABEL = r"direction|flow|in out|(?:movement|transaction|txn|trans)(?: type| kind)?$"
_REMARK_LABEL = r"notes?|comments?|remarks?|description"
_TYPE_LABEL = (
    r"^(?:(?:doc\w*|record|entry|line|order|shipment|transfer|move) )?"
    r"(?:type|kind|category|action|operation|art|tipo)$"
)


@dataclass(frozen=True)
class Statuses:
    stage: Ints  # [row] a `Stage`. A row that does not say has left
    is_stated: Bools  # [row]
    column: OtherColumn | None  # that names the stages, if any does
    is_unclear: Bools  # [row] its status is a word that is not known


def read_statuses(others: OtherColumns, rows: int) -> Statuses:
    """Take the columns of status, and the flags and dates that mark a row as deleted or unsent."""
    stage, stated = np.full(rows, int(Stage.LEFT)), np.zeros(rows, dtype=bool)
    unclear, main = np.zeros(rows, dtype=bool), None
    off, unsent = np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool)

    for column in others.take(_marks_rows_off):
        off |= ~column.holds(NO)
    for column in others.take(lambda column: column.named(_LEFT_LABEL) and column.is_flag):
        unsent |= ~column.holds(YES) & column.given.any()
    for column in others.take(_is_status):
        known = column.holds(f"{BLANK}|{_ANY_STAGE}") | column.is_picked
        if main is None or (not unclear.any() and not known.all()):
            main, unclear = column, ~known
        elif not known.all():
            refuse_unclear(column, ~known)
        for value, words in _STAGES.items():
            said = column.holds(words)
            stage[said & ((stage >= Stage.LEFT) | ~stated)] = value
            stated |= said
    for column in others:  # such as "void" among the remarks
        off |= column.holds(_CALLED_OFF)
        unsent |= column.holds(_DRAFT)
    stage[unsent | unclear] = Stage.NOT_LEFT
    stage[off] = Stage.CALLED_OFF
    return Statuses(stage, stated, main, unclear & ~off & ~unsent)


def refuse_unclear(column: OtherColumn, rows: Bools) -> None:
    """Raise if any of these rows is left, since its status could mean either."""
    if rows.any():
        known = column.values(column.holds(f"{BLANK}|{_ANY_STAGE}"))
        doubt = "does not say whether the units left, so the values of the rows to read are needed"
        column.refuse(rows, doubt, column.picking(known or [column.cells.mode()[0]]))


def _marks_rows_off(column: OtherColumn) -> bool:
    """`deleted`, `cancelled_on` and `void reason` do. `cancelled_qty` counts units."""
    if not column.named(_OFF_LABEL) or column.named("qty|quantity|units|not"):
        return False
    if column.is_flag:
        return True
    is_stamp = column.holds_dates or column.named("at|on|date|time|by|reason")
    return is_stamp and not column.named("test|del|draft")


def _is_status(column: OtherColumn) -> bool:
    stages = column.values(column.holds(f"{_ANY_STAGE}|{_UNDECIDED}"))
    by_values = stages and 2 * len(stages) >= len(column.values(column.given))
    is_remark = column.named(_REMARK_LABEL)
    return column.named(_STATUS_LABEL) or bool(by_values and not (is_remark or _is_type(column)))


def _is_type(column: OtherColumn) -> bool:
    return bool(column.holds(_RETURN).any()) or column.named(_DIRECTION_LABEL)


def returns(others: OtherColumns) -> list[tuple[OtherColumn, Bools]]:
    """Take the columns that say which way units went, each with the rows that it calls returns."""
    flags = others.take(lambda c: c.named(rf"(?:is)?(?:{_RETURN}|inbound|reverse)") and c.is_flag)
    found = [(column, column.holds(YES)) for column in flags]
    for column in others.take(lambda c: _is_type(c) or c.named(_TYPE_LABEL)):
        is_type = column.named(f"{_TYPE_LABEL}|{_DIRECTION_LABEL}")
        back = column.holds(f"{_RETURN}|{_INWARD}" if is_type else _RETURN)
        known = back | column.holds(f"{BLANK}|{_OUTWARD}|{_ANY_STAGE}")
        setting = column.picking(column.values(known) or [column.cells.mode()[0]])
        doubt = "may mark something other than a shipment or a return"
        if is_type and not known.all() and not column.is_picked:
            if (other := ~known & column.holds(_NO_SHIPMENT)).any():
                column.refuse(other, doubt, setting)
            if known[column.given].any() or column.named(_DIRECTION_LABEL):
                column.refuse(~known, doubt, setting)
            if column.cells.nunique() > 1:
                column.warn(~known, doubt, setting)
        found.append((column, back))
    for column in (column for column in others if not column.named(_REMARK_LABEL)):
        maybe = column.holds(r".*\b(?:return|recall|retour|inbound).*")
        doubt = "may mark a return, but is read as a send"
        column.warn(maybe, doubt, column.picking(column.values(~maybe) or [""]))
    return found
