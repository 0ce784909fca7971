"""What `Solver.derivative` and `Solver.adjoint` return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from sparseqp._rows.quadratic import QuadraticConstraint
from sparseqp._types import Sparse, Vector

Item = TypeVar("Item")


class _FourParts(NamedTuple):
    x: Vector
    y: Vector
    z: Vector
    z_box: Vector


class Derivative(_FourParts):
    """How the solution moves. It unpacks to x, y, z and z_box. For many directions, each part has a row for each."""

    z_quadratic: Vector = np.empty(0)
    z_cone: Vector = np.empty(0)
    is_degenerate: bool = False  # if so, the solution need not have a derivative here


@dataclass(frozen=True, kw_only=True, eq=False)
class Gradients:
    """The gradient of a loss in each part of the data.

    That of a matrix has the matrix's pattern, or every entry if it was given dense. That of P is symmetric.
    For many losses, a vector has a row for each, and anything else is a sequence with an item for each.
    """

    P: Sparse
    q: Vector
    G: Sparse
    h: Vector
    h_lower: Vector
    A: Sparse
    b: Vector
    lb: Vector
    ub: Vector
    F: Sparse | None = None  # of the cones, if there are any
    g: Vector = field(default_factory=lambda: np.empty(0))
    upper: Vector = field(default_factory=lambda: np.empty(0))  # of all quadratic constraints
    quadratic_constraints: Sequence[QuadraticConstraint] = ()  # each holds the gradients in its P, q and upper
    is_degenerate: bool = False

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"g": np.empty(0), "upper": np.empty(0)} | state)  # older pickles have none


class OnDemand(Sequence[Item]):
    """Items that are computed as they are read, as all of them together may not fit in memory."""

    def __init__(self, item: Callable[[int], Item], count: int) -> None:
        self._item, self._numbers = item, range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        numbers = self._numbers[index]
        return list(map(self._item, numbers)) if isinstance(numbers, range) else self._item(numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self)} items, computed on demand>"
