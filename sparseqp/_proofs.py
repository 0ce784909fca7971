"""Proofs of infeasibility and unboundedness, checked entry by entry on the user's own data.

A small norm of Aᵀy + Gᵀz + z_box proves little: it only says that feasible points are large. So each
entry of it must also vanish against the terms that it sums. The vector is then an exact proof for a problem
whose matrix entries differ from the user's by that relative amount, in whatever units they are stated.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparseqp._kernels.sparse import multiply, multiply_transposed
from sparseqp._kernels.vectors import first_crossed, largest, leaned_on
from sparseqp._measures import Answer
from sparseqp._problem import Problem
from sparseqp._types import Csc, Mask, Vector

# The residual over the gain may be this many times eps: the gain is often a small difference of large terms.
NORMWISE_ALLOWANCE = 100
# The gain must stand this far above the rounding error of the terms that it sums.
SIGNIFICANT_GAIN = 1e-12
# Pruning spreads one row further in each round; a proof that needs more than this is given up.
PRUNING_ROUNDS = 100


class Proof(NamedTuple):
    answer: Answer  # scaled to a gain of 1
    error: float  # the norm of its residual


def crossed_limits(problem: Problem) -> str | None:
    """Words for the first pair of limits that admit no value: a proof that needs no vector."""
    for kind, names, lower, upper in (
        ("variable", problem.variable_names, problem.lb, problem.ub),
        ("inequality", problem.inequality_names, problem.h_lower, problem.h),
    ):
        if (i := first_crossed(lower, upper)) >= 0:
            label = f"{kind} {i}" + (f" ({names[i]!r})" if names else "")
            return f"no value of {label} lies between its lower limit {lower[i]:.17g} and upper limit {upper[i]:.17g}"
    return None


def farkas_proof(problem: Problem, y: Vector, z: Vector, eps: float) -> Proof | None:
    """The proof that these row multipliers hold, if any: Aᵀy + Gᵀz + z_box = 0 with a negative support."""
    p, equalities = problem, len(y)
    A, G = _magnitudes(p._A), _magnitudes(p._G)

    def balance(w: Vector) -> tuple[Vector, Vector]:
        pull = multiply_transposed(p._A, w[:equalities]) + multiply_transposed(p._G, w[equalities:])
        z_box = _leaning_on_finite(-pull, p.lb, p.ub)
        return z_box, np.abs(pull + z_box)

    def spoiled(w: Vector) -> Mask:
        size = np.abs(w)
        terms = multiply_transposed(A, size[:equalities]) + multiply_transposed(G, size[equalities:])
        failing = (balance(w)[1] > eps * terms).astype(np.float64)
        return np.concatenate([multiply(A, failing), multiply(G, failing)]) > 0

    w = _pruned(np.concatenate([y, _leaning_on_finite(z, p.h_lower, p.h)]), spoiled)
    y, z, (z_box, slip) = w[:equalities], w[equalities:], balance(w)
    terms = np.concatenate([y * p.b, z * leaned_on(z, p.h_lower, p.h)[0], z_box * leaned_on(z_box, p.lb, p.ub)[0]])
    return _proof(Answer(np.zeros(len(p.q)), y, z, z_box), -terms, largest(slip), eps)


def ray_proof(problem: Problem, x: Vector, eps: float) -> Proof | None:
    """The proof that this direction holds, if any: P x = 0, qᵀx < 0, and no limit is ever met along x."""
    p = problem
    blocks = [(p._P, 0.0, 0.0), (p._A, 0.0, 0.0), (p._G, cone(p.h_lower), cone(p.h))]
    for constraint in p.quadratic_constraints:
        row = Csc(1, np.arange(len(x) + 1, dtype=np.int32), np.zeros(len(x), np.int32), constraint.q)
        blocks += [(constraint._P, 0.0, 0.0), (row, -math.inf, 0.0)]
    sizes = [_magnitudes(M) for M, _, _ in blocks]

    def slips(x: Vector) -> list[Vector]:
        return [np.abs((Mx := multiply(M, x)) - np.clip(Mx, low, high)) for M, low, high in blocks]

    def spoiled(x: Vector) -> Mask:
        failing = [slip > eps * multiply(M, np.abs(x)) for M, slip in zip(sizes, slips(x), strict=True)]
        touched = [multiply_transposed(M, rows.astype(np.float64)) for M, rows in zip(sizes, failing, strict=True)]
        return np.sum(touched, axis=0) > 0

    x = _pruned(np.clip(x, cone(p.lb), cone(p.ub)), spoiled)
    none = (np.zeros(size) for size in (len(p.b), len(p.h), len(x), len(p.quadratic_constraints)))
    return _proof(Answer(x, *none), -p.q * x, largest(*slips(x)), eps)


def cone(limits: Vector) -> Vector:
    """The limits on a direction along which these limits hold for ever."""
    return np.where(np.isfinite(limits), 0.0, limits)


def _pruned(vector: Vector, spoiled: Callable[[Vector], Mask]) -> Vector:
    """An iterate carries noise beside its proof. Zero the entries that feed a failing sum, until none fails."""
    for _ in range(PRUNING_ROUNDS):
        if not (drop := spoiled(vector)).any():
            return vector
        vector = np.where(drop, 0.0, vector)
    return np.zeros_like(vector)


def _proof(answer: Answer, gains: Vector, slip: float, eps: float) -> Proof | None:
    gain = float(gains.sum())
    if not (SIGNIFICANT_GAIN * np.abs(gains).sum() < gain < math.inf and slip <= NORMWISE_ALLOWANCE * eps * gain):
        return None
    return Proof(Answer(*(part / gain for part in answer)), slip / gain)


def _leaning_on_finite(multipliers: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0.0)


def _magnitudes(M: Csc) -> Csc:
    return M.with_data(np.abs(M.data))
