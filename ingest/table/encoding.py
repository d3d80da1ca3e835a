"""Which text encoding a file is in."""

import codecs
import re
from collections.abc import Iterable

import charset_normalizer

WESTERN_STRAYS = "ventplan-cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WESTERN_STRAYS, _as_cp1252)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, zeros in (("utf-16-le", head[1:200:2]), ("utf-16-be", head[0:200:2])):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
            return name
    return None


def guess_legacy(lines: Iterable[bytes]) -> str:
    """The code page of text that is not UTF-8.

    Western text has an accented letter here and there. Other scripts have whole words of high
    bytes, and only for those is a statistical guess better than cp1252.
    """
    sample = b"\n".join(lines)
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*[\x80-\xff]", sample)
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    try:
        sample.decode()
    except UnicodeDecodeError as error:
        if (
            not sample[: error.start].isascii()
            and len(sample[: error.start].decode()) < error.start - 3
        ):
            return "cp1252"  # UTF-8 with a stray byte
    best = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
