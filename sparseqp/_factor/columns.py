"""The blocked kernel at its narrowest: single columns, with no BLAS, no threads and next to no set-up."""

from __future__ import annotations

import math
from time import perf_counter

from sparseqp._factor.contract import Tally
from sparseqp._factor.shape import Shape
from sparseqp._kernels.columns import Columns
from sparseqp._types import Csc, Indices, Vector


class ColumnFactor:
    """The factor of a lower triangle under CHOLMOD's order, for whatever values the triangle holds when asked."""

    def __init__(self, lower: Csc, signs: Vector, order: Indices, shape: Shape, tally: Tally) -> None:
        start = perf_counter()
        self._columns, self._tally, self.mended = Columns(lower, order, shape.parent, shape.counts, signs), tally, 0
        self.rhs = self._columns.x
        tally.blocked_seconds += perf_counter() - start

    def refactor(self, deadline: float = math.inf) -> bool:
        start = perf_counter()
        self.mended = self._columns.factor()
        self._tally.blocked_seconds += perf_counter() - start
        return self.mended >= 0

    def solve(self) -> Vector:
        start = perf_counter()
        self._columns.solve()
        self._tally.blocked_seconds += perf_counter() - start
        return self.rhs
