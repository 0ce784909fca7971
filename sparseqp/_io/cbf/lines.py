"""The lines of a CBF file that say something, taken in order."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._io.faults import Fault, quoted
from sparseqp._types import Positions, Vector

# No count or index has more digits.
MOST_DIGITS = 18


class Lines:
    def __init__(self, data: bytes) -> None:
        lines = [line.strip() for line in data.split(b"\n")]
        self._numbers = [number for number, line in enumerate(lines, 1) if line and not line.startswith(b"#")]
        self._lines, self._next = [lines[number - 1] for number in self._numbers], 0

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    @property
    def number(self) -> int:
        """That of the line last taken."""
        return self._numbers[self._next - 1] if self._next else 0

    def fault(self, cause: str) -> Fault:
        return Fault(cause, self.number)

    def words(self, count: int, expected: str) -> list[str]:
        if not self.left:
            raise self.fault(f"the file ends here, but {expected} should follow; it may be truncated")
        text, self._next = self._lines[self._next].decode(), self._next + 1
        if len(words := text.split()) != count:
            raise self.fault(f"expected {expected}, not {quoted(text)}")
        return words

    def whole(self, word: str) -> int:
        if not (word.isascii() and word.isdigit() and len(word) <= MOST_DIGITS):
            raise self.fault(f"expected a whole number, 0 or more, not {quoted(word)}")
        return int(word)

    def counts(self, count: int, expected: str) -> list[int]:
        return [self.whole(word) for word in self.words(count, expected)]

    def value(self, expected: str) -> float:
        (word,) = self.words(1, expected)
        if not math.isfinite(value := _number(word)):
            raise self.fault(f"expected {expected}, not {quoted(word)}")
        return value

    def require(self, count: int, things: str) -> None:
        if count > self.left:
            raise self.fault(f"{count:,} {things} are declared, but only {self.left:,} lines follow")

    def entries(self, keyword: str, shape: tuple[int, ...], has_values: bool = True) -> tuple[Positions, Vector]:
        """A count, then as many lines of indices into this shape and a value. There is a row for each index."""
        (count,), width = self.counts(1, f"the number of entries of {keyword}"), len(shape) + has_values
        self.require(count, f"entries of {keyword}")
        first, rows = self._next, [line.split() for line in self._lines[self._next : self._next + count]]

        def refuse(wrong: Positions, cause: str) -> None:
            if len(wrong):
                at = first + int(wrong.min())
                raise Fault(f"{quoted(self._lines[at].decode())} in {keyword} {cause}", self._numbers[at])

        refuse(np.flatnonzero([len(row) != width for row in rows]), f"should be {width} number{'s' * (width > 1)}")
        table = np.array([_number(word) for row in rows for word in row]).reshape(count, width)
        refuse(np.flatnonzero(~np.isfinite(table).all(axis=1)), "holds something other than a finite number")
        places = table[:, : len(shape)]
        is_outside = ((places < 0) | (places >= shape) | (places % 1 != 0)).any(axis=1)
        refuse(np.flatnonzero(is_outside), f"needs whole indices from 0, below {' and '.join(map(str, shape))}")
        indices = places.T.astype(np.intp)
        order = np.lexsort(indices)
        refuse(order[1:][~np.diff(indices[:, order]).any(axis=0)], "repeats the place of an earlier entry")
        self._next += count
        return indices, table[:, -1]


def _number(word: str | bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan
