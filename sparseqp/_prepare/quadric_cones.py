"""Quadratic constraints as second-order cones, all at once.

About any point c, with RᵀR = P, a quadratic constraint says ‖y‖² ≤ 2 r, where y = R (x − c) and r is the room that its
tangent at c leaves. For any σ > 0 that is the cone

    (r / σ + σ / 2,  r / σ − σ / 2,  y).

Every c and σ give the same constraint, but with a rounding error that grows with σ² and with ‖y‖⁴ / σ².
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import diagonal_and_radius, multiply
from sparseqp._errors import NonConvexError
from sparseqp._kkt import ConvexityTest
from sparseqp._kkt.root import BlockRoots, Root
from sparseqp._prepare.flat_balls import FlatBalls
from sparseqp._result import Answer
from sparseqp._rows.quadratic import QuadraticConstraint, QuadraticConstraints, hessian_of
from sparseqp._rows.quadrics import Quadrics
from sparseqp._settings import Settings
from sparseqp._types import Csc, Indices, Mask, Vector

# About a guess at the answer, σ² is this share of the constraint's terms: far above their rounding, and costing none.
NEARBY = 1e-3


class Factors(NamedTuple):
    """The R of every constraint, on its slots."""

    R: Csc
    owners: Indices  # the constraint of each row, in order
    large: dict[QuadraticConstraint, Csc]  # those that are worth keeping while other constraints change

    @classmethod
    def of(cls, constraints: QuadraticConstraints, settings: Settings, earlier: QuadricCones | None) -> Factors:
        quadrics = constraints.stacked
        if earlier and _have_same_hessians(quadrics, earlier.quadrics):
            return earlier.factors
        roots, known = BlockRoots(quadrics.P, quadrics.starts), earlier.factors.large if earlier else {}
        for k in roots.unproved.tolist():
            if constraints[k] not in known:
                _require_convex(constraints, k, settings)
        large = {k: known.get(constraints[k]) or Root(quadrics.form(k).P).R for k in roots.large.tolist()}
        return cls(*roots.completed(large), {constraints[k]: R for k, R in large.items()})


class QuadricCones(NamedTuple):
    """With r = level − slopeᵀx and y = R x − centre. The slopes are on the slots. `flat` ones are (0, 0, y)."""

    quadrics: Quadrics
    factors: Factors
    sigma: Vector
    slope: Vector
    level: Vector
    centre: Vector
    flat: FlatBalls | None

    @classmethod
    def of(cls, constraints: QuadraticConstraints, settings: Settings, earlier: QuadricCones | None) -> QuadricCones:
        """About the origin, unless they are the earlier ones. σ is the size of an ellipsoid with the same diagonal."""
        quadrics = constraints.stacked
        if earlier and earlier.quadrics is quadrics:
            return earlier
        factors, diagonal, q = (
            Factors.of(constraints, settings, earlier),
            diagonal_and_radius(quadrics.P)[0],
            quadrics.q,
        )
        square = 2 * np.abs(quadrics.upper) + quadrics.sums(q * (q / np.where(diagonal > 0, diagonal, np.inf)))
        trace = quadrics.sums(diagonal)
        sigma = np.sqrt(np.where(square > 0, square, np.where(trace > 0, trace, 1.0)))
        flat = FlatBalls.among(quadrics, factors.R, factors.owners)
        return cls(quadrics, factors, sigma, q, quadrics.upper, np.zeros(factors.R.rows), flat)

    def about(self, x: Vector) -> QuadricCones:
        """The values and the gradients at x are the constraints' own, even where RᵀR is only near P."""
        quadrics, (local, Px) = self.quadrics, self.quadrics.at(x)
        slope, level = Px + quadrics.q, quadrics.upper + quadrics.sums(local * Px) / 2
        square = NEARBY * quadrics.sums(np.abs(local * slope)) + 2 * np.abs(level - quadrics.sums(local * slope))
        sigma = np.where(square > 0, np.sqrt(square), self.sigma)
        return self._replace(sigma=sigma, slope=slope, level=level, centre=multiply(self.factors.R, local), flat=None)

    def sizes(self) -> Indices:
        return (2 + np.bincount(self.factors.owners, minlength=len(self.sigma))).astype(np.int32)

    def rows(self) -> Csc:
        (heads, tails), quadrics, R = self._places(), self.quadrics, self.factors.R
        sloped = np.flatnonzero(self.slope * self._has_room()[quadrics.owners])
        owners, columns = quadrics.owners[sloped], quadrics.columns[sloped]
        side = -self.slope[sloped] / self.sigma[owners]
        rows = np.concatenate([heads[owners], heads[owners] + 1, tails[R.indices]])
        columns = np.concatenate([columns, columns, quadrics.columns[R.column_indices()]])
        shape = 2 * len(heads) + len(tails), quadrics.variables
        return inputs.matrix("q", sp.csc_array((np.concatenate([side, side, R.data]), (rows, columns)), shape=shape))

    def shift(self) -> Vector:
        middle, room = self.level / self.sigma, self._has_room()
        return self._laid(room * (middle + self.sigma / 2), room * (middle - self.sigma / 2), -self._centre())

    def multipliers(self, x: Vector, z: Vector) -> Vector:
        """Those of the cones that match the constraints' own, were they active at x."""
        (R, owners, _), z = self.factors, np.maximum(z, 0.0)
        y = multiply(R, x[self.quadrics.columns]) - self._centre()
        squares, room = np.bincount(owners, y * y, len(z)), self._has_room()
        middle = squares / (2 * self.sigma)
        first = np.where(room, middle + self.sigma / 2, np.sqrt(squares))
        return self._laid(z * first, z * room * (self.sigma / 2 - middle), -z[owners] * y)

    def settled(self, answer: Answer, w: Vector, is_proof: bool) -> Answer:
        """With multipliers for any flat balls, from the signed ones of the cones' rows."""
        if not self.flat:
            return answer
        x, z = self.flat.settled(answer.x, answer.z_quadratic, -w[self._places()[1]], is_proof)
        return answer._replace(x=x, z_quadratic=z)

    def _has_room(self) -> Mask:
        return ~self.flat.is_flat if self.flat else np.ones(len(self.sigma), bool)

    def _centre(self) -> Vector:
        centre = self.centre.copy()
        if self.flat:
            centre[self.flat.rows] = self.flat.centre
        return centre

    def _places(self) -> tuple[Indices, Indices]:
        """Among the rows of the cones: the first of each, and those of y."""
        sizes, owners = self.sizes(), self.factors.owners
        return sizes.cumsum(dtype=np.int32) - sizes, np.arange(len(owners), dtype=np.int32) + 2 * (owners + 1)

    def _laid(self, first: Vector, second: Vector, rest: Vector) -> Vector:
        (heads, tails), out = self._places(), np.empty(2 * len(first) + len(rest))
        out[heads], out[heads + 1], out[tails] = first, second, rest
        return out


def _have_same_hessians(new: Quadrics, old: Quadrics) -> bool:
    return (
        np.array_equal(new.starts, old.starts)
        and new.P.has_pattern_of(old.P)
        and np.array_equal(new.P.data, old.P.data)
    )


def _require_convex(constraints: QuadraticConstraints, k: int, settings: Settings) -> None:
    name = f"quadratic_constraints[{k}].P"
    try:
        ConvexityTest(settings).require(constraints.stacked.form(k).P, name)
        return
    except NonConvexError:
        pass  # Its message counts slots, so the test is run again on the variables.
    ConvexityTest(settings).require(hessian_of(constraints[k]), name)
