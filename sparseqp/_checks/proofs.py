"""Proofs of infeasibility and unboundedness, checked entry by entry on the user's own data.

A small norm of Aᵀy + Gᵀz + z_box only says that feasible points are large. So that residual must be small in two
ways, neither of which has units. Each entry must vanish against the terms that it sums: the vector is then an exact
proof for a problem whose matrix entries differ from the user's by that relative amount. And the gain must dwarf what
the residual could make up for at a point of natural size.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._kernels.vectors import dot, first_crossed, largest, leaning
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import Standard, cone, split_multipliers
from sparseqp._prepare.units import units_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._types import EPSILON, Vector

# The residual, times the natural size of what it multiplies, may be this many eps of the gain.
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
    p, C = problem, sp.vstack([problem.A, problem.G], format="csc")
    w = np.concatenate([y, _leaning_on_finite(z, p.h_lower, p.h)])
    # z_box = −Cᵀw must lean on finite bounds only, and that limits the sign of Cᵀw.
    least, most = np.where(p.ub < np.inf, -np.inf, 0.0), np.where(p.lb > -np.inf, np.inf, 0.0)
    w, slips = _pruned(C.T, w, least, most, eps)
    y, z, z_box = w[: len(y)], w[len(y) :], -np.clip(np.asarray(C.T @ w), least, most)
    pairs = ((y, p.b), leaning(z, p.h_lower, p.h)[:2], leaning(z_box, p.lb, p.ub)[:2])
    terms = np.concatenate([multipliers * limits for multipliers, limits in pairs])
    sizes = _natural_sizes(p)[: len(p.q)]
    # A limit that is a zero with rounding error can contradict others exactly, but by less than a row's own rounding.
    if not -terms.sum() > EPSILON * dot(abs(C).T @ np.abs(w), sizes):
        return None
    return _proof(Answer(np.zeros(len(p.q)), y, z, z_box), -terms, slips, sizes, eps)


def ray_proof(problem: Problem, x: Vector, eps: float) -> Proof | None:
    """The proof that this direction holds, if any: P x = 0, qᵀx < 0, and no limit is ever met along x."""
    p, curved = problem, problem.quadratic_constraints
    limited = [p.G, *(sp.csc_array(constraint.q[None, :]) for constraint in curved)]
    M = sp.vstack([*limited, p.A, p.P, *(constraint.P for constraint in curved)], format="csc")
    least, most = np.zeros(M.shape[0]), np.zeros(M.shape[0])
    least[: len(p.h) + len(curved)], most[: len(p.h)] = np.r_[cone(p.h_lower), [-np.inf] * len(curved)], cone(p.h)
    x, slips = _pruned(M, np.clip(x, cone(p.lb), cone(p.ub)), least, most, eps)
    none = (np.zeros(size) for size in (len(p.b), len(p.h), len(x), len(curved)))
    of_y, of_z, of_x = split_multipliers(p, _natural_sizes(p))
    sizes = np.concatenate([of_z, np.ones(len(curved)), of_y, *[of_x] * (1 + len(curved))])
    return _proof(Answer(x, *none), -p.q * x, slips, sizes, eps)


def _pruned(M: Any, vector: Vector, least: Vector, most: Vector, eps: float) -> tuple[Vector, Vector]:
    """An iterate carries noise beside its proof, so zero the entries that feed a failing row of M until none fails.

    Returns what is left, and how far M times it is outside the limits.
    """
    magnitudes, vector = abs(M), np.ldexp(vector, -math.frexp(largest(vector))[1])  # so that no term underflows
    for _ in range(PRUNING_ROUNDS):
        image, terms = M @ vector, magnitudes @ np.abs(vector)
        slips = np.abs(image - np.clip(image, least, most))
        if not (is_failing := slips > eps * terms).any():
            return vector, slips
        vector = np.where(magnitudes.T @ is_failing > 0, 0.0, vector)
    return np.zeros_like(vector), np.zeros_like(least)


def _proof(answer: Answer, gains: Vector, slips: Vector, sizes: Vector, eps: float) -> Proof | None:
    gain = float(gains.sum())
    is_significant = SIGNIFICANT_GAIN * np.abs(gains).sum() < gain < math.inf
    if is_significant and largest(slips * sizes) <= NORMWISE_ALLOWANCE * eps * gain:
        return Proof(Answer(*(part / gain for part in answer)), largest(slips) / gain)
    return None


def _natural_sizes(problem: Problem) -> Vector:
    """The size to expect of each variable, then of each row's multiplier."""
    standard = Standard.of(problem)
    scaling, n = Scaling(standard.saddle, overwrite=True), len(problem.q)
    units = units_of(scaling.apply(standard))
    return np.concatenate([units.primal * scaling.of_values[:n], units.dual / scaling.of_values[n:]])


def _leaning_on_finite(multipliers: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0.0)
