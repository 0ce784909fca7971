"""A deterministic test that a symmetric matrix is positive semidefinite, within a tolerance."""

from __future__ import annotations

import numpy as np

from sparseqp._base.saddle import restrict
from sparseqp._base.sparse import diagonal_and_radius
from sparseqp._base.vectors import largest
from sparseqp._errors import NonConvexError
from sparseqp._kkt.condensed import CondensedSolver
from sparseqp._kkt.forms import augmented
from sparseqp._kkt.plan import Planner
from sparseqp._linsolve.protocol import Inertia, Tally
from sparseqp._settings import DEFAULTS, Settings
from sparseqp._types import Csc, Saddle, indices_of

# An eigenvalue of the matrix scaled to a unit diagonal may be this negative: data printed to five digits do that.
CURVATURE_TOLERANCE = 1e-4
# A diagonal entry this far below the largest entry is rounding noise, whatever its sign.
NOISE = 1e-14
# So is one this far below 1, or below a largest entry that is less: eigenvalue routines, and CVXPY, allow as much.
LOOSE_NOISE = 1e-10


class ConvexityTest:
    """Passes a matrix that is diagonally dominant, or has only positive pivots, once its diagonal is raised a little.

    From the second matrix on, the analysis is kept for later ones of the same pattern. Most problems have only one,
    and its factor would be dead weight.
    """

    def __init__(self, settings: Settings = DEFAULTS) -> None:
        self._settings, self._reusable = settings, False
        self._last: tuple[Csc, CondensedSolver] | None = None

    def require(self, P: Csc, name: str = "P") -> None:
        (diagonal, radius), top = diagonal_and_radius(P), largest(P.data)
        shift = CURVATURE_TOLERANCE * np.abs(diagonal) + max(NOISE * top, LOOSE_NOISE * min(top, 1.0))
        raised = diagonal + shift
        if (raised >= radius).all():
            return
        advice = "if the objective is to be maximised negate it, otherwise shift or clip its eigenvalues"
        if raised[j := int(raised.argmin())] < 0:
            raise NonConvexError(f"the problem is not convex: {name}[{j}, {j}] is {diagonal[j]:g}; {advice}")
        coupled = indices_of(radius != 0)
        block = P if len(coupled) == P.rows else Csc(len(coupled), *restrict(P, coupled))
        condensed = self._solver_for(block)
        has_factor = condensed.factor(diagonal[coupled], shift[coupled], (0.0, 0.0), 0.0)
        if not has_factor or condensed.solver.inertia() != Inertia(block.rows, 0):
            raise NonConvexError(
                f"the problem is not convex: scaled to a unit diagonal, {name} has an eigenvalue below "
                f"{-CURVATURE_TOLERANCE:g}; {advice}"
            )

    def _solver_for(self, block: Csc) -> CondensedSolver:
        if self._last is not None and self._last[0].has_pattern_of(block):
            self._last[1].schur.load(block)
            return self._last[1]
        saddle, tally = Saddle(block, block.indptr[1:]), Tally()
        planner = Planner(saddle, self._settings, tally, np.ones(block.rows), "convexity")
        condensed = CondensedSolver(saddle, planner.analyse(augmented(saddle), "amd"), self._settings, tally)
        self._last, self._reusable = (block, condensed) if self._reusable else None, True
        return condensed
