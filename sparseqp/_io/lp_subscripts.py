"""Gurobi writes names such as x[0] and flow[a,b]. HiGHS takes each bracket for a quadratic term, so they are hidden."""

from __future__ import annotations

import re

# A quadratic term follows an operator or a space, and holds * or ^. A subscript does neither, and may hold another.
SUBSCRIPT = re.compile(rb"\[(?<=[^\s+\-*/^:<>=\[]\[)(?:[^\n\[\]*^]|\[[^\n\[\]*^]*+\])*+\]")


class HiddenSubscripts:
    """`text` has a numbered stand-in for each subscript, on the same line."""

    def __init__(self, text: bytes) -> None:
        # The mark occurs nowhere in the file, so no name of the user's can pass for a stand-in.
        mark = b"~" + b"s" * (1 + max(map(len, re.findall(rb"~(s*)", text)), default=0))
        numbers: dict[bytes, int] = {}
        self.text = SUBSCRIPT.sub(lambda found: b"%b%d_" % (mark, numbers.setdefault(found[0], len(numbers))), text)
        self._subscripts = [subscript.decode() for subscript in numbers]
        self._stand_in = re.compile(mark.decode() + r"([0-9]+)_")

    def restored(self, words: str) -> str:
        """A name or a message from HiGHS, in the file's own spelling."""
        return self._stand_in.sub(lambda found: self._subscripts[int(found[1])], words)
