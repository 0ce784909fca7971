"""A problem's cones and quadratic constraints as one block of rows: F x + g lies in second-order cones.

With RᵀR = P and r = upper − qᵀx, a quadratic constraint says ‖R x‖² ≤ 2 r. For any σ > 0 that is the cone

    (r / σ + σ / 2,  r / σ − σ / 2,  R x).

Every σ gives the same constraint, but only one near ‖R x‖ gives it without cancellation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._kernels.sparse import diagonal_and_radius, multiply
from sparseqp._kernels.vectors import dot
from sparseqp._kkt import ConvexityTest
from sparseqp._kkt.root import Root
from sparseqp._problem import Problem, QuadraticConstraint, hessian_of
from sparseqp._result import Answer
from sparseqp._rows.cones import Pieces, matrix_of, stacked_rows
from sparseqp._settings import Settings
from sparseqp._types import Csc, Vector

# A σ within this factor of ‖R x‖ costs under two digits.
BALANCED = 8.0


class Quadric(NamedTuple):
    """One quadratic constraint as a cone."""

    constraint: QuadraticConstraint
    R: Csc
    sigma: float

    @classmethod
    def of(cls, constraint: QuadraticConstraint) -> Quadric:
        """σ is guessed from the size of an ellipsoid with the same diagonal."""
        P, q = hessian_of(constraint), constraint.q
        diagonal = diagonal_and_radius(P)[0]
        is_curved = diagonal > 0
        square = 2 * abs(constraint.upper) + dot(q[is_curved], q[is_curved] / diagonal[is_curved])
        return cls(constraint, Root(P).R, math.sqrt(square or diagonal.sum() or 1.0))

    def balanced_at(self, x: Vector) -> Quadric:
        Rx = multiply(self.R, x)
        size = math.sqrt(max(dot(Rx, Rx), 2 * (self.constraint.upper - dot(self.constraint.q, x))))
        is_off = 0 < size < math.inf and not 1 / BALANCED < size / self.sigma < BALANCED
        return self._replace(sigma=size) if is_off else self

    def rows(self) -> list[Csc]:
        return [inputs.matrix("q", np.tile(-self.constraint.q / self.sigma, (2, 1))), self.R]

    def shift(self) -> Vector:
        middle = self.constraint.upper / self.sigma
        return np.concatenate([[middle + self.sigma / 2, middle - self.sigma / 2], np.zeros(self.R.rows)])

    def multipliers(self, x: Vector, z: float) -> Vector:
        """Those of the cone that match the constraint's own, were it active at x."""
        Rx = multiply(self.R, x)
        middle = dot(Rx, Rx) / (2 * self.sigma)
        normal: Vector = np.concatenate([[middle + self.sigma / 2, self.sigma / 2 - middle], -Rx])
        return max(z, 0.0) * normal


class Conic:
    """The user's cones come first. What `earlier` has of the same constraints is taken over, balanced at x if given."""

    F: Csc
    quadrics: list[Quadric]

    def __init__(self, problem: Problem, settings: Settings, earlier: Conic | None, x: Vector | None = None) -> None:
        known = {id(quadric.constraint): quadric for quadric in earlier.quadrics} if earlier else {}
        self.quadrics = [
            known.get(id(constraint)) or _checked(constraint, index, settings)
            for index, constraint in enumerate(problem.quadratic_constraints)
        ]
        if x is not None:
            self.quadrics = [quadric.balanced_at(x) for quadric in self.quadrics]
        own = [] if problem.cones is None else [problem.cones]
        self.sources: list[object] = [*map(matrix_of, own), *self.quadrics]
        if earlier and list(map(id, earlier.sources)) == list(map(id, self.sources)):
            self.F = earlier.F
        else:
            self.F = stacked_rows([*map(matrix_of, own), *(M for each in self.quadrics for M in each.rows())])
        self.g = np.concatenate([*(each.g for each in own), *(each.shift() for each in self.quadrics)])
        sizes = np.array([2 + each.R.rows for each in self.quadrics], np.int32)
        self.pieces = Pieces(np.concatenate([*(each.sizes for each in own), sizes]))
        self._heads = self.pieces.heads[self.pieces.count - len(self.quadrics) :]
        self._own_rows, self._sigmas = len(self.g) - sizes.sum(), np.array([each.sigma for each in self.quadrics])

    def is_balanced_at(self, x: Vector) -> bool:
        return all(quadric.balanced_at(x) is quadric for quadric in self.quadrics)

    def split(self, w: Vector) -> tuple[Vector, Vector]:
        """(z_quadratic, z_cone) from the signed multipliers of the rows."""
        return np.maximum(-(w[self._heads] + w[self._heads + 1]) / self._sigmas, 0.0), -w[: self._own_rows]

    def join(self, answer: Answer) -> Vector:
        pairs = zip(self.quadrics, answer.z_quadratic.tolist(), strict=True)
        return -np.concatenate([answer.z_cone, *(quadric.multipliers(answer.x, z) for quadric, z in pairs)])


def _checked(constraint: QuadraticConstraint, index: int, settings: Settings) -> Quadric:
    ConvexityTest(settings).require(hessian_of(constraint), f"quadratic_constraints[{index}].P")
    return Quadric.of(constraint)
