"""CHOLMOD's analysis and its simplicial L D Lᵀ, through whichever scikit-sparse is installed."""

from __future__ import annotations

import math
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from sksparse import cholmod

from sparseqp._base.vectors import have_same_signs
from sparseqp._linsolve.cholmod.view import View
from sparseqp._linsolve.protocol import Tally
from sparseqp._types import Csc, Vector

if TYPE_CHECKING or hasattr(cholmod, "analyze"):
    from sparseqp._linsolve.cholmod.sksparse_04 import OUT_OF_MEMORY, Simplicial
else:
    from sparseqp._linsolve.cholmod.sksparse_05 import OUT_OF_MEMORY, Simplicial

NO_MEMORY = "CHOLMOD ran out of memory; set memory_limit to be told beforehand"


def analysed(lower: Csc, ordering: str, wide: bool = False) -> Simplicial:
    """`wide` asks for 64-bit indices."""
    try:
        return Simplicial(View(lower, np.int64 if wide else np.int32), ordering)
    except OUT_OF_MEMORY as error:
        raise MemoryError(NO_MEMORY) from error


class CholmodSolver:
    """The factor of a lower triangle, in its order of elimination, for whatever values it holds when asked."""

    regularized = 0  # it mends none: a wrong sign fails the factorization

    def __init__(self, lower: Csc, signs: Vector, tally: Tally, wide: bool = False) -> None:
        start = perf_counter()
        self._factor, self._tally = analysed(lower, "natural", wide), tally
        self.signs, self.rhs = signs, np.empty(lower.rows)
        tally.cholmod_seconds += perf_counter() - start

    def refactor(self, deadline: float = math.inf) -> bool:
        start = perf_counter()
        try:
            return have_same_signs(self._factor.factorize(), self.signs)
        except cholmod.CholmodNotPositiveDefiniteError:  # a pivot is zero
            return False
        except OUT_OF_MEMORY as error:
            raise MemoryError(NO_MEMORY) from error
        finally:
            self._tally.cholmod_seconds += perf_counter() - start

    def solve(self) -> Vector:
        start = perf_counter()
        try:
            return self._factor.solve(self.rhs)
        except OUT_OF_MEMORY as error:
            raise MemoryError(NO_MEMORY) from error
        finally:
            self._tally.cholmod_seconds += perf_counter() - start
