"""CHOLMOD's analysis and its simplicial L D Lᵀ, through whichever scikit-sparse is installed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._linsolve.cost import Rates
from sparseqp._linsolve.protocol import Cost, Inertia, Purpose, Resources, Tolerances, inertia_of
from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import LARGEST_INDEX, Csc, Vector

if TYPE_CHECKING or hasattr(cholmod, "analyze"):
    from sparseqp._linsolve.cholmod.sksparse_04 import OUT_OF_MEMORY, Simplicial
else:
    from sparseqp._linsolve.cholmod.sksparse_05 import OUT_OF_MEMORY, Simplicial

SET_UP = Rates(8.3e-05, nodes=6e-08, entries=1.5e-08, nonzeros=9e-10)  # within 2.9 times
FACTOR = Rates(6e-06, nodes=5.4e-10, entries=3.9e-09, nonzeros=1.1e-08, flops=4.7e-10)  # within 1.6 times
SOLVE = Rates(3e-06, nodes=8.7e-09, nonzeros=9.9e-10)  # within 1.9 times
NO_MEMORY = "CHOLMOD ran out of memory; set memory_limit to be told beforehand"


def analysed(lower: Csc, ordering: str, wide: bool = False) -> Simplicial:
    """`wide` asks for 64-bit indices."""
    index: Any = np.int64 if wide else np.int32
    indices, indptr = lower.indices.astype(index, copy=False), lower.indptr.astype(index, copy=False)
    matrix = sp.csc_array((lower.data, indices, indptr), shape=(lower.rows, lower.rows))
    matrix.data = lower.data  # shared, though the constructor may copy a slice
    try:
        return Simplicial(matrix, ordering)
    except OUT_OF_MEMORY as error:
        raise MemoryError(NO_MEMORY) from error


class CholmodSolver:
    declines: ClassVar[tuple[Purpose, ...]] = ()
    permutes: ClassVar[bool] = False
    regularized = 0  # it replaces no pivot: a wrong sign fails the factorization

    @staticmethod
    def cost(fill: Fill) -> Cost:
        size = (16 if needs_wide_indices(fill) else 12) * (fill.nonzeros + fill.entries + fill.nodes)
        return Cost(SET_UP.seconds(fill), FACTOR.seconds(fill), SOLVE.seconds(fill), int(size))

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        self._factor = analysed(lower, "natural", needs_wide_indices(symbolic.fill))
        self._signs, self.vector = signs, np.empty(lower.rows)
        self._pivots: Vector | None = None

    def factor(self, deadline: float) -> bool:
        self._pivots = None
        try:
            self._pivots = self._factor.factorize()
        except cholmod.CholmodNotPositiveDefiniteError:  # a pivot is zero
            return False
        except OUT_OF_MEMORY as error:
            raise MemoryError(NO_MEMORY) from error
        return bool((self._pivots * self._signs > 0).all())

    def solve(self, tolerances: Tolerances | None) -> float:
        try:
            self.vector[:] = self._factor.solve(self.vector)
        except OUT_OF_MEMORY as error:
            raise MemoryError(NO_MEMORY) from error
        return 0.0

    def inertia(self) -> Inertia | None:
        return None if self._pivots is None else inertia_of(self._pivots)

    def close(self) -> None:
        """scikit-sparse frees the factor."""


def needs_wide_indices(fill: Fill) -> bool:
    """CHOLMOD allocates a little more than the nonzeros."""
    return 2 * fill.nonzeros > LARGEST_INDEX
