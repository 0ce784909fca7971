"""All limits of a problem in one list, so that a set of them is one vector of weights.

The order is equalities, inequalities, bounds, cones, quadratic constraints. A positive weight picks the upper side,
a negative weight the lower side, and zero neither. A cone's weight is the height of its multipliers.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._base.sparse import multiply
from sparseqp._cones.layout import ConeLayout
from sparseqp._explain.explanation import Kind, Limit, Side
from sparseqp._fields import matrices_of, quadrics_of
from sparseqp._problem import Problem
from sparseqp._result import Answer, Result
from sparseqp._rows.cones import Cones, blocks_of, restated
from sparseqp._types import Sparse, Vector


class Limits:
    def __init__(self, problem: Problem) -> None:
        p = self.problem = problem
        self.first_bound = len(p.b) + len(p.h)
        cones = self.cones = Cones(sp.csc_array((0, len(p.q)))) if p.cones is None else p.cones
        self.pieces, self.cone_rows = ConeLayout(cones.sizes), sp.csr_array(cones.F, copy=True)
        self.cone_rows.eliminate_zeros()
        self._centre = blocks_of(cones)[0].cone.centre
        self.first_cone = self.first_bound + len(p.q)
        self.first_quadratic = self.first_cone + len(cones)
        self._quadratic_names = tuple(constraint.name for constraint in p.quadratic_constraints)
        self.rows = sp.csr_array(sp.vstack([p.A, p.G, sp.eye_array(len(p.q))], format="csr"))
        self.rows.eliminate_zeros()
        self.lower = np.concatenate([p.b, p.h_lower, p.lb, [-math.inf] * (len(cones) + len(p.quadratic_constraints))])
        self.upper = np.concatenate([p.b, p.h, p.ub, self.heights(cones.g), quadrics_of(p).upper])

    def heights(self, vector: Vector) -> Vector:
        """Of each cone's piece, along the centre of the cone: for a second-order one, its head."""
        return np.add.reduceat(self._centre * vector, self.pieces.heads)

    def values(self, weights: Vector) -> Vector:
        """The limit that each weight leans on."""
        return np.where(weights > 0, self.upper, np.where(weights < 0, self.lower, 0.0))

    def cuts(self, z_cone: Vector) -> tuple[Sparse, Vector]:
        """The row and the upper limit that each cone implies along these multipliers, for a weight of 1."""
        pieces, heads = self.pieces, self.heights(z_cone)
        directions = z_cone / pieces.spread(np.where(heads > 0, heads, np.inf))
        sums = sp.csr_array((directions, np.arange(pieces.rows), pieces.starts), shape=(pieces.count, pieces.rows))
        return sp.csc_array(-sums @ self.cone_rows), np.asarray(sums @ self.cones.g)

    def describe(self, position: int, side: Side) -> Limit:
        p = self.problem
        blocks: list[tuple[Kind, int, str, tuple[str, ...] | None]] = [
            ("quadratic", self.first_quadratic, "quadratic", self._quadratic_names),
            ("cone", self.first_cone, "cone", self.cones.names),
            ("bound", self.first_bound, "x", p.variable_names),
            ("inequality", len(p.b), "G", p.inequality_names),
            ("equality", 0, "A", p.equality_names),
        ]
        kind, start, letter, names = next(block for block in blocks if position >= block[1])
        value = float((self.upper if side == "upper" else self.lower)[position])
        index = position - start
        return Limit(kind=kind, index=index, name=name_of(names, letter, index), side=side, value=value)


class Subset:
    """The feasibility problem of the limits that some weights pick, on the variables that its rows touch."""

    def __init__(self, limits: Limits, weights: Vector) -> None:
        self._size, bounds, quadratics = len(weights), limits.first_bound, limits.first_quadratic
        self._cones = limits.first_cone + np.flatnonzero(weights[limits.first_cone : quadratics])
        self.cone_rows = limits.pieces.spread(weights[limits.first_cone : quadratics] != 0)
        self._limits, is_kept = limits, weights[limits.first_cone : quadratics] != 0
        self._rows = np.flatnonzero(weights[:bounds])
        self._quadratics = quadratics + np.flatnonzero(weights[quadratics:])
        G, F = limits.rows[self._rows], limits.cone_rows[np.flatnonzero(self.cone_rows)]
        # A problem needs a variable, even where the conflict is an empty row.
        touched = np.unique(np.concatenate([G.indices, F.indices, [0]]))
        columns = np.arange(len(limits.problem.q)) if len(self._quadratics) else touched
        self._bounds = bounds + columns
        lower, upper = np.where(weights < 0, limits.lower, -math.inf), np.where(weights > 0, limits.upper, math.inf)
        self.problem = Problem(
            None,
            np.zeros(len(columns)),
            G[:, columns],
            upper[self._rows],
            h_lower=lower[self._rows],
            lb=lower[self._bounds],
            ub=upper[self._bounds],
            cones=restated(limits.cones, F[:, columns], limits.cones.g[self.cone_rows], is_kept),
            quadratic_constraints=[limits.problem.quadratic_constraints[k - quadratics] for k in self._quadratics],
        )
        self.z, self._z_box, self._heads = weights[self._rows], weights[self._bounds], weights[self._cones]

    def weighted_violation(self, x: Vector) -> float:
        p, Gx = self.problem, multiply(matrices_of(self.problem).G, x)
        rows, bounds = Gx - np.clip(Gx, p.h_lower, p.h), x - np.clip(x, p.lb, p.ub)
        total = float(np.abs(self.z * rows).sum() + np.abs(self._z_box * bounds).sum())
        for cone, F, g, _, _ in blocks_of(p.cones):
            total += float(self._heads @ cone.distances(multiply(F, x) + g)[cone.layout.heads])
        return total

    def weights_of(self, proof: Answer | Result) -> tuple[Vector, Vector]:
        """Multipliers of this problem, put back in the list of all limits, and in the rows of all cones."""
        weights, z_cone = np.zeros(self._size), np.zeros(len(self.cone_rows))
        weights[self._rows], weights[self._bounds], weights[self._quadratics] = proof.z, proof.z_box, proof.z_quadratic
        z_cone[self.cone_rows] = proof.z_cone
        weights[self._limits.first_cone : self._limits.first_quadratic] = self._limits.heights(z_cone)
        return weights, z_cone


def name_of(names: tuple[str, ...] | None, letter: str, index: int) -> str:
    return names[index] if names and names[index] else f"{letter}[{index}]"
