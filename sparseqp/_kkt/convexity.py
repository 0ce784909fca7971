"""A deterministic test that a symmetric matrix is positive semidefinite, within a tolerance."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from sparseqp._base.saddle import restrict
from sparseqp._base.sparse import diagonal_and_radius
from sparseqp._base.vectors import largest
from sparseqp._errors import NonConvexError
from sparseqp._kkt.auto import SLOW_FACTOR
from sparseqp._kkt.budget import budget_for, fits
from sparseqp._kkt.condensed import CondensedSolver
from sparseqp._kkt.curvature import finds_negative_curvature
from sparseqp._kkt.forms import augmented
from sparseqp._kkt.plan import Plan, Planner
from sparseqp._linsolve.protocol import Inertia, Tally
from sparseqp._linsolve.registry import bounded_kernels
from sparseqp._settings import DEFAULTS, Settings
from sparseqp._types import Csc, Saddle, Vector, indices_of

# An eigenvalue of the matrix scaled to a unit diagonal may be this negative: data printed to five digits do that.
CURVATURE_TOLERANCE = 1e-4
# A diagonal entry this far below the largest entry is rounding noise, whatever its sign.
NOISE = 1e-14
# So is one this far below 1, or below a largest entry that is less: eigenvalue routines, and CVXPY, allow as much.
LOOSE_NOISE = 1e-10

ADVICE = "if the objective is to be maximised negate it, otherwise shift or clip its eigenvalues"


class ConvexityTest:
    """Passes a matrix that is diagonally dominant, or has only positive pivots, once its diagonal is raised a little.

    From the second matrix on, the analysis is kept for later ones of the same pattern. Most problems have only one,
    and its factor would be dead weight. Where no factor is to be had, it passes one in which a search finds no fault.
    """

    def __init__(self, settings: Settings = DEFAULTS, deadline: float = inf) -> None:
        """Past the `deadline`, by `perf_counter`, a test that needs a factor raises `OutOfTime`."""
        self._settings, self._reusable, self._tally = settings, False, Tally(set_up_deadline=deadline)
        self._last: tuple[Csc, CondensedSolver] | None = None

    def require(self, P: Csc, name: str = "P") -> None:
        if postponed := self.begin(P, name):
            postponed(True)

    def begin(self, P: Csc, name: str = "P") -> Callable[[bool], None] | None:
        """The test, unless its factor is slow. Then the rest is returned, to be told whether the solve has a factor."""
        (diagonal, radius), top = diagonal_and_radius(P), largest(P.data)
        shift = CURVATURE_TOLERANCE * np.abs(diagonal) + max(NOISE * top, LOOSE_NOISE * min(top, 1.0))
        raised = diagonal + shift
        if (raised >= radius).all():
            return None
        if raised[j := int(raised.argmin())] < 0:
            raise NonConvexError(f"the problem is not convex: {name}[{j}, {j}] is {diagonal[j]:g}; {ADVICE}")
        coupled = indices_of(radius != 0)
        block = P if len(coupled) == P.rows else Csc(len(coupled), *restrict(P, coupled))
        saddle, diagonal, shift = Saddle(block, block.indptr[1:]), diagonal[coupled], shift[coupled]
        if self._last is not None and self._last[0].has_pattern_of(block):
            self._last[1].schur.load(block)
            _require(self._has_positive_pivots(self._last[1], diagonal, shift), name)
            return None
        plan = Planner(saddle, self._settings, self._tally, np.ones(block.rows), "convexity").analyse(
            augmented(saddle), "amd"
        )
        finish = partial(self._finish, saddle, diagonal, shift, name, plan)
        if self._settings.kernel == "auto" and plan.choice.cost.factor > SLOW_FACTOR:
            return finish
        finish(True)
        return None

    def _finish(self, saddle: Saddle, diagonal: Vector, shift: Vector, name: str, plan: Plan, may_factor: bool) -> None:
        if not (may_factor and self._allows(saddle.K, diagonal, plan)):
            _require(not finds_negative_curvature(saddle, diagonal, shift), name)
            return
        condensed = CondensedSolver(saddle, plan, self._settings, self._tally)
        self._last, self._reusable = (saddle.K, condensed) if self._reusable else None, True
        _require(self._has_positive_pivots(condensed, diagonal, shift), name)

    def _allows(self, block: Csc, diagonal: Vector, plan: Plan) -> bool:
        """A kernel that was named for its complete factor gets one, or a `MemoryLimitError`."""
        settings, has_room = self._settings, fits(plan.choice.cost.bytes, self._settings)
        if settings.kernel in bounded_kernels():
            return has_room and plan.symbolic.fill.nonzeros <= budget_for(block, diagonal, settings).nonzeros
        return has_room or settings.kernel != "auto"

    def _has_positive_pivots(self, condensed: CondensedSolver, diagonal: Vector, shift: Vector) -> bool:
        is_factored = condensed.factor(diagonal, shift, (0.0, 0.0), 0.0, self._tally.set_up_deadline)
        return is_factored and condensed.solver.inertia() == Inertia(len(shift), 0)


def _require(is_convex: bool, name: str) -> None:
    if not is_convex:
        raise NonConvexError(
            f"the problem is not convex: scaled to a unit diagonal, {name} has an eigenvalue below "
            f"{-CURVATURE_TOLERANCE:g}; {ADVICE}"
        )
