"""The blocked kernel at its narrowest: strips of up to four columns, with no BLAS and next to no set-up."""

from __future__ import annotations

import math
from time import perf_counter

from sparseqp._base.team import answer_signals
from sparseqp._linsolve.cost import predicted
from sparseqp._linsolve.protocol import OutOfTime, Tally
from sparseqp._linsolve.strips.layout import Strips
from sparseqp._linsolve.strips.numeric import StripFactor
from sparseqp._linsolve.symbolic import SymbolicFactor
from sparseqp._types import Csc, Vector

# A factorization is cut into pieces of about this many seconds, between which a run can stop.
PIECE_SECONDS = 0.05


class StripSolver:
    """The factor of a lower triangle in the order of a shape, for whatever values the triangle holds when asked."""

    regularized: int
    pieces: int
    _tally: Tally
    _columns: StripFactor

    def __init__(self, lower: Csc, signs: Vector, shape: SymbolicFactor, tally: Tally) -> None:
        start = perf_counter()
        strips = Strips(lower, shape.order, shape.parent, shape.counts)
        self._columns, self._tally, self.regularized = StripFactor(lower, strips, signs), tally, 0
        self.rhs, self.pieces = self._columns.x, 1 + int(predicted("columns factor", shape.fill) / PIECE_SECONDS)
        tally.blocked_seconds += perf_counter() - start

    def refactor(self, deadline: float = math.inf) -> bool:
        start = perf_counter()
        try:
            for step in range(3 * self.pieces):
                if self.pieces > 1:
                    answer_signals()
                    if perf_counter() > deadline:
                        raise OutOfTime
                self.regularized = self._columns.factor(step, self.pieces)
        finally:
            self._tally.blocked_seconds += perf_counter() - start
        return self.regularized >= 0

    def solve(self) -> Vector:
        start = perf_counter()
        self._columns.solve()
        self._tally.blocked_seconds += perf_counter() - start
        return self.rhs
