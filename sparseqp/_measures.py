"""The residuals and gap of an answer, on the user's own data."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sparseqp._kernels.sparse import multiply, multiply_transposed
from sparseqp._kernels.vectors import largest, leaned_on, violation
from sparseqp._problem import Problem
from sparseqp._types import Vector

# NumPy's inner product rounds less than a plain loop, but BLAS starts threads on vectors longer than this.
LONGEST_UNTHREADED = 8192


class Answer(NamedTuple):
    x: Vector
    y: Vector
    z: Vector
    z_box: Vector
    z_quadratic: Vector = np.empty(0)


class Measures(NamedTuple):
    objective: float  # in the problem's own sense
    primal_residual: float
    dual_residual: float
    gap: float
    primal_scale: float
    dual_scale: float
    gap_scale: float

    def excess(self, eps_abs: float, eps_rel: float) -> float:
        """The worst measure over its tolerance: an answer is optimal if this is at most 1."""
        worst = 0.0
        for error, scale in zip(self[1:4], self[4:], strict=True):
            if not error + scale < math.inf:
                return math.inf
            if error > 0:
                allowed = eps_abs + eps_rel * scale
                worst = max(worst, error / allowed if allowed else math.inf)
        return worst


def measure(problem: Problem, answer: Answer) -> Measures:
    p, (x, y, z, z_box, z_quadratic) = problem, answer
    Px, Ax, Gx = multiply_transposed(p._P, x), multiply(p._A, x), multiply(p._G, x)
    Aty, Gtz = multiply_transposed(p._A, y), multiply_transposed(p._G, z)
    support, stray = support_of(problem, answer)
    xPx, qx = inner(x, Px), inner(p.q, x)
    stationarity = Px + p.q + Aty + Gtz + z_box
    primal = [largest(Ax - p.b), violation(Gx, p.h_lower, p.h), violation(x, p.lb, p.ub)]
    primal_scale, dual_scale = largest(Ax, p.b, Gx, x), largest(Px, p.q, Aty, Gtz, z_box)
    for constraint, multiplier in zip(p.quadratic_constraints, z_quadratic.tolist(), strict=True):
        Qx = multiply_transposed(constraint._P, x)
        curved, linear, gradient = inner(x, Qx) / 2, inner(constraint.q, x), Qx + constraint.q
        stationarity += multiplier * gradient
        support += multiplier * (curved + constraint.upper)
        stray = max(stray, -multiplier)
        primal.append(curved + linear - constraint.upper)
        primal_scale = max(primal_scale, curved, abs(linear))
        dual_scale = max(dual_scale, abs(multiplier) * largest(gradient))
    objective = xPx / 2 + qx + p.offset
    return Measures(
        -objective if p.negated else objective,
        max(primal),
        max(largest(stationarity), stray),
        abs(xPx + qx + support),
        primal_scale,
        dual_scale,
        max(abs(xPx), abs(qx), abs(support)),
    )


def support_of(problem: Problem, answer: Answer) -> tuple[float, float]:
    """The sum of multiplier times limit, and the largest multiplier that leans on an infinite limit."""
    row_limits, row_stray = leaned_on(answer.z, problem.h_lower, problem.h)
    box_limits, box_stray = leaned_on(answer.z_box, problem.lb, problem.ub)
    support = inner(problem.b, answer.y) + inner(answer.z, row_limits) + inner(answer.z_box, box_limits)
    return support, max(row_stray, box_stray)


def inner(left: Vector, right: Vector) -> float:
    """An inner product whose bits do not depend on the number of threads."""
    if len(left) <= LONGEST_UNTHREADED:
        return float(left @ right)
    return float((left * right).sum())
