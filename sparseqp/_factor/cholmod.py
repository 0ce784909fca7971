"""CHOLMOD's orderings, and its simplicial L D Lᵀ, through whichever scikit-sparse is installed."""

from __future__ import annotations

import math
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from sksparse import cholmod

from sparseqp._factor.contract import Tally
from sparseqp._factor.metis_signals import sigterm_left_alone
from sparseqp._factor.view import View
from sparseqp._kernels.vectors import have_same_signs
from sparseqp._types import Csc, Indices, Vector

if TYPE_CHECKING or hasattr(cholmod, "analyze"):
    from sparseqp._factor.sksparse_04 import OUT_OF_MEMORY, Simplicial
else:
    from sparseqp._factor.sksparse_05 import OUT_OF_MEMORY, Simplicial

NO_MEMORY = "CHOLMOD ran out of memory; set memory_limit to be told beforehand"


class CholmodFactor:
    """The analysis of a lower triangle, and its factor by columns. `wide` asks for 64-bit indices."""

    mended = 0  # it mends none: a wrong sign fails the factorization

    def __init__(self, lower: Csc, signs: Vector, ordering: str, tally: Tally, wide: bool = False) -> None:
        self._tally, matrix = tally, View(lower, np.int64 if wide else np.int32)
        start = perf_counter()
        try:
            if ordering == "metis":
                with sigterm_left_alone():
                    self._factor = Simplicial(matrix, ordering)
            else:
                self._factor = Simplicial(matrix, ordering)
        except OUT_OF_MEMORY as error:
            raise MemoryError(NO_MEMORY) from error
        finally:
            tally.cholmod_seconds += perf_counter() - start
        self.order: Indices = self._factor.order()
        self.signs, self.rhs = signs[self.order], np.empty(lower.rows)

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
