"""The contract of a linear solver, as rank 0 keeps it for all the ranks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from threading import Event
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._linsolve.cost import Rates
from sparseqp._linsolve.protocol import Cost, Inertia, OutOfTime, Purpose, Resources, Tolerances
from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import Csc, Vector

# Rough, and for one rank. They choose only the form and the ordering, as this solver never competes with another.
SET_UP = Rates(1e-3, nodes=5e-7, entries=5e-8)
FACTOR = Rates(5e-4, nodes=5e-7, entries=5e-8, flops=4e-11, stored=1e-8)
SOLVE = Rates(2e-4, nodes=3e-7, stored=2e-9)
# The values of the factor, and an eighth as much for indices and fronts; and two copies of the matrix.
STORED_BYTES, ENTRY_BYTES = 9, 28


class MumpsSolver:
    declines: ClassVar[tuple[Purpose, ...]] = ()
    permutes: ClassVar[bool] = True
    regularized = 0  # it replaces no pivot: a wrong count of negative ones fails the factorization

    @staticmethod
    def cost(fill: Fill) -> Cost:
        size = int(STORED_BYTES * fill.stored + ENTRY_BYTES * fill.entries)
        return Cost(SET_UP.seconds(fill), FACTOR.seconds(fill), SOLVE.seconds(fill), size, is_spread=True)

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        from sparseqp._linsolve.mumps.ballast import with_ballast  # late, as few programs need them
        from sparseqp._linsolve.mumps.caller import CALLER
        from sparseqp._linsolve.mumps.ranks import current_ranks
        from sparseqp._linsolve.mumps.share import Matrix

        self._caller, self._ranks, self._values = CALLER, current_ranks(), lower.data
        self._key, self._expected = next(self._ranks.keys), int(np.count_nonzero(signs < 0))
        self._negative: int | None = None
        self.vector, self._given, self._interrupted = np.zeros(lower.rows), lower.data, Event()
        if not lower.rows:  # MUMPS refuses an empty matrix
            return
        numbers, places = np.arange(1, lower.rows + 1, dtype=np.int32), np.empty(lower.rows, np.int32)
        places[symbolic.order] = numbers
        rows, columns = np.add(lower.indices, 1, dtype=np.int32), numbers.repeat(np.diff(lower.indptr))
        matrix = Matrix(rows, columns, lower.data, places, self.vector)
        if self._ranks.size == 2:
            matrix = with_ballast(matrix, symbolic.fill.flops)
        self.vector, self._given = matrix.vector[: lower.rows], matrix.values[: len(lower.data)]
        try:
            self._call(self._ranks.open, resources.memory, resources.scratch, matrix)
        except KeyboardInterrupt:
            self.close()
            raise

    def factor(self, deadline: float) -> bool:
        self._negative = None
        if not largest(self._values) < inf:  # MUMPS takes NaN for a positive pivot
            return False
        self._given[:], is_cut_short = self._values, False  # NumPy skips a copy onto itself

        def is_cancelled() -> bool:
            nonlocal is_cut_short
            is_cut_short = self._interrupted.is_set() or perf_counter() > deadline
            return is_cut_short

        negative = self._call(self._ranks.factor, is_cancelled) if len(self.vector) else 0
        if is_cut_short:
            raise OutOfTime
        self._negative = negative
        return negative == self._expected

    def solve(self, tolerances: Tolerances | None) -> float:
        if len(self.vector):
            self._call(self._ranks.solve)
        return 0.0

    def inertia(self) -> Inertia | None:
        return None if self._negative is None else Inertia(len(self.vector) - self._negative, self._negative)

    def close(self) -> None:
        self._caller.finalize(partial(self._ranks.close, self._key))

    def _call(self, method: Callable[..., Any], *arguments: object) -> Any:
        self._interrupted.clear()
        return self._caller.call(partial(method, self._key, *arguments), self._interrupted)
