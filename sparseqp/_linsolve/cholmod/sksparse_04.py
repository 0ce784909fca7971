"""The calls of scikit-sparse 0.4. `sksparse_05` has the same names."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._linsolve.etree import elimination_tree
from sparseqp._types import Indices, Vector

OUT_OF_MEMORY = (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError)


class Simplicial:
    def __init__(self, matrix: sp.csc_array[np.float64], ordering: str) -> None:
        self._matrix, wide = matrix, matrix.indices.dtype.itemsize == 8
        self._factor = cholmod.analyze(matrix, mode="simplicial", ordering_method=ordering, use_long=wide)

    def tree(self) -> tuple[Indices, Indices, Vector]:
        """The order, the elimination tree and the column counts. This version reports only the first."""
        return elimination_tree(self._matrix.indptr, self._matrix.indices, self._factor.P().astype(np.int32))

    def factorize(self) -> Vector:
        """Returns a vector with the signs of the pivots."""
        self._factor.cholesky_inplace(self._matrix)
        pivots: Vector = self._factor.D()
        return pivots

    def solve(self, rhs: Vector) -> Vector:
        solution: Vector = self._factor.solve_A(rhs)
        return solution
