"""Shortens a long listing by giving like entries one line."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

# With its opening and its close, a listing this long is 20 lines, which a person takes in at once.
MOST_LINES = 18
# An example and a count say less than two lines do, and save next to nothing.
FEWEST_FOLDED = 3


def family(name: str) -> str:
    """What like names share: `cap[*]` for `cap[tech]`, and `ROW*` for `ROW17`."""
    stem, bracket, _ = name.partition("[")
    return f"{stem}[*]" if bracket and name.endswith("]") else re.sub(r"\d+", "*", name)


def folded(likenesses: Iterable[Hashable]) -> list[list[int]]:
    """The positions that each line stands for. The largest families fold first, and no more than it takes to fit."""
    families: dict[Hashable, list[int]] = {}
    for position, likeness in enumerate(likenesses):
        families.setdefault(likeness, []).append(position)
    lines, excess = [], sum(map(len, families.values())) - MOST_LINES
    for members in sorted(families.values(), key=len, reverse=True):
        if excess > 0 and len(members) >= FEWEST_FOLDED:
            lines.append(members)
            excess -= len(members) - 1
        else:
            lines.extend([position] for position in members)
    return sorted(lines)


def unfolded(count: int) -> list[list[int]]:
    return [[position] for position in range(count)]
