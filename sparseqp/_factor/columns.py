"""The blocked kernel at its narrowest: strips of up to four columns, with no BLAS and next to no set-up."""

from __future__ import annotations

import math
from time import perf_counter

from sparseqp._factor.contract import Tally
from sparseqp._factor.shape import Shape
from sparseqp._kernels.columns import Columns
from sparseqp._kernels.strips import Strips
from sparseqp._types import Csc, Vector


class ColumnFactor:
    """The factor of a lower triangle in the order of a shape, for whatever values the triangle holds when asked."""

    mended: int
    _tally: Tally
    _columns: Columns

    def __init__(self, lower: Csc, signs: Vector, shape: Shape, tally: Tally) -> None:
        start = perf_counter()
        strips = Strips(lower, shape.order, shape.parent, shape.counts)
        self._columns, self._tally, self.mended = Columns(lower, strips, signs), tally, 0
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
