"""Bytes to text, however the file was saved."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_ENCODING = re.compile(
    rb"""<\?xml[^>]{1,40}encoding=["'](iso-8859-(?:[2-9]|1[3-6])|windows-125[0-8]|koi8-[ru]|shift_jis|euc-jp|gbk)["']""",
    re.IGNORECASE,
)
_CP1252 = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_AS_CP1252 = "losstomo-cp1252"


def _read_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _CP1252[error.object[error.start]], error.start + 1


codecs.register_error(_AS_CP1252, _read_as_cp1252)


def decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    """Yield text in which every line ends in a line feed. Bytes that are not UTF-8 are read as cp1252."""
    decoder = None
    for chunk in chunks:
        if decoder is None:
            encoding = _encoding(chunk)
            errors = _AS_CP1252 if encoding == "utf-8" else "replace"
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        # Joined files have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
        text = decoder.decode(chunk).replace("\ufeff", "")
        yield text.replace("\x1a", "") if "\x1a" in text else text
    if decoder is not None:
        yield decoder.decode(b"", final=True)


def is_other_code_page(start: bytes) -> bool:
    """Whether text that is not UTF-8 has three non-ASCII letters in a row, as Western text seldom has."""
    if _encoding(start) != "utf-8":
        return False
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(start)
    return any(re.search("[\udc80-\udcff]", run) for run in re.findall(r"[^\0-\x7f]{3,}", text))


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of ASCII text.
    sample = start[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_ENCODING.match(start)
    return declared[1].decode() if declared else "utf-8"
