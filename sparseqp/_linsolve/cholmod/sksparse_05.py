"""The calls of scikit-sparse 0.5. `sksparse_04` has the same names."""

from __future__ import annotations

import warnings

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._types import Indices, Vector

OUT_OF_MEMORY = (cholmod.CholmodOutOfMemoryError, cholmod.CholmodOverflowError)


class Simplicial:
    def __init__(self, matrix: sp.csc_array[np.float64], ordering: str) -> None:
        # It refuses read-only arrays, though it writes to none. Those do not change, so a copy serves.
        matrix.indptr, matrix.indices = (np.require(each, requirements="W") for each in (matrix.indptr, matrix.indices))
        matrix.data = np.require(matrix.data, requirements="W")
        self._matrix, self._values = matrix, matrix.data
        self._factor = cholmod.CholeskyFactor(matrix, lower=True, order=ordering, supernodal_mode="simplicial")

    def tree(self) -> tuple[Indices, Indices, Vector]:
        """The order, the elimination tree and the column counts."""
        order, entries = self._factor.perm.astype(np.int32), self._matrix.tocoo()
        rank = np.argsort(order).astype(np.int32)
        ends = rank[entries.row], rank[entries.col]
        upper = sp.csc_array((np.ones(entries.nnz), (np.minimum(*ends), np.maximum(*ends))), shape=entries.shape)
        return order, cholmod.etree(upper).astype(np.int32), self._factor.colcount.astype(np.float64)

    def factorize(self) -> Vector:
        """Returns a vector with the signs of the pivots: their reciprocals, as asking for D copies all of L."""
        self._matrix.data = self._values  # its checks of the matrix may have left a copy there
        self._factor.factorize(self._matrix, ldl=True)
        return self.solve(np.ones(self._matrix.shape[0]), "D")

    def solve(self, rhs: Vector, system: str = "A") -> Vector:
        # The pivots span a wide range near every solution. Unlike `catch_warnings`, this suits several threads.
        warnings.filterwarnings("ignore", "Matrix is nearly singular", cholmod.CholmodWarning, __name__)
        solution: Vector = self._factor.solve(rhs, system=system)
        return solution
