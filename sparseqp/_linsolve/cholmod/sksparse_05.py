"""The calls of scikit-sparse 0.5. `sksparse_04` has the same names."""

from __future__ import annotations

import ctypes

import numpy as np
from sksparse import cholmod

from sparseqp._linsolve.cholmod.native import symbol
from sparseqp._linsolve.cholmod.view import View
from sparseqp._types import Indices, Vector

OUT_OF_MEMORY = (cholmod.CholmodOutOfMemoryError, cholmod.CholmodOverflowError)
# The systems that cholmod_solve can solve, as cholmod.h numbers them.
CHOLMOD_A, CHOLMOD_D = 0, 6

_set_printf = symbol("SuiteSparse_config_printf_func_set") or (lambda _: None)
_PRINTF = None
if _get_printf := symbol("SuiteSparse_config_printf_func_get"):
    _get_printf.restype = ctypes.c_void_p
    _PRINTF = ctypes.c_void_p(_get_printf())


class Simplicial:
    def __init__(self, matrix: View, ordering: str) -> None:
        self._matrix = matrix
        # It refuses read-only arrays, though it writes to none. Those do not change, so a copy serves.
        arrays = (matrix.indptr, matrix.indices, matrix.data)
        matrix.indptr, matrix.indices, matrix.data = (each if each.flags.writeable else each.copy() for each in arrays)
        self._factor = cholmod.CholeskyFactor(matrix, lower=True, order=ordering, supernodal_mode="simplicial")

    def order(self) -> Indices:
        order: Indices = self._factor.perm.astype(np.int32)
        return order

    def factorize(self) -> Vector:
        """Returns a vector with the signs of the pivots."""
        try:
            _set_printf(None)  # CHOLMOD would report a zero pivot on standard output
            self._factor.factorize(self._matrix, ldl=True)
        finally:
            _set_printf(_PRINTF)
        # Their reciprocals: asking for D itself copies all of L.
        return self.solve(np.ones(self._matrix.shape[0]), CHOLMOD_D)

    def solve(self, rhs: Vector, system: int = CHOLMOD_A) -> Vector:
        # The public `solve` warns or raises when the pivots span a wide range, as they do near every solution.
        solution: Vector = self._factor._solve_dense(rhs[:, None], system)[:, 0]  # noqa: SLF001
        return solution
