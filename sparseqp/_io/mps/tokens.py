"""The words of a file. Readers pass around arrays of token numbers, from which text, value and line follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseqp._io.faults import Fault, Note, quoted
from sparseqp._io.mps import scan
from sparseqp._types import Indices, Mask, Vector

Positions: TypeAlias = NDArray[np.signedinteger[Any]]
Names: TypeAlias = dict[str, int]


class Records(NamedTuple):
    """Lines of data: the first token of each, and how many it has."""

    first: Positions
    size: Positions

    def select(self, which: Mask | slice) -> Records:
        return Records(self.first[which], self.size[which])

    def pairs(self, skipped: Positions | int) -> Positions:
        """The names of the one or two name-value pairs that follow the skipped tokens of each record."""
        owner = np.repeat(np.arange(len(self.first)), (self.size - skipped) // 2)
        names: Positions = (self.first + skipped)[owner]
        names[1:] += 2 * (owner[1:] == owner[:-1])
        return names


NO_RECORDS = Records(np.empty(0, np.int32), np.empty(0, np.int32))


class Tokens:
    def __init__(self, text: bytes, fixed: bool) -> None:
        self._text, self._bytes = text, np.frombuffer(text, np.uint8)
        self._start, self._stop, first, self._line = scan.tokenize(text, fixed)
        self._all = Records(first, np.diff(first, append=np.int32(len(self._start))))
        # An indented lone star is a comment too; longer words that begin with one are names, such as *RHS*.
        self.records = self._all.select(~((self._bytes[self._start[first]] == ord("*")) & (self.lengths(first) == 1)))
        self.notes: list[Note] = []

    def text(self, token: int, count: int = 1) -> str:
        """The text of `count` tokens, with the space between them."""
        return self._text[self._start[token] : self._stop[token + count - 1]].decode() if count > 0 else ""

    def texts(self, runs: Records) -> list[str]:
        """As `text`, for many runs of one token or more."""
        starts, stops = self._start[runs.first].tolist(), self._stop[runs.first + runs.size - 1].tolist()
        return [self._text[start:stop].decode() for start, stop in zip(starts, stops, strict=True)]

    def line(self, token: int) -> int:
        return int(self._line[np.searchsorted(self._all.first, token, side="right") - 1])

    def count_on_line(self, line: int) -> int:
        return int(self._all.size[self._line == line].sum())

    def lengths(self, tokens: Positions) -> Indices:
        return self._stop[tokens] - self._start[tokens]

    def begin_line(self, tokens: Positions) -> Mask:
        start = self._start[tokens]
        return np.asarray((start == 0) | (self._bytes[start - 1] == ord("\n")))

    def may_open_comment(self, tokens: Positions) -> Mask:
        initial = self._bytes[self._start[tokens]]
        return np.asarray((initial == ord("$")) | (initial == ord("*")))

    def words(self, tokens: Positions, words: Sequence[str]) -> Indices:
        """Each token's place among the upper-case words, or -1."""
        return scan.match_words(self._text, self._start[tokens], self._stop[tokens], tuple(map(str.encode, words)))

    def find(self, tokens: Positions, names: Names, add: bool = False) -> Indices:
        """Each token's number among the names, or -1."""
        return scan.match_names(self._text, self._start[tokens], self._stop[tokens], names, add)

    def declared(self, tokens: Positions, names: Names, section: str) -> Indices:
        found = self.find(tokens, names)
        self.refuse(tokens[found < 0], f"{{}} is not declared in {section}")
        return found

    def values(self, tokens: Positions) -> Vector:
        """NaN where a token is no number."""
        return scan.parse_numbers(self._text, self._start[tokens], self._stop[tokens])

    def numbers(self, tokens: Positions, finite: bool = False) -> Vector:
        values = self.values(tokens)
        self.refuse(tokens[np.isnan(values)], "{} is not a number; write it like -1234.5 or 1.2e-3")
        if finite:
            self.refuse(tokens[np.isinf(values)], "the coefficient {} is infinite")
        return values

    def without_comments(self, records: Records, names: Names) -> Records:
        """From the third token on, a word that begins with $ or * and is not one of the names opens a comment."""
        first, size = records.first, records.size.copy()
        place, longer = 2, np.flatnonzero(size > 2)
        # No record has more than five tokens, so a comment that begins later cannot save it.
        while place <= 5:
            suspects = longer[self.may_open_comment(first[longer] + place)]
            token = first[suspects] + place
            opens = self.find(token, names) < 0
            # A misspelt name before its value must be reported, not taken for a comment.
            paired = (size[suspects] == place + 2) & (self.lengths(token) > 1)
            opens[paired] &= np.isnan(self.values(token[paired] + 1))
            size[suspects[opens]] = place
            place += 1
            longer = longer[size[longer] > place]
        return Records(first, size)

    def require_sizes(self, records: Records, sizes: Sequence[int], layout: str) -> None:
        if (wrong := np.flatnonzero(~np.isin(records.size, sizes))).size:
            token, size = int(records.first[wrong[0]]), int(records.size[wrong[0]])
            raise Fault(f"expected {layout}, but found {quoted(self.text(token, size))}", self.line(token))

    def refuse(self, tokens: Positions, cause: str) -> None:
        """Refuses the file at the first of the tokens, if there are any. Its text takes the place of {}."""
        if len(tokens):
            raise Fault(*self._about(tokens, cause))

    def note(self, tokens: Positions, cause: str) -> None:
        """As `refuse`, but warns, once for all the tokens."""
        if len(tokens):
            cause, line = self._about(tokens, cause)
            self.notes.append(Note(cause + (f" ({len(tokens) - 1} more like it)" if len(tokens) > 1 else ""), line))

    def _about(self, tokens: Positions, cause: str) -> tuple[str, int]:
        token = int(tokens.min())
        return cause.replace("{}", quoted(self.text(token)), 1), self.line(token)

    def in_first_set(self, records: Records, named: Mask, place: int, section: str) -> Mask:
        """Which records are in the section's first set. One with a blank set name always is."""
        names = records.first[named] + place
        sets = self.find(names, {}, add=True)
        self.note(names[sets > 0], f"only the first set in {section} is read; this entry of {{}} is ignored")
        chosen = np.ones(len(named), bool)
        chosen[named] = sets == 0
        return chosen


def repeats(keys: Positions) -> Mask:
    """Which keys have appeared earlier."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def last_of_each(keys: Positions) -> Mask:
    return ~repeats(keys[::-1])[::-1]
