"""The calls of scikit-sparse 0.4. `sksparse_05` has the same names."""

from __future__ import annotations

import numpy as np
from sksparse import cholmod

from sparseqp._linsolve.cholmod.view import View
from sparseqp._types import Indices, Vector

OUT_OF_MEMORY = (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError)


class Simplicial:
    def __init__(self, matrix: View, ordering: str) -> None:
        self._matrix, wide = matrix, matrix.indices.dtype == np.int64
        self._factor = cholmod.analyze(matrix, mode="simplicial", ordering_method=ordering, use_long=wide)

    def order(self) -> Indices:
        order: Indices = self._factor.P().astype(np.int32)
        return order

    def factorize(self) -> Vector:
        """Returns a vector with the signs of the pivots."""
        self._factor.cholesky_inplace(self._matrix)
        pivots: Vector = self._factor.D()
        return pivots

    def solve(self, rhs: Vector) -> Vector:
        solution: Vector = self._factor.solve_A(rhs)
        return solution
