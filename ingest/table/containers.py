"""Open a document, whatever it is packed in, as sheets of text cells. Formats go by content."""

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
from ingest.table.encoding import WESTERN_STRAYS, guess_legacy, marked_encoding
from ingest.table.json_tables import json_tables
from model.errors import InputError

NumberedRow = tuple[int, Sequence[str]]
Opener = Callable[[], IO[bytes]]
_CHUNK = 1 << 22
_MAX_NESTING = 3
_END = "\ue000end"
_DAMAGE = (EOFError, OSError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class Sheet:
    """One way to read one part of a document. Text is offered once for each delimiter."""

    part: str  # the sheet or archive member; empty for a plain file
    rows: Callable[[], Iterator[NumberedRow]]
    delimiter: str | None = None
    note: str | None = None


@contextmanager
def damage_named(name: str) -> Iterator[None]:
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
    return list(_open(partial(io.BytesIO, document.data), "", document.name, feed, 0))


def _open(opener: Opener, part: str, name: str, feed: Feed, depth: int) -> Iterator[Sheet]:
    head = opener().read(4096)
    if depth > _MAX_NESTING:
        raise InputError(f"{name}: archives are nested too deeply. Unpack it first.")
    if head.startswith(b"\x1f\x8b"):

        def unpacked() -> Any:
            return gzip.GzipFile(fileobj=opener())

        size, stream = 0, unpacked()
        while chunk := stream.read(_CHUNK):
            _check_size(size := size + len(chunk), name, feed)
        yield from _open(unpacked, part, name, feed, depth + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _zip(zipfile.ZipFile(io.BytesIO(opener().read())), part, name, feed, depth)
    elif head.startswith(b"\xd0\xcf\x11\xe0"):
        yield from _workbook(opener().read(), part)
    elif head.startswith(b"PAR1"):
        yield Sheet(part, partial(_parquet, opener().read(), name, feed))
    else:
        yield from _text(opener, head, part, name, feed, in_archive=bool(part))


def _check_size(size: int, name: str, feed: Feed) -> None:
    if size > feed.max_unpacked_mb * 1e6:
        raise InputError(
            f"{name}: unpacks to more than {feed.section}.max_unpacked_mb "
            f"({feed.max_unpacked_mb:g})."
        )


def check_rows(count: int, name: str, feed: Feed) -> None:
    if count > feed.max_rows:
        raise InputError(f"{name}: has more rows than {feed.section}.max_rows ({feed.max_rows:,}).")


def _zip(archive: zipfile.ZipFile, part: str, name: str, feed: Feed, depth: int) -> Iterator[Sheet]:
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
        yield from _workbook(repacked.getvalue(), part)
        return
    for member in filter(is_table_name, members):
        yield from _open(partial(archive.open, member), member, name, feed, depth + 1)


def _workbook(data: bytes, part: str) -> Iterator[Sheet]:
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(sheet: str) -> Iterator[NumberedRow]:
        return _typed(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), 1)

    for sheet in book.sheet_names:
        yield Sheet(f"{part}/{sheet}".lstrip("/"), partial(rows, sheet))


def _parquet(data: bytes, name: str, feed: Feed) -> Iterator[NumberedRow]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_rows(file.metadata.num_rows, name, feed)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        _check_size(sum(group.total_byte_size for group in groups), name, feed)
        yield 0, file.schema_arrow.names
        records = (
            record
            for batch in file.iter_batches()
            for record in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        )
        yield from _typed(records, 1)
    except pyarrow.ArrowException as error:
        raise OSError(error) from None


def _typed(records: Iterable[Iterable[Any]], first: int) -> Iterator[NumberedRow]:
    return enumerate(([_cell(value) for value in record] for record in records), first)


def _cell(value: Any) -> str:
    """A typed value as text. Fractions get an exponent, so that 1.234 is never taken for 1,234."""
    if isinstance(value, float):
        text = repr(value)
        return (
            text.removesuffix(".0")
            if value.is_integer() or not text[-1].isdigit() or "e" in text
            else text + "e0"
        )
    return "" if value is None else str(value)


def _text(
    opener: Opener, head: bytes, part: str, name: str, feed: Feed, in_archive: bool
) -> Iterator[Sheet]:
    lines, odd = _scan(opener)
    check_rows(lines - 1, name, feed)
    encoding, errors, note = marked_encoding(head) or feed.encoding, "strict", None
    if encoding is None:
        encoding = guess_legacy(odd) if odd else "utf-8"
        if encoding is None:
            raise InputError(
                f"{name}: is not UTF-8, and its code page is not clear. Save it as UTF-8, or set "
                f"{feed.section}.encoding, such as cp1251, cp932 or gbk."
            )
        if odd:
            note = (
                f"not UTF-8; read as {encoding}. If names look wrong, set {feed.section}.encoding."
            )
        if encoding == "cp1252":
            encoding, errors = "utf-8", WESTERN_STRAYS

    def text() -> IO[str]:
        return io.TextIOWrapper(opener(), encoding, errors, newline="")

    start = text().read(LONGEST_ERROR + 1).lstrip()
    if in_archive and start[:1] in ("", "<"):
        return
    if not start:
        raise InputError(f"{name}: the file is empty. Fetch or save it again.")
    if start.startswith(("version https://git-lfs.", "/annex/objects/")):
        raise InputError(
            f"{name}: this is a Git LFS or git-annex pointer, not the file that it stands for. "
            "Fetch the file itself, with `git lfs pull` or from its download address."
        )
    if not in_archive and (words := service_error(start)):
        raise InputError(
            f'{name}: this is a service\'s error, not a table: "{words[:300]}". Mend that, and '
            "fetch it again."
        )
    if start.startswith("<"):
        raise InputError(
            f"{name}: this is a web page, not a table. Has the address moved, or does it need a "
            "login?"
        )
    if re.match(r'\[\s*[\[{\]]|\{\s*["}]', start):
        for key, records in json_tables(text().read(), name):
            yield Sheet(f"{part}/{key}".strip("/"), partial(_typed, records, 0), note=note)
        return

    def rows(delimiter: str) -> Iterator[NumberedRow]:
        # An open quotation mark swallows every later row, and would swallow this last line too.
        reader = csv.reader(chain(text(), [_END]), delimiter=delimiter, skipinitialspace=True)
        last = 0
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise InputError(
                    f"{name}, row {last + 1}: a quotation mark is never closed. Close or remove it."
                )
            last = reader.line_num
            yield last, cells

    for delimiter in ",;\t|":
        yield Sheet(part, partial(rows, delimiter), delimiter, note)


def _scan(opener: Opener) -> tuple[int, list[bytes]]:
    """Count the lines, and collect some with non-ASCII bytes if the text is not UTF-8."""
    lines, stream, decoder = 0, opener(), codecs.getincrementaldecoder("utf-8")()
    odd: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        lines += chunk.count(b"\n")
        try:
            if not odd:
                decoder.decode(chunk, final=len(chunk) < _CHUNK)
        except UnicodeDecodeError:
            odd = [line for line in chunk.splitlines() if not line.isascii()][:500] or [b"\xff"]
    return lines, odd
