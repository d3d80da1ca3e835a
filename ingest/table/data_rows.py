"""Drops the rows of a table that are not data: blanks, repeated headers, totals and remarks."""

import re
from collections.abc import Callable

import pandas as pd

from ingest.findings import Findings, row_numbers
from ingest.places import is_us_state
from ingest.table.header import Header, column_key

TOTAL_WORDS = (
    r"(?:(?:sub|sous)[- ]?)?(?:totals?|totale|totaal|(?:ins)?gesamt|(?:zwischen)?summe|sum)"
)
_TOTAL = re.compile(
    rf"(?:grand |sub-? ?|national )?totals?\b.*|(?:.* )?\(?{TOTAL_WORDS}\)?:?|"
    r"all(?: regions| states| areas)?|national|nationwide|overall",
    re.IGNORECASE,
)
# Names can start like a footnote too: "*Alaska", "Region 1: North", "Source Valley".
_LIKE_A_FOOTNOTE = re.compile(
    r"[*†‡`]|\(?\d\)|\[\d\]|(?:data )?(?:sources?|notes?)\b|.*\w: ", re.IGNORECASE
)
_FOOTNOTE = re.compile(
    r"[#©]|[*†‡]+(?: ?\S+ ){4}|[*†‡ ]*(?:(?:data )?(?:(?:sources?|notes?) ?(?::|$)|as of\b)"
    r"|(?:last )?(?:updated|generated|exported|prepared)\b)",
    re.IGNORECASE,
)


def data_rows(
    frame: pd.DataFrame, header: Header, region: int | None, name: str, findings: Findings
) -> pd.DataFrame:
    """Return the rows that are data, and note the others. `region` is that column's index."""
    label_column = int(frame.columns[0]) if region is None else region
    label, first_cell = frame[label_column], frame[frame.columns[0]]
    label_key = header.keys[label_column]
    kinds = {
        "a repeated header": _text_passes(label, lambda cell: column_key(cell) == label_key),
        "a total": _totals(frame, label),
        "a remark": _remarks(frame, label, has_region=region is not None),
    }
    dropped = (frame == "").all(axis=1)
    for kind, mask in kinds.items():
        if (new := mask & ~dropped).any():
            text = label.where(label != "", first_cell)[new].iloc[0][:60]
            findings.note(f'{name}, {row_numbers(frame.index[new])}: skipped {kind} ("{text}").')
        dropped |= mask
    return frame[~dropped]


def _text_passes(cells: "pd.Series[str]", test: Callable[[str], object]) -> "pd.Series[bool]":
    """Return which cells pass the test. Numbers and dates are not tested, and never pass."""
    texts = cells[cells.str.contains(r"[^\d .,:/-]")].unique()
    return cells.isin([cell for cell in texts if test(cell)])


def _totals(frame: pd.DataFrame, label: "pd.Series[str]") -> "pd.Series[bool]":
    unlabelled = label == ""
    if unlabelled.any():  # "Total" may stand in another column
        unlabelled &= frame.apply(lambda cells: _text_passes(cells, _TOTAL.fullmatch)).any(axis=1)
    return _text_passes(label, _TOTAL.fullmatch) | unlabelled


def _remarks(frame: pd.DataFrame, label: "pd.Series[str]", has_region: bool) -> "pd.Series[bool]":
    filled, first_cell = (frame != "").sum(axis=1), frame[frame.columns[0]]
    unlabelled = label == ""
    has_number = frame.apply(lambda cells: cells.str.contains(r"^[-+.,]?\d")).any(axis=1)
    has_figures = has_number & (filled > 1)
    last_data_row = filled.index[filled > 1].max()

    # A row with only a region's name is that region with its numbers missing. It is a remark if
    # it reads like a sentence, or if a blank row separates it from the end of the table.
    below_table = frame.index > last_data_row
    set_apart = (filled == 0)[below_table].cummax().reindex(frame.index, fill_value=False)
    sentence = _text_passes(label, lambda cell: len(cell.split()) > 4 or cell.endswith("."))
    lone_text = (filled == 1) & (not has_region or unlabelled | sentence | set_apart)
    lone_text &= ~_text_passes(label, is_us_state)

    footnote = _text_passes(first_cell, _FOOTNOTE.match)
    maybe_footnote = _text_passes(first_cell, _LIKE_A_FOOTNOTE.match) & ~footnote
    if not (maybe_footnote & has_figures).any():
        footnote |= maybe_footnote
    # A footnote may hold figures only near the end, and with no region named beside it.
    near_end = frame.index >= last_data_row - 5
    footnote &= ~has_figures | (near_end & (unlabelled | (label == first_cell)))

    remarks: pd.Series[bool] = lone_text | footnote | (unlabelled & (filled > 0) & ~has_number)
    return remarks
