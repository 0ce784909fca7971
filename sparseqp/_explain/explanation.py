"""What `explain` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from sparseqp._result import Status

Kind: TypeAlias = Literal["equality", "inequality", "bound", "quadratic", "cone"]
Side: TypeAlias = Literal["lower", "upper"]


@dataclass(frozen=True, kw_only=True)
class Limit:
    """One side of a row, a bound or a quadratic constraint, or a whole cone. `index` counts within its kind.

    A cone ‖F x + g‖ ≤ cᵀx + d has the side "upper" and the value d.
    """

    kind: Kind
    index: int
    name: str
    side: Side
    value: float


@dataclass(frozen=True, kw_only=True)
class Move:
    """A variable that changes along a ray, at `rate` times the speed of the fastest one."""

    index: int
    name: str
    rate: float


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The limits that conflict, or the variables that run away. `str` gives it in words.

    `irreducible` is true only if it was shown that, without any one limit of the conflict, the others can be met.
    """

    status: Status
    conflict: tuple[Limit, ...] = ()
    irreducible: bool = False
    ray: tuple[Move, ...] = ()
    _text: str = field(default="", repr=False)
    _full_text: str = field(default="", repr=False)

    def in_full(self) -> str:
        """The text with a line for every limit or variable, where `str` gives like ones of a long list one line."""
        return self._full_text or self._text

    def __str__(self) -> str:
        return self._text
