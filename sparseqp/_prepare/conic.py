"""A problem's cones and quadratic constraints as one block of rows: F x + g lies in a product of cones.

About any point c, with RᵀR = P, a quadratic constraint says ‖y‖² ≤ 2 r, where y = R (x − c) and r is the room that its
tangent at c leaves. For any σ > 0 that is the cone

    (r / σ + σ / 2,  r / σ − σ / 2,  y).

Every c and σ give the same constraint, but with a rounding error that grows with σ² and with ‖y‖⁴ / σ².
"""

from __future__ import annotations

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import diagonal_and_radius, multiply
from sparseqp._base.vectors import dot
from sparseqp._checks.entries import term_sizes
from sparseqp._cones.interleaved import put_back
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import Cone
from sparseqp._cones.second_order import SecondOrder
from sparseqp._kkt import ConvexityTest
from sparseqp._kkt.root import Root
from sparseqp._prepare.boosts import Boosts
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import sorted_by_kind, stacked_rows
from sparseqp._rows.quadratic import QuadraticConstraint, hessian_of
from sparseqp._settings import Settings
from sparseqp._types import Csc, Indices, Vector

# About a guess at the answer, σ² is this share of the constraint's terms: far above their rounding, and costing none.
NEARBY = 1e-3


class Quadric(NamedTuple):
    """One quadratic constraint as a cone, with r = level − slopeᵀx and y = R x − centre."""

    constraint: QuadraticConstraint
    R: Csc
    sigma: float
    slope: Vector
    level: float
    centre: Vector

    @classmethod
    def of(cls, constraint: QuadraticConstraint) -> Quadric:
        """About the origin. σ is guessed from the size of an ellipsoid with the same diagonal."""
        P, q = hessian_of(constraint), constraint.q
        diagonal, R = diagonal_and_radius(P)[0], Root(P).R
        is_curved = diagonal > 0
        square = 2 * abs(constraint.upper) + dot(q[is_curved], q[is_curved] / diagonal[is_curved])
        return cls(constraint, R, math.sqrt(square or diagonal.sum() or 1.0), q, constraint.upper, np.zeros(R.rows))

    def about(self, x: Vector) -> Quadric:
        """The value and the gradient at x are the constraint's own, even where RᵀR is only near its P."""
        constraint, Px = self.constraint, multiply(hessian_of(self.constraint), x)
        slope, level = Px + constraint.q, constraint.upper + dot(x, Px) / 2
        square = NEARBY * dot(np.abs(x), np.abs(slope)) + 2 * abs(level - dot(slope, x))
        return Quadric(constraint, self.R, math.sqrt(square) or self.sigma, slope, level, multiply(self.R, x))

    def rows(self) -> list[Csc]:
        return [inputs.matrix("q", np.tile(-self.slope / self.sigma, (2, 1))), self.R]

    def shift(self) -> Vector:
        middle = self.level / self.sigma
        return np.concatenate([[middle + self.sigma / 2, middle - self.sigma / 2], -self.centre])

    def multipliers(self, x: Vector, z: float) -> Vector:
        """Those of the cone that match the constraint's own, were it active at x."""
        y = multiply(self.R, x) - self.centre
        middle = dot(y, y) / (2 * self.sigma)
        normal: Vector = np.concatenate([[middle + self.sigma / 2, self.sigma / 2 - middle], -y])
        return max(z, 0.0) * normal


class Conic:
    """The user's cones come first, by kind. Factors of `earlier` are taken over, and stated about any given x."""

    F: Csc
    _boosts: tuple[Boosts, ...] = ()  # of the user's cones, in order
    quadrics: list[Quadric]

    def __init__(self, problem: Problem, settings: Settings, earlier: Conic | None, x: Vector | None = None) -> None:
        known = {id(quadric.constraint): quadric for quadric in earlier.quadrics} if earlier else {}
        self.quadrics = [
            known.get(id(constraint)) or _checked(constraint, index, settings)
            for index, constraint in enumerate(problem.quadratic_constraints)
        ]
        if x is not None:
            self.quadrics = [quadric.about(x) for quadric in self.quadrics]
        own = [] if problem.cones is None else [sorted_by_kind(problem.cones)]
        self.units = np.ones(len(problem.q))  # in which the variables keep the entries that they had before any boost
        self.sources: list[object] = [*(block.F for block in own), *self.quadrics]
        if earlier and list(map(id, earlier.sources)) == list(map(id, self.sources)):
            self.F = earlier.F
        else:
            self.F = stacked_rows([*(block.F for block in own), *(M for each in self.quadrics for M in each.rows())])
        self.g = np.concatenate([*(each.g for each in own), *(each.shift() for each in self.quadrics)])
        sizes = np.array([2 + each.R.rows for each in self.quadrics], np.int32)
        self.cones = _followed_by(own[0].factors if own else (), sizes)
        self._heads, self._order = len(self.g) - sizes[::-1].cumsum()[::-1], own[0].rows if own else slice(None)
        self._own_rows, self._sigmas = len(self.g) - sizes.sum(), np.array([each.sigma for each in self.quadrics])

    def boosted(self, boosts: Boosts) -> Conic:
        """The same constraints in other rows. For a quadratic one, that is another σ."""
        new, own = copy(self), boosts.where(boosts.heads < self._own_rows)
        new.F, new.g, new.sources = boosts.of_matrix(self.F), boosts.of(self.g), []
        before, after = np.empty((2, len(self.units)))
        term_sizes(self.F, factors := np.ones(len(self.g)), before)
        term_sizes(new.F, factors, after)
        new.units = self.units * np.where(after > 0, before / after, 1.0)
        factors[boosts.heads] = boosts.factors
        new._boosts, new._sigmas = (*self._boosts, own), self._sigmas * factors[self._heads]
        new.quadrics = [each._replace(sigma=sigma) for each, sigma in zip(self.quadrics, new._sigmas, strict=True)]
        return new

    def has_cones_of(self, other: Conic) -> bool:
        return len(self.cones) == len(other.cones) and all(
            type(own) is type(cone) and np.array_equal(own.layout.sizes, cone.layout.sizes)
            for own, cone in zip(self.cones, other.cones, strict=True)
        )

    def split(self, w: Vector) -> tuple[Vector, Vector]:
        """(z_quadratic, z_cone) from the signed multipliers of the rows."""
        z_cone = -w[: self._own_rows]
        for boosts in reversed(self._boosts):
            z_cone = boosts.of(z_cone)
        return np.maximum(-(w[self._heads] + w[self._heads + 1]) / self._sigmas, 0.0), put_back(z_cone, self._order)

    def join(self, answer: Answer) -> Vector:
        pairs = zip(self.quadrics, answer.z_quadratic.tolist(), strict=True)
        z_cone = answer.z_cone[self._order]
        for boosts in self._boosts:
            z_cone = boosts.of(z_cone, -1)
        return -np.concatenate([z_cone, *(quadric.multipliers(answer.x, z) for quadric, z in pairs)])


def _followed_by(cones: tuple[Cone, ...], sizes: Indices) -> tuple[Cone, ...]:
    """By second-order cones of these sizes, which join any that end the product."""
    if cones and isinstance(cones[-1], SecondOrder):
        cones, sizes = cones[:-1], np.concatenate([cones[-1].layout.sizes, sizes])
    return (*cones, SecondOrder(ConeLayout(sizes))) if len(sizes) else cones


def _checked(constraint: QuadraticConstraint, index: int, settings: Settings) -> Quadric:
    ConvexityTest(settings).require(hessian_of(constraint), f"quadratic_constraints[{index}].P")
    return Quadric.of(constraint)
