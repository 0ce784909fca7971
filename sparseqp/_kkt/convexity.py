"""A cheap deterministic test that a symmetric matrix is positive semidefinite, within a tolerance."""

from __future__ import annotations

import numpy as np

from sparseqp._base.blas import cholesky_diagonal
from sparseqp._base.elements import (
    indices_of,
    zeros,
)
from sparseqp._base.saddle import restrict
from sparseqp._base.sparse import diagonal_and_radius, to_dense
from sparseqp._base.vectors import largest, violation
from sparseqp._errors import NonConvexError
from sparseqp._kkt.direct import DirectSolver
from sparseqp._kkt.envelope import envelope_size, has_cholesky_factor
from sparseqp._kkt.forms import augmented
from sparseqp._kkt.plan import Planner
from sparseqp._linsolve.protocol import Tally
from sparseqp._settings import DEFAULTS, Settings
from sparseqp._types import Csc, Saddle, Vector

# An eigenvalue of the matrix scaled to a unit diagonal may be this negative: data printed to five digits do that.
CURVATURE_TOLERANCE = 1e-4
# A diagonal entry this far below the largest entry is rounding noise, whatever its sign.
NOISE = 1e-14
# So is one this far below 1, or below a largest entry that is less: eigenvalue routines, and CVXPY, allow as much.
LOOSE_NOISE = 1e-10
# A matrix this small, or with this share of nonzeros, is factored as a dense one, with no analysis.
SMALL, DENSE_SHARE = 64, 0.5
# Ordering a matrix, or calling LAPACK, takes as long as so many multiply-adds within the envelope, and so many more for
# each row. An entry of the envelope costs this many besides.
FREE_PRODUCTS, PRODUCTS_PER_ROW, PRODUCTS_PER_ENTRY = 1e6, 2000, 40


class ConvexityTest:
    """Passes a matrix that is diagonally dominant, or has a Cholesky factor once its diagonal is raised a little.

    From the second matrix on, the analysis is kept for later ones of the same pattern. Most problems have only one,
    and its factor would be dead weight.
    """

    def __init__(self, settings: Settings = DEFAULTS) -> None:
        self._settings, self._reusable = settings, False
        self._last: tuple[Csc, DirectSolver] | None = None

    def require(self, P: Csc, name: str = "P") -> None:
        (diagonal, radius), top = diagonal_and_radius(P), largest(P.data)
        if not violation(radius, zeros(len(radius)), diagonal):
            return
        noise = max(NOISE * top, LOOSE_NOISE * min(top, 1.0))
        if _suits_envelope(P) and has_cholesky_factor(P, CURVATURE_TOLERANCE, noise):
            return
        shift = CURVATURE_TOLERANCE * np.abs(diagonal) + noise
        raised = diagonal + shift
        if (raised >= radius).all():
            return
        advice = "if the objective is to be maximised negate it, otherwise shift or clip its eigenvalues"
        if raised[j := int(raised.argmin())] < 0:
            raise NonConvexError(f"the problem is not convex: {name}[{j}, {j}] is {diagonal[j]:g}; {advice}")
        coupled = indices_of(radius != 0)
        block = P if len(coupled) == P.rows else Csc(len(coupled), *restrict(P, coupled))
        if not self._is_definite(block, diagonal[coupled], shift[coupled], noise):
            raise NonConvexError(
                f"the problem is not convex: scaled to a unit diagonal, {name} has an eigenvalue below "
                f"{-CURVATURE_TOLERANCE:g}; {advice}"
            )

    def _is_definite(self, block: Csc, diagonal: Vector, shift: Vector, noise: float) -> bool:
        if _suits_envelope(block):
            return has_cholesky_factor(block, CURVATURE_TOLERANCE, noise)
        if suits_dense_factor(block.rows, len(block.data)):
            return _has_dense_factor(block, shift)
        solver = self._solver_for(block)
        return solver.factor(diagonal, shift, (0.0, 0.0), 0.0) and not solver.numeric.regularized

    def _solver_for(self, block: Csc) -> DirectSolver:
        if self._last is not None and self._last[0].has_pattern_of(block):
            self._last[1].schur.load(block)
            return self._last[1]
        saddle, tally = Saddle(block, block.indptr[1:]), Tally()
        plan = Planner(saddle, self._settings, tally, np.ones(block.rows), is_used_once=True).analyse(
            augmented(saddle), "amd"
        )
        solver = DirectSolver(saddle, plan, self._settings, tally)
        self._last, self._reusable = (block, solver) if self._reusable else None, True
        return solver


def suits_dense_factor(size: int, nonzeros: int) -> bool:
    return size <= SMALL or nonzeros >= DENSE_SHARE * size**2


def _has_dense_factor(block: Csc, shift: Vector) -> bool:
    dense = to_dense(block)
    dense.flat[:: block.rows + 1] += shift
    pivots = cholesky_diagonal(dense)
    return pivots is not None and largest(pivots) < np.inf


def _suits_envelope(P: Csc) -> bool:
    entries, products = envelope_size(P)
    return products + PRODUCTS_PER_ENTRY * entries <= FREE_PRODUCTS + PRODUCTS_PER_ROW * P.rows
