"""Supernodal Cholesky of a definite matrix with a thin border of the opposite sign."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparseqp._factor.cholmod import Factor
from sparseqp._types import Csc, Vector


class BorderedFactor:
    """Solves with [M B; Bᵀ −E] through M's factor and the small dense matrix E + BᵀM⁻¹B."""

    supernodal = True

    def __init__(self, lower: Csc, border: int, analyse: Callable[[Csc], Factor]) -> None:
        self._values, self._inner = lower.data, lower.rows - border
        row, column = lower.indices, lower.column_indices()
        inside = row < self._inner
        self._inside, self._outside = np.flatnonzero(inside), np.flatnonzero(~inside)
        self._place = (row[self._outside] - self._inner, column[self._outside])
        indptr = np.searchsorted(self._inside, lower.indptr[: self._inner + 1]).astype(np.int32)
        self._M = Csc(self._inner, indptr, row[inside], np.zeros(len(self._inside)))
        self._last_rows = np.zeros((border, lower.rows))
        self._factor = analyse(self._M)

    def refactor(self) -> bool:
        self._values.take(self._inside, out=self._M.data, mode="clip")
        if not self._factor.refactor():
            return False
        self._last_rows[self._place] = self._values[self._outside]
        Bt, corner = self._last_rows[:, : self._inner], self._last_rows[:, self._inner :]
        self._reach = self._factor.solve(Bt.T)
        try:
            # Reads the lower triangle only. einsum stays off NumPy's BLAS, whose threads would fight CHOLMOD's.
            self._root = np.linalg.inv(np.linalg.cholesky(np.einsum("ik,kj->ij", Bt, self._reach) - corner))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, rhs: Vector) -> Vector:
        head, tail = rhs[: self._inner], rhs[self._inner :]
        last = self._root.T @ (self._root @ (np.einsum("ki,k->i", self._reach, head) - tail))
        return np.concatenate([self._factor.solve(head) - np.einsum("ki,i->k", self._reach, last), last])
