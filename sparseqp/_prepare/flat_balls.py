"""Quadratic constraints that leave no room: ‖y‖² ≤ 0, with y = R x − c.

The gradient of one vanishes wherever it holds, so it has no multiplier, and the iteration would chase one to infinity.
It is solved as the cone (0, 0, y), whose rows have multipliers λ like any equations. Then x is moved so that y = −λ / z
for a large z. The constraint's own gradient, times z, is then −Rᵀλ, at the price of a violation of ‖y‖² / 2 and a gap
of ‖λ‖ ‖y‖. That answer is checked like any other.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._base.sparse import diagonal_and_radius
from sparseqp._rows.quadrics import Quadrics
from sparseqp._types import EPSILON, Csc, Indices, Mask, Vector

# A squared radius within this share of ‖c‖² is the rounding error of the data; and so is that share of a slope's terms.
NO_RADIUS = 16 * EPSILON
# ‖y‖ over the norm of its terms. For an optimum it balances the gap against the rounding error of y, which z magnifies.
# A proof has no gap to mind, and needs thirteen digits.
MOVE, PROOF_MOVE = EPSILON**0.5 / 2, 1e-2
# Where y has no terms, x moves by about this much.
LEAST_MOVE = EPSILON**2


class FlatBalls:
    def __init__(self, quadrics: Quadrics, R: Csc, owners: Indices, is_flat: Mask) -> None:
        """For the constraints that `is_flat` picks. `owners` has the constraint of each row of R."""
        self.is_flat, self.rows = is_flat, np.flatnonzero(is_flat[owners])
        self._quadrics, self._owners, self._R = quadrics, owners[self.rows], sp.csc_array(R.to_scipy()[self.rows])
        self._pivots = _pivots(self._R)
        self._upper = self._R[:, self._pivots].tocsr()
        self.centre = _solve(self._upper.T.tocsr(), -quadrics.q[self._pivots], lower=True)

    @classmethod
    def among(cls, quadrics: Quadrics, R: Csc, owners: Indices) -> FlatBalls | None:
        """Those with q = −Rᵀc and upper = −‖c‖² / 2, if there are any."""
        is_curved, is_sloped = np.diff(R.indptr) > 0, quadrics.largest(quadrics.q) > 0
        may_be = np.where(is_sloped, quadrics.upper < 0, quadrics.upper == 0) & (
            quadrics.sums(is_curved.astype(float)) > 0
        )
        if not (may_be := may_be & (quadrics.largest(quadrics.q * ~is_curved) == 0)).any():
            return None
        balls = cls(quadrics, R, owners, may_be)
        squares = balls._norms(balls.centre) ** 2
        stray = quadrics.largest(quadrics.q + balls._R.T @ balls.centre)
        is_flat = may_be & (np.abs(2 * quadrics.upper + squares) <= NO_RADIUS * squares)
        is_flat &= stray <= NO_RADIUS * quadrics.largest(abs(balls._R).T @ np.abs(balls.centre))
        return cls(quadrics, R, owners, is_flat) if is_flat.any() else None

    def settled(self, x: Vector, z: Vector, lam: Vector, is_proof: bool) -> tuple[Vector, Vector]:
        """x and z_quadratic, from those of the cones and the multipliers of all the rows of R."""
        quadrics, lam = self._quadrics, lam[self.rows]
        x = self._moved(x, self.centre - self._R @ x[quadrics.columns])
        terms = self._norms(abs(self._R) @ np.abs(x[quadrics.columns]))
        least = LEAST_MOVE * np.sqrt(np.abs(quadrics.sums(diagonal_and_radius(quadrics.P)[0])))
        reach, z = np.maximum((PROOF_MOVE if is_proof else MOVE) * terms, least), z.copy()
        z[self.is_flat] = self._norms(lam)[self.is_flat] / reach[self.is_flat]
        return self._moved(x, -lam / np.where(z > 0, z, np.inf)[self._owners]), z

    def _moved(self, x: Vector, change: Vector) -> Vector:
        """So that y changes by this much."""
        step = _solve(self._upper, change, lower=False)
        return x + np.bincount(self._quadrics.columns[self._pivots], step, len(x))

    def _norms(self, on_rows: Vector) -> Vector:
        return np.sqrt(np.bincount(self._owners, on_rows**2, len(self.is_flat)))


def _pivots(R: Any) -> Any:
    """Columns on which R is upper triangular: of those that end in each row, the one that it weighs most in."""
    R.sort_indices()
    filled = np.flatnonzero(np.diff(R.indptr))
    last = R.indptr[filled + 1] - 1
    weight = np.abs(R.data[last]) / np.maximum.reduceat(np.abs(R.data), R.indptr[filled])
    order = np.lexsort((-weight, R.indices[last]))
    return filled[order[np.searchsorted(R.indices[last][order], np.arange(R.shape[0]))]]


def _solve(triangle: Any, rhs: Vector, lower: bool) -> Vector:
    from scipy.sparse.linalg import spsolve_triangular

    return np.asarray(spsolve_triangular(triangle, rhs, lower=lower))
