"""The blocked kernel at its narrowest: strips of up to four columns, with no BLAS and next to no set-up."""

from __future__ import annotations

from time import perf_counter
from typing import ClassVar

from sparseqp._linsolve.cost import Rates
from sparseqp._linsolve.protocol import Cost, Inertia, OutOfTime, Purpose, Resources, Tolerances, inertia_of
from sparseqp._linsolve.strips.layout import Strips
from sparseqp._linsolve.strips.numeric import StripFactor
from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import Csc, Vector

SET_UP = Rates(1.5e-05, nodes=3.3e-08, entries=1.4e-08, nonzeros=2e-09, rows=3e-09)  # within 2.2 times
FACTOR = Rates(
    3.5e-07, nodes=3.9e-09, nonzeros=2.7e-09, flops=4.9e-11, panels=2.1e-09, rows=8e-09, multiplied=6.4e-10
)  # within 1.5 times
SOLVE = Rates(3e-07, nodes=3.7e-09, nonzeros=4.6e-10, panels=2.5e-09, rows=5.1e-10)  # within 1.6 times
# Bytes for a nonzero, with its share of the strips' zeros, rows and sources; for an entry of the matrix; for a column.
NONZERO_BYTES, MAP_BYTES, NODE_BYTES = 13, 16, 80
# A factorization is cut into pieces of about this many seconds, between which a run can stop.
PIECE_SECONDS = 0.05


class StripSolver:
    declines: ClassVar[tuple[Purpose, ...]] = ()
    permutes: ClassVar[bool] = True

    @staticmethod
    def cost(fill: Fill) -> Cost:
        size = NONZERO_BYTES * fill.nonzeros + MAP_BYTES * fill.entries + NODE_BYTES * fill.nodes
        return Cost(SET_UP.seconds(fill), FACTOR.seconds(fill), SOLVE.seconds(fill), int(size))

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        strips = Strips(lower, symbolic.order, symbolic.parent, symbolic.counts)
        self._factor, self._signs, self.regularized = StripFactor(lower, strips, signs), signs, 0
        self.vector, self.pieces = self._factor.x, 1 + int(FACTOR.seconds(symbolic.fill) / PIECE_SECONDS)

    def factor(self, deadline: float) -> bool:
        for step in range(3 * self.pieces):
            if self.pieces > 1 and perf_counter() > deadline:
                raise OutOfTime
            self.regularized = self._factor.factor(step, self.pieces)
        return self.regularized >= 0

    def solve(self, tolerances: Tolerances | None) -> float:
        self._factor.solve()
        return 0.0

    def inertia(self) -> Inertia | None:
        return None if self.regularized else inertia_of(self._signs)

    def close(self) -> None:
        """It holds only arrays."""
