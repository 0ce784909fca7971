"""The residuals and gap of an answer, on the user's own data."""

from __future__ import annotations

import math
from typing import NamedTuple

from sparseqp._kernels.sparse import multiply, multiply_transposed
from sparseqp._kernels.vectors import largest, leaning, violation
from sparseqp._problem import Problem, hessian_of, matrices_of
from sparseqp._result import Answer
from sparseqp._types import Vector

# NumPy's inner product rounds less than a plain loop, but BLAS starts threads on vectors longer than this.
LONGEST_UNTHREADED = 8192
# A gap that is this share of its terms is mostly their rounding error.
ROUNDING_GAP = 1e-14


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
    P, A, G = matrices_of(p)
    Px, Ax, Gx = multiply_transposed(P, x), multiply(A, x), multiply(G, x)
    Aty, Gtz = multiply_transposed(A, y), multiply_transposed(G, z)
    xPx, qx, support, stray = _gap_terms(problem, answer, Px)
    stationarity = Px + p.q + Aty + Gtz + z_box
    primal = [largest(Ax - p.b), violation(Gx, p.h_lower, p.h), violation(x, p.lb, p.ub)]
    primal_scale, dual_scale = largest(Ax, p.b, Gx, x), largest(Px, p.q, Aty, Gtz, z_box)
    for constraint, multiplier in zip(p.quadratic_constraints, z_quadratic.tolist(), strict=True):
        Qx = multiply_transposed(hessian_of(constraint), x)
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


def _gap_terms(problem: Problem, answer: Answer, Px: Vector) -> tuple[float, float, float, float]:
    """xᵀP x, qᵀx, the sum of multiplier times limit, and the largest multiplier that leans on an infinite limit."""
    z, row_limits, row_stray = leaning(answer.z, problem.h_lower, problem.h)
    z_box, box_limits, box_stray = leaning(answer.z_box, problem.lb, problem.ub)
    pairs = ((answer.x, Px), (problem.q, answer.x), (problem.b, answer.y), (z, row_limits), (z_box, box_limits))
    terms = [inner(*pair) for pair in pairs]
    if len(Px) + len(z) + len(answer.y) > LONGEST_UNTHREADED and abs(sum(terms)) < ROUNDING_GAP * max(map(abs, terms)):
        # So small a gap depends on the order of summation, so it is summed as a user's own check would sum it.
        terms = [float(left @ right) for left, right in pairs]
    return terms[0], terms[1], terms[2] + terms[3] + terms[4], max(row_stray, box_stray)


def inner(left: Vector, right: Vector) -> float:
    """An inner product that leaves the threads of BLAS asleep, as they would compete with CHOLMOD's."""
    if len(left) <= LONGEST_UNTHREADED:
        return float(left @ right)
    return float((left * right).sum())
