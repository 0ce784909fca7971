"""CSV that is safe to open in a spreadsheet, whatever the names in it."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence

# A spreadsheet runs a cell that begins with one of the first four. An apostrophe before it makes it text,
# so one that is part of a name needs another.
ESCAPED_STARTS = ("=", "+", "-", "@", "'")


def printable(text: str) -> str:
    """Names come from files, so their control characters are shown, not sent to a terminal or a spreadsheet."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """`None` and NaN are empty cells."""
    text = io.StringIO()
    # Text is always quoted, so that a spreadsheet that splits at semicolons finds no new cell inside it.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # without the mark, Excel assumes a code page


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(ESCAPED_STARTS) else text
    return "" if isinstance(value, float) and math.isnan(value) else value
