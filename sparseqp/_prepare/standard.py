"""The form that the methods work on: rows and variables alike are nodes with two limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._base.saddle import stack
from sparseqp._cones.protocol import Cone
from sparseqp._fields import matrices_of
from sparseqp._problem import Problem
from sparseqp._types import Mask, Saddle, Vector


class Standard(NamedTuple):
    """Minimise ½ xᵀP x + qᵀx subject to lower ≤ (x, C x) ≤ upper.

    An answer is x with one signed multiplier w for each node; for a user's problem, w = (z_box, y, z).
    The last rows may belong to `cones`: then C x − lower lies in those, and upper is infinite.
    """

    saddle: Saddle
    q: Vector
    lower: Vector
    upper: Vector
    cones: tuple[Cone, ...] = ()

    @property
    def linear_nodes(self) -> int:
        """The nodes before the cones' rows."""
        return len(self.lower) - sum(cone.size for cone in self.cones) if self.cones else len(self.lower)

    def with_vectors(self, q: Vector, lower: Vector, upper: Vector) -> Standard:
        return Standard(self.saddle, q, lower, upper, self.cones)

    def with_cones(self, g: Vector, cones: tuple[Cone, ...]) -> Standard:
        """The saddle has their rows already."""
        lower, upper = np.concatenate([self.lower, -g]), np.concatenate([self.upper, np.full(len(g), np.inf)])
        return Standard(self.saddle, self.q, lower, upper, cones)

    def is_equality(self) -> Mask:
        mask: Mask = self.lower == self.upper
        return mask


def standard_of(problem: Problem, saddle: Saddle | None = None) -> Standard:
    """Of its linear constraints. `saddle` spares stacking the matrices again where they have not changed."""
    if saddle is None:
        saddle = stack(*matrices_of(problem))
    lower = np.concatenate([problem.lb, problem.b, problem.h_lower])
    return Standard(saddle, problem.q, lower, np.concatenate([problem.ub, problem.b, problem.h]))


def split_multipliers(problem: Problem, w: Vector) -> tuple[Vector, Vector, Vector]:
    """(y, z, z_box) from one multiplier for each node."""
    n, rows = len(problem.q), len(problem.q) + len(problem.b)
    return w[n:rows], w[rows:], w[:n]


def recession(limits: Vector) -> Vector:
    """The limits on a direction along which these limits hold for ever."""
    return np.where(np.isfinite(limits), 0.0, limits)
