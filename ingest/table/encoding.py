"""Which text encoding a file is in."""

import codecs
import re
from collections.abc import Iterable

WESTERN_STRAYS = "ventplan-cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_CLEAR_LEAD = 0.15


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


def guess_legacy(lines: Iterable[bytes]) -> str | None:
    """The code page of text that is not UTF-8, or None if that is not clear.

    Western text has an accented letter here and there. Other scripts have whole words of high
    bytes, and their code page is taken only if it alone makes those words look like a language.
    """
    sample = b"\n".join(lines)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    not_utf8 = len(sample) - len(sample.decode(errors="ignore").encode())
    if not_utf8 <= high / 4 or not re.search(
        rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample
    ):
        return "cp1252"
    import charset_normalizer  # slow to load, and seldom needed

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    # The library judges no language in a short text, so the words are repeated.
    matches = charset_normalizer.from_bytes((words + b" ") * 8, cp_isolation=_OTHER_SCRIPTS)
    ranked = [
        *sorted(((match.coherence, match.encoding) for match in matches), reverse=True),
        (0.0, ""),
        (0.0, ""),
    ]
    return ranked[0][1] if ranked[0][0] >= ranked[1][0] + _CLEAR_LEAD else None
