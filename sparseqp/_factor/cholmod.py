"""CHOLMOD's orderings, and its simplicial L D Lᵀ. This is the one file that imports scikit-sparse."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._factor.contract import Tally
from sparseqp._kernels.vectors import have_same_signs
from sparseqp._types import Csc, Indices, Vector

EXTENSION: str = cholmod.__file__


class _View(sp.csc_array):
    """What scikit-sparse reads of a matrix, sharing its values. SciPy's checks cost more than a small factorization."""

    shape: Any = None
    nnz: Any = None

    def __init__(self, lower: Csc, index: type) -> None:
        self.indptr, self.indices = lower.indptr.astype(index, copy=False), lower.indices.astype(index, copy=False)
        self.data, self.shape, self.nnz = lower.data, (lower.rows, lower.rows), len(lower.data)

    def sort_indices(self) -> None:
        """They are sorted."""


class CholmodFactor:
    """The analysis of a lower triangle, and its factor by columns. `wide` asks for 64-bit indices."""

    mended = 0  # it mends none: a wrong sign fails the factorization

    def __init__(self, lower: Csc, signs: Vector, ordering: str, tally: Tally, wide: bool = False) -> None:
        self._tally, self._matrix = tally, _View(lower, np.int64 if wide else np.int32)
        options = {"mode": "simplicial", "ordering_method": ordering, "use_long": wide}
        self._factor = self._call(lambda matrix: cholmod.analyze(matrix, **options), self._matrix)
        self.order: Indices = self._factor.P().astype(np.int32)
        self.signs, self.rhs = signs[self.order], np.empty(lower.rows)

    def refactor(self, deadline: float = math.inf) -> bool:
        try:
            self._call(self._factor.cholesky_inplace, self._matrix)
        except cholmod.CholmodNotPositiveDefiniteError:  # a pivot is zero
            return False
        return have_same_signs(self._factor.D(), self.signs)

    def solve(self) -> Vector:
        solution: Vector = self._call(self._factor.solve_A, self.rhs)
        return solution

    def _call(self, function: Callable[[Any], Any], argument: object) -> Any:
        start = perf_counter()
        try:
            return function(argument)
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError) as error:
            raise MemoryError("CHOLMOD ran out of memory; set memory_limit to be told beforehand") from error
        finally:
            self._tally.cholmod_seconds += perf_counter() - start
