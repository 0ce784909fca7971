"""Turns text as people save it into UTF-8 with plain line feeds."""

from __future__ import annotations

import codecs
import re

from sparseqp._errors import InvalidProblem
from sparseqp._io.faults import Fault, Note

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, wide encodings show in where the zero bytes of the opening ASCII fall.
UNMARKED = (
    (rb"[^\0]\0\0\0[^\0]", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0[^\0]", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)
DOS_END_OF_FILE = b"\x1a"


def normalise(data: bytes, encoding: str | None, notes: list[Note]) -> bytes:
    """A byte-order mark overrules `encoding`."""
    encoding = _marked_encoding(data) or encoding or _wide_encoding(data)
    if encoding or not data.isascii():
        text = _decode(data, encoding) if encoding else _decode_unknown(data, notes)
        data = text.lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " ").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := data.find(b"\0")) >= 0:
        raise Fault("there is a zero byte; the file is damaged, or is not text", line_at(data, zero))
    return data.rstrip(DOS_END_OF_FILE)


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InvalidProblem(f"encoding={encoding!r} is unknown; name one such as 'utf-8' or 'cp1251'") from None


def line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in MARKS if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    return next((encoding for pattern, encoding in UNMARKED if re.match(pattern, data)), None)


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise Fault(f"the text is not valid {encoding} ({error.reason})", line) from None


def _decode_unknown(data: bytes, notes: list[Note]) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    # The code page changes only how names are spelt, so it does not matter if only comments need it.
    found = re.search(r"(?m)^(?![*\\]).*\N{REPLACEMENT CHARACTER}", text)
    if found is None:
        return text
    cause = "the text is not UTF-8 and is read as Western European; if names look wrong, pass encoding (--encoding)"
    notes.append(Note(cause, text.count("\n", 0, found.start()) + 1))
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
