"""All limits of a problem in one list, so that a set of them is one vector of weights.

The order is equalities, inequalities, bounds, quadratic constraints. A positive weight picks the upper side,
a negative weight the lower side, and zero neither.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._explain.explanation import Kind, Limit, Side
from sparseqp._kernels.sparse import multiply
from sparseqp._problem import Problem, matrices_of
from sparseqp._types import Vector


class Limits:
    def __init__(self, problem: Problem) -> None:
        p = self.problem = problem
        self.first_bound = len(p.b) + len(p.h)
        self.first_quadratic = self.first_bound + len(p.q)
        self.rows = sp.csr_array(sp.vstack([p.A, p.G, sp.eye_array(len(p.q))], format="csr"))
        self.rows.eliminate_zeros()
        self.lower = np.concatenate([p.b, p.h_lower, p.lb, [-math.inf] * len(p.quadratic_constraints)])
        self.upper = np.concatenate([p.b, p.h, p.ub, [c.upper for c in p.quadratic_constraints]])

    def values(self, weights: Vector) -> Vector:
        """The limit that each weight leans on."""
        return np.where(weights > 0, self.upper, np.where(weights < 0, self.lower, 0.0))

    def describe(self, position: int, side: Side) -> Limit:
        p = self.problem
        blocks: list[tuple[Kind, int, str, tuple[str, ...] | None]] = [
            ("quadratic", self.first_quadratic, "quadratic", tuple(c.name for c in p.quadratic_constraints)),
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
        self._rows = np.flatnonzero(weights[:bounds])
        self._quadratics = quadratics + np.flatnonzero(weights[quadratics:])
        G = limits.rows[self._rows]
        # A problem needs a variable, even where the conflict is an empty row.
        columns = np.arange(quadratics - bounds) if len(self._quadratics) else np.union1d(G.indices, [0])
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
            quadratic_constraints=[limits.problem.quadratic_constraints[k - quadratics] for k in self._quadratics],
        )
        self.z, self._z_box = weights[self._rows], weights[self._bounds]

    def weighted_violation(self, x: Vector) -> float:
        p, Gx = self.problem, multiply(matrices_of(self.problem).G, x)
        rows, bounds = Gx - np.clip(Gx, p.h_lower, p.h), x - np.clip(x, p.lb, p.ub)
        return float(np.abs(self.z * rows).sum() + np.abs(self._z_box * bounds).sum())

    def weights_of(self, z: Vector, z_box: Vector, z_quadratic: Vector) -> Vector:
        """Multipliers of this problem, put back in the list of all limits."""
        weights = np.zeros(self._size)
        weights[self._rows], weights[self._bounds], weights[self._quadratics] = z, z_box, z_quadratic
        return weights


def name_of(names: tuple[str, ...] | None, letter: str, index: int) -> str:
    return names[index] if names and names[index] else f"{letter}[{index}]"
