"""States curved constraints for a derivative, in rows that keep their digits at the optimum, as a solve would."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._base.sparse import multiply
from sparseqp._base.vectors import dot
from sparseqp._cones.interleaved import put_back
from sparseqp._cones.product import product_of
from sparseqp._fields import matrices_of
from sparseqp._prepare.boosts import Boosts, boosts_for
from sparseqp._prepare.conic import Conic
from sparseqp._prepare.prepared import Prepared
from sparseqp._result import Answer
from sparseqp._rows.cones import sorted_by_kind
from sparseqp._settings import Settings
from sparseqp._types import EPSILON, Vector

# A quadratic constraint whose gradient is this small a share of its terms is far from the origin for its size.
CANCELLED = 1e-3


class EvenCones:
    """`prepared` is of that statement. Changes of the user's limits map to its rows, and multipliers back."""

    def __init__(self, prepared: Prepared, answer: Answer, settings: Settings) -> None:
        assert prepared.conic
        problem, conic = prepared.problem, prepared.conic
        self._own = len(answer.z_cone)
        self._order = sorted_by_kind(problem.cones).rows if problem.cones else slice(None)
        heads = product_of(conic.cones).layout.heads
        self._heads = heads[heads >= self._own]
        even = self._boosted(conic, prepared, answer)
        if len(self._heads) and self._has_cancelled(even, answer):
            conic = Conic(problem, settings, conic, answer.x)
            even = self._boosted(conic, prepared, answer)
        # A constraint's first two rows differ by σ. If they do not, it is stated as equations, and `upper` has no part.
        sigmas = conic.g[self._heads] - conic.g[self._heads + 1]
        self._sigmas, self._size = np.where(sigmas > 0, sigmas, np.inf), len(conic.g)
        is_same = even is prepared.conic
        self.prepared = prepared if is_same else Prepared(problem, settings, prepared.system.tally, prepared, even)

    def _boosted(self, conic: Conic, prepared: Prepared, answer: Answer) -> Conic:
        problem, x, lam = prepared.problem, answer.x, -conic.join(answer)
        objective = max(abs(dot(problem.q, x)), dot(x, multiply(matrices_of(problem).P, x)))
        s = multiply(conic.F, x) + conic.g
        # A side that rounding has taken to 0, or past it, is as small as that rounding.
        cone = product_of(conic.cones)
        s, lam = (v + 2 * EPSILON * cone.layout.magnitudes(np.abs(v)) * cone.centre for v in (s, lam))
        self._boosts: Boosts | None = boosts_for(cone, conic.F, s, lam, objective) if objective else None
        return conic.boosted(self._boosts) if self._boosts else conic

    def _has_cancelled(self, conic: Conic, answer: Answer) -> bool:
        rows = np.arange(self._own, len(conic.g))
        starts = np.append(self._heads, len(conic.g)) - self._own
        weights = sp.csr_array((conic.join(answer)[rows], rows, starts), shape=(len(self._heads), len(conic.g)))
        F, x = conic.F.to_scipy(), np.abs(answer.x)
        return bool((abs(weights @ F) @ x < CANCELLED * (abs(weights) @ (abs(F) @ x))).any())

    def limits(self, of_quadratic: Vector, of_g: Vector) -> Vector:
        """The change of each row's lower limit, from those of `upper` and g."""
        shift = np.zeros(self._size)
        shift[: self._own] = of_g[self._order]
        shift[self._heads] = shift[self._heads + 1] = of_quadratic / self._sigmas
        return -(self._boosts.of(shift) if self._boosts else shift)

    def multipliers(self, w: Vector) -> tuple[Vector, Vector]:
        """The changes of z_quadratic and z_cone, by the transpose of that map."""
        lam = -(self._boosts.of(w) if self._boosts else w)
        return (lam[self._heads] + lam[self._heads + 1]) / self._sigmas, put_back(lam[: self._own], self._order)
