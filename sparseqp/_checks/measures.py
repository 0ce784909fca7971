"""The residuals and gap of an answer, on the user's own data."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp._base.sparse import multiply, multiply_transposed
from sparseqp._base.vectors import largest
from sparseqp._checks.entries import term_sizes
from sparseqp._checks.norms import linear_measures
from sparseqp._fields import cone_shift, matrices_of, quadrics_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import blocks_of
from sparseqp._types import Vector

# NumPy's inner product rounds less than a plain loop, but BLAS starts threads on vectors longer than this.
LONGEST_UNTHREADED = 8192
# Below this share of its terms, plain sums leave a gap with few right digits, and it is summed again exactly.
ROUNDING_GAP = 1e-11
# A column's terms may cancel, as against Unix times. This share of them, times the default eps_rel, is their rounding.
CANCELLING = 1e-8
# Rounding x to doubles moves P x, and rounding a cone's multipliers Fᵀz, by a few units in the last place of their
# terms: this share of those, times the default eps_rel. It raises a scale by this factor at most.
STORAGE, MOST_STORAGE = 4e-8, 1e6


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
        primal = _excess(self.primal_residual, self.primal_scale, eps_abs, eps_rel)
        dual = _excess(self.dual_residual, self.dual_scale, eps_abs, eps_rel)
        return max(primal, dual, _excess(self.gap, self.gap_scale, eps_abs, eps_rel))


def _excess(error: float, scale: float, eps_abs: float, eps_rel: float) -> float:
    if not error + scale < inf:
        return inf
    allowed = eps_abs + eps_rel * scale
    return 0.0 if error <= 0 else error / allowed if allowed else inf


def measure(problem: Problem, answer: Answer) -> Measures:
    p, x, limits = problem, answer.x, (problem.b, problem.h_lower, problem.h, problem.lb, problem.ub)
    stationarity, xPx, qx, support, gap, primal, primal_scale, dual_scale, stray, gradient_size = linear_measures(
        matrices_of(p), p.q, limits, answer, cone_shift(p), answer.z_cone, ROUNDING_GAP
    )
    for cone, F, g, rows, _ in blocks_of(p.cones):
        Fx, Ftz = multiply(F, x), multiply_transposed(F, answer.z_cone[rows])
        stationarity -= Ftz
        primal = max(primal, largest(cone.distances(Fx + g)))
        stray = max(stray, largest(cone.dual_distances(answer.z_cone[rows])))
        primal_scale, dual_scale = max(primal_scale, largest(Fx)), max(dual_scale, largest(Ftz))
    if p.quadratic_constraints:
        quadrics, z = quadrics_of(p), answer.z_quadratic
        local, Qx = quadrics.at(x)
        curved, linear = quadrics.sums(local * Qx) / 2, quadrics.sums(local * quadrics.q)
        pull, leaned = z[quadrics.owners] * (Qx + quadrics.q), inner(z, curved + quadrics.upper)
        stationarity += quadrics.by_variable(pull)
        support, gap, stray = support + leaned, gap + leaned, max(stray, -float(z.min()))
        primal = max(primal, largest(np.maximum(curved + linear - quadrics.upper, 0.0)))
        primal_scale, dual_scale = max(primal_scale, largest(curved, linear)), max(dual_scale, largest(pull))
    dual_residual = max(largest(stationarity), stray)
    gap_scale = max(abs(xPx), abs(qx), abs(support))
    if dual_residual > CANCELLING * dual_scale or abs(gap) > CANCELLING * gap_scale:
        of_columns, of_gap = _stored_terms(problem, answer)
        of_columns = min(STORAGE * of_columns, MOST_STORAGE * dual_scale)
        dual_scale = max(dual_scale, CANCELLING * _largest_column_terms(problem, answer, gradient_size), of_columns)
        gap_scale = max(gap_scale, min(STORAGE * of_gap, MOST_STORAGE * gap_scale))
    objective = xPx / 2 + qx + p.offset
    return Measures(
        -objective if p.negated else objective,
        primal,
        dual_residual,
        abs(gap),
        primal_scale,
        dual_scale,
        gap_scale,
    )


def _largest_column_terms(problem: Problem, answer: Answer, gradient: float) -> float:
    """Multipliers count only up to the gradient, so that inflating them gains nothing."""
    (_, A, G), (total, terms) = matrices_of(problem), np.zeros((2, len(problem.q)))
    conic = [(block.F, answer.z_cone[block.rows]) for block in blocks_of(problem.cones)]
    for matrix, multipliers in [(A, answer.y), (G, answer.z), *conic]:
        term_sizes(matrix, np.minimum(np.abs(multipliers), gradient), terms)
        total += terms
    return largest(total)


def _stored_terms(problem: Problem, answer: Answer) -> tuple[float, float]:
    """Those of P x and of the cones' multipliers: the largest sum in a column, and the sum in the gap."""
    total, terms = np.empty((2, len(problem.q)))
    term_sizes(matrices_of(problem).P, answer.x, total)
    of_gap = inner(np.abs(answer.x), total) + inner(np.abs(cone_shift(problem)), np.abs(answer.z_cone))
    for block in blocks_of(problem.cones):
        term_sizes(block.F, answer.z_cone[block.rows], terms)
        total += terms
    return largest(total), of_gap


def inner(left: Vector, right: Vector) -> float:
    """An inner product that leaves the threads of BLAS asleep, as they would compete with CHOLMOD's."""
    if len(left) <= LONGEST_UNTHREADED:
        return float(left @ right)
    return float((left * right).sum())
