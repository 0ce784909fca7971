"""The form that the methods work on: rows and variables alike are nodes with two limits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sparseqp._base.elements import (
    joined,
    part,
)
from sparseqp._base.saddle import stack
from sparseqp._errors import InvalidProblem
from sparseqp._fields import matrices_of
from sparseqp._problem import Problem
from sparseqp._rows.cones import ConeLayout
from sparseqp._types import LARGEST_INDEX, Csc, Mask, Saddle, Vector


@dataclass
class Standard:
    """Minimise ½ xᵀP x + qᵀx subject to lower ≤ (x, C x) ≤ upper.

    An answer is x with one signed multiplier w for each node; for a user's problem, w = (z_box, y, z).
    The last rows may belong to `cones`: then C x − lower lies in those, and upper is infinite.
    """

    saddle: Saddle
    q: Vector
    lower: Vector
    upper: Vector
    cones: ConeLayout | None = None

    def with_vectors(self, q: Vector, lower: Vector, upper: Vector) -> Standard:
        return Standard(self.saddle, q, lower, upper, self.cones)

    def with_cones(self, g: Vector, cones: ConeLayout) -> Standard:
        """The saddle has their rows already."""
        lower, upper = np.concatenate([self.lower, -g]), np.concatenate([self.upper, np.full(len(g), np.inf)])
        return Standard(self.saddle, self.q, lower, upper, cones)

    def is_equality(self) -> Mask:
        mask: Mask = self.lower == self.upper
        return mask


def standard_of(problem: Problem, saddle: Saddle | None = None) -> Standard:
    """Of its linear constraints. `saddle` spares stacking the matrices again where they have not changed."""
    if saddle is None:
        P, A, G = matrices_of(problem)
        saddle = stacked(P, A, G)
    lower, upper = joined(problem.lb, problem.b, problem.h_lower), joined(problem.ub, problem.b, problem.h)
    return Standard(saddle, problem.q, lower, upper)


def stacked(P: Csc, A: Csc, G: Csc) -> Saddle:
    size, entries = P.rows + A.rows + G.rows, len(P.data) + 2 * (len(A.data) + len(G.data))
    if max(size, entries) > LARGEST_INDEX:
        raise InvalidProblem(f"the KKT matrix has {size} rows and {entries} nonzeros; the limit is {LARGEST_INDEX}")
    indptr, indices, data, split = stack(P, A, G)
    return Saddle(Csc(size, indptr, indices, data), split)


def split_multipliers(problem: Problem, w: Vector) -> tuple[Vector, Vector, Vector]:
    """(y, z, z_box) from one multiplier for each node."""
    n, rows = len(problem.q), len(problem.q) + len(problem.b)
    return part(w, n, rows), part(w, rows, len(w)), part(w, 0, n)


def cone(limits: Vector) -> Vector:
    """The limits on a direction along which these limits hold for ever."""
    return np.where(np.isfinite(limits), 0.0, limits)
