"""Names that MPS cannot hold are written as stand-ins, with the true names in comments that only we read.

*@ name a_problem "a problem"
*@ column unit_cost "unit cost"
*@ row total_2 "total"
*@ cone risk_limit "risk limit"
*@ unnamed inequality_names
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from sparseqp._io.default_names import default_names
from sparseqp._io.mps.sections import KEYWORDS

PREFIX = "*@ "
# The longest name that CPLEX and Gurobi read.
LONGEST_NAME = 255
_RESERVED = frozenset((*KEYWORDS, "MAX", "MIN", "MAXIMIZE", "MINIMIZE"))
# LP files have the same comments, behind their own mark.
_COMMENT = re.compile(rb"[*\\]@ (name|column|row|cone|range|unnamed) (\S+ )?(.*)\n")


def is_writable(name: str) -> bool:
    return (
        0 < len(name) <= LONGEST_NAME
        and name.isprintable()
        and " " not in name
        and name[0] not in "$*'"
        and name.upper() not in _RESERVED
    )


def _respelt(name: str) -> str:
    return re.sub(r"[^\w.()\[\]-]", "_", name[: LONGEST_NAME // 2], flags=re.ASCII)


def stand_ins(
    names: Iterable[str], is_writable: Callable[[str], bool] = is_writable, respelt: Callable[[str], str] = _respelt
) -> list[str]:
    """Distinct writable names, equal to the given ones wherever they can be."""
    out = list(names)
    kept = {name: place for place, name in reversed(list(enumerate(out))) if is_writable(name)}
    taken = set(kept)
    for place, name in enumerate(out):
        if kept.get(name) != place:
            stem = candidate = respelt(name)
            number = place
            while candidate in taken or not is_writable(candidate):
                candidate, number = f"{stem}_{number}", number + len(out)
            out[place] = candidate
            taken.add(candidate)
    return out


def comments(kind: str, written: Iterable[str], true: Iterable[str], prefix: str = PREFIX) -> Iterator[str]:
    for stand_in, name in zip(written, true, strict=True):
        if stand_in != name:
            yield f"{prefix}{kind} {stand_in} {json.dumps(name)}\n"


class TrueNames:
    """What the comments at the top of a file say. Any that cannot be understood is just a comment."""

    def __init__(self, text: bytes) -> None:
        self._true: dict[str, dict[str, str]] = defaultdict(dict)
        position = 0
        while found := _COMMENT.match(text, position):
            position = found.end()
            kind, stand_in, literal = (part.decode().strip() for part in found.groups(b""))
            if kind == "unnamed":
                self._true[kind][literal] = ""
            elif literal.startswith('"'):
                try:
                    self._true[kind][stand_in] = json.loads(literal)
                except ValueError:
                    continue

    def of(self, kind: str, names: Iterable[str]) -> list[str]:
        true = self._true[kind]
        return [true.get(name, name) for name in names] if true else list(names)

    def are_made_up(self, field: str, names: list[str]) -> bool:
        """Whether the writer invented these names, and nobody has edited them since."""
        return field in self._true["unnamed"] and names == default_names(field, len(names))
