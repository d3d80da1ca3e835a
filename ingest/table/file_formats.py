"""Opens text, JSON, workbooks, Parquet and archives as sheets of text cells.

The format is recognised by the content, never by the file's name.
"""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import IO, Any

import python_calamine

from ingest.feed_settings import Feed
from ingest.fetch.document import Document, is_table_name
from ingest.fetch.service_reply import LONGEST_ERROR, service_error
from ingest.table.encoding import CP1252_FALLBACK, guess_code_page, marked_encoding
from ingest.table.json_tables import json_tables
from model.errors import InputError

NumberedRow = tuple[int, Sequence[str]]
Opener = Callable[[], IO[bytes]]
_CHUNK = 1 << 22
_MAX_NESTING = 3
_END_MARKER = "\ue000end"
_DAMAGE = (EOFError, OSError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class Sheet:
    """One way to read one part of a document. A text file gives a sheet for each delimiter."""

    part: str  # the sheet or archive member; empty for a plain file
    rows: Callable[[], Iterator[NumberedRow]]
    delimiter: str | None = None
    note: str | None = None  # for the operator, if the encoding was guessed


@contextmanager
def damage_as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except (python_calamine.CalamineError, csv.Error, UnicodeError) as error:
        raise InputError(
            f"{name}: cannot be read ({error}). Save it again as CSV or xlsx."
        ) from None
    except _DAMAGE as error:
        raise InputError(
            f"{name}: cut short or damaged ({error}). Fetch or save it again."
        ) from None


def sheets(document: Document, feed: Feed) -> list[Sheet]:
    return list(_sheets_in(partial(io.BytesIO, document.data), "", document.name, feed, 0))


def _sheets_in(opener: Opener, part: str, name: str, feed: Feed, depth: int) -> Iterator[Sheet]:
    head = opener().read(4096)
    if depth > _MAX_NESTING:
        raise InputError(f"{name}: archives are nested too deeply. Unpack it first.")
    if head.startswith(b"\x1f\x8b"):  # gzip

        def unpacked() -> Any:
            return gzip.GzipFile(fileobj=opener())

        size, stream = 0, unpacked()
        while chunk := stream.read(_CHUNK):
            _check_size(size := size + len(chunk), name, feed)
        yield from _sheets_in(unpacked, part, name, feed, depth + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _zip_sheets(opener().read(), part, name, feed, depth)
    elif head.startswith(b"\xd0\xcf\x11\xe0"):  # xls
        yield from _workbook_sheets(opener().read(), part)
    elif head.startswith(b"PAR1"):
        yield Sheet(part, partial(_parquet_rows, opener().read(), name, feed))
    else:
        yield from _text_sheets(opener, head, part, name, feed)


def _check_size(size: int, name: str, feed: Feed) -> None:
    if size > feed.max_unpacked_mb * 1e6:
        raise InputError(
            f"{name}: unpacks to more than {feed.section}.max_unpacked_mb "
            f"({feed.max_unpacked_mb:g})."
        )


def check_row_limit(count: int, name: str, feed: Feed) -> None:
    if count > feed.max_rows:
        limit = f"{feed.section}.max_rows ({feed.max_rows:,})"
        raise InputError(f"{name}: has more rows than {limit}.{feed.if_too_long}")


def _zip_sheets(data: bytes, part: str, name: str, feed: Feed, depth: int) -> Iterator[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(sum(member.file_size for member in archive.infolist()), name, feed)
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise InputError(f"{name}: is protected by a password. Save it without one.")
    members = archive.namelist()
    if "[Content_Types].xml" in members or "mimetype" in members:
        # Packed again because calamine refuses the slightly inconsistent zips of some exporters.
        repacked = io.BytesIO()
        with zipfile.ZipFile(repacked, "w") as copy:
            for member in members:
                copy.writestr(member, archive.read(member))
        yield from _workbook_sheets(repacked.getvalue(), part)
        return
    for member in filter(is_table_name, members):
        yield from _sheets_in(partial(archive.open, member), member, name, feed, depth + 1)


def _workbook_sheets(data: bytes, part: str) -> Iterator[Sheet]:
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(sheet: str) -> Iterator[NumberedRow]:
        cells = book.get_sheet_by_name(sheet, load_merged_cells=False)
        return _text_rows(cells.to_python(skip_empty_area=False), 1)

    for sheet in book.sheet_names:
        yield Sheet(f"{part}/{sheet}".lstrip("/"), partial(rows, sheet))


def _parquet_rows(data: bytes, name: str, feed: Feed) -> Iterator[NumberedRow]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_row_limit(file.metadata.num_rows, name, feed)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        _check_size(sum(group.total_byte_size for group in groups), name, feed)
        yield 0, file.schema_arrow.names
        records = (
            record
            for batch in file.iter_batches()
            for record in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        )
        yield from _text_rows(records, 1)
    except pyarrow.ArrowException as error:
        raise OSError(error) from None


def _text_rows(records: Iterable[Iterable[Any]], first: int) -> Iterator[NumberedRow]:
    return enumerate(([_cell_text(value) for value in record] for record in records), first)


def _cell_text(value: Any) -> str:
    """Return a value as text. Fractions get an exponent, so that 1.234 is never read as 1,234."""
    if isinstance(value, float):
        text = repr(value)
        unambiguous = value.is_integer() or not text[-1].isdigit() or "e" in text
        return text.removesuffix(".0") if unambiguous else text + "e0"
    return "" if value is None else str(value)


def _text_sheets(opener: Opener, head: bytes, part: str, name: str, feed: Feed) -> Iterator[Sheet]:
    lines, non_ascii = _scan(opener)
    check_row_limit(lines - 1, name, feed)
    encoding, errors, note = _choose_encoding(head, non_ascii, name, feed)

    def open_text() -> IO[str]:
        return io.TextIOWrapper(opener(), encoding, errors, newline="")

    start, in_archive = open_text().read(LONGEST_ERROR + 1).lstrip(), bool(part)
    if in_archive and start[:1] in ("", "<"):
        return
    _refuse_non_table(start, name, in_archive)
    if re.match(r'\[\s*[\[{\]]|\{\s*["}]', start):
        for key, records in json_tables(open_text().read(), name):
            rows = partial(_text_rows, records, 0)
            yield Sheet(f"{part}/{key}".strip("/"), rows, note=note)
        return
    for delimiter in ",;\t|":
        yield Sheet(part, partial(_delimited_rows, open_text, delimiter, name), delimiter, note)


def _choose_encoding(
    head: bytes, non_ascii: list[bytes], name: str, feed: Feed
) -> tuple[str, str, str | None]:
    """Return the encoding, its error handler, and a note if the encoding is a guess."""
    if (stated := marked_encoding(head) or feed.encoding) is not None:
        return stated, "strict", None
    if not non_ascii:
        return "utf-8", "strict", None
    guess = guess_code_page(non_ascii)
    advice = "it as UTF-8"
    if feed.has_settings:
        advice += f", or set {feed.section}.encoding, such as cp1251, cp932 or gbk"
    if guess is None:
        raise InputError(f"{name}: is not UTF-8, and its code page is not clear. Save {advice}.")
    note = f"not UTF-8; read as {guess}. If names look wrong, save {advice}."
    return ("utf-8", CP1252_FALLBACK, note) if guess == "cp1252" else (guess, "strict", note)


def _refuse_non_table(start: str, name: str, in_archive: bool) -> None:
    if not start:
        raise InputError(f"{name}: the file is empty. Fetch or save it again.")
    if start.startswith(("version https://git-lfs.", "/annex/objects/")):
        raise InputError(
            f"{name}: this is a Git LFS or git-annex pointer, not the file that it stands for. "
            "Fetch the file itself, with `git lfs pull` or from its download address."
        )
    if not in_archive and (message := service_error(start)):
        raise InputError(
            f'{name}: this is a service\'s error, not a table: "{message[:300]}". Mend that, and '
            "fetch it again."
        )
    if start.startswith("<"):
        raise InputError(
            f"{name}: this is a web page, not a table. Has the address moved, or does it need a "
            "login?"
        )


def _delimited_rows(
    open_text: Callable[[], IO[str]], delimiter: str, name: str
) -> Iterator[NumberedRow]:
    # An unclosed quotation mark swallows every row after it, and so shows by swallowing the marker.
    lines = chain(open_text(), [_END_MARKER])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    for cells in reader:
        if cells == [_END_MARKER]:
            return
        if cells and cells[-1].endswith(_END_MARKER):
            raise InputError(
                f"{name}, row {number + 1}: a quotation mark is never closed. Close or remove it."
            )
        number = reader.line_num
        yield number, cells


def _scan(opener: Opener) -> tuple[int, list[bytes]]:
    """Count the lines, and collect some with non-ASCII bytes if the text is not UTF-8."""
    lines, stream, decoder = 0, opener(), codecs.getincrementaldecoder("utf-8")()
    non_ascii: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        lines += chunk.count(b"\n")
        try:
            if not non_ascii:
                decoder.decode(chunk, final=len(chunk) < _CHUNK)
        except UnicodeDecodeError:
            non_ascii = [line for line in chunk.splitlines() if not line.isascii()][:500]
            non_ascii = non_ascii or [b"\xff"]
    return lines, non_ascii
