"""Detects a file's text encoding."""

import codecs
import re
from collections.abc import Iterable

CP1252_FALLBACK = "ventplan-cp1252"  # an error handler: bytes that are not UTF-8 are read as cp1252
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_CLEAR_LEAD = 0.15  # in coherence, of the best code page over the second best


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(CP1252_FALLBACK, _as_cp1252)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding shown by a byte order mark or by UTF-16's zero bytes, if any."""
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    for name, zeros in (("utf-16-le", head[1:200:2]), ("utf-16-be", head[0:200:2])):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
            return name
    return None


def guess_code_page(lines: Iterable[bytes]) -> str | None:
    """The code page of text that is not UTF-8, or None if that is not clear.

    Western text has an accented letter here and there. Other scripts have whole words of high
    bytes, and their code page is taken only if it alone makes those words look like a language.
    """
    sample = b"\n".join(lines)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    not_utf8 = len(sample) - len(sample.decode(errors="ignore").encode())
    has_high_words = re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample)
    if not_utf8 <= high / 4 or not has_high_words:
        return "cp1252"
    import charset_normalizer  # slow to load, and seldom needed

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    # The library judges no language in a short text, so the words are repeated.
    matches = charset_normalizer.from_bytes((words + b" ") * 8, cp_isolation=_OTHER_SCRIPTS)
    ranked = sorted(((match.coherence, match.encoding) for match in matches), reverse=True)
    (best, encoding), (second_best, _) = [*ranked, (0.0, ""), (0.0, "")][:2]
    return encoding if best >= second_best + _CLEAR_LEAD else None
