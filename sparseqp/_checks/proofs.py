"""Proofs of infeasibility and unboundedness, checked entry by entry on the user's own data.

A small norm of Aᵀy + Gᵀz + z_box only says that feasible points are large. So that residual must be small in two
ways, neither of which has units. Each entry must vanish against the terms that it sums: the vector is then an exact
proof for a problem whose matrix entries differ from the user's by that relative amount. And the gain must dwarf what
the residual could make up for at a point of natural size.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp._base.saddle import hessian_diagonal
from sparseqp._base.vectors import dot, first_crossed, largest, leaning
from sparseqp._fields import answer_sizes
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import cone, split_multipliers, standard_of
from sparseqp._prepare.units import units_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import ConeLayout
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
    if (i := first_crossed(problem.lb, problem.ub)) >= 0:
        kind, names, lower, upper = "variable", problem.variable_names, problem.lb, problem.ub
    elif (i := first_crossed(problem.h_lower, problem.h)) >= 0:
        kind, names, lower, upper = "inequality", problem.inequality_names, problem.h_lower, problem.h
    else:
        return None
    label = f"{kind} {i}" + (f" ({names[i]!r})" if names else "")
    return f"no value of {label} lies between its lower limit {lower[i]:.17g} and upper limit {upper[i]:.17g}"


def farkas_proof(problem: Problem, y: Vector, z: Vector, eps: float, z_cone: Vector | None = None) -> Proof | None:
    """The proof that these multipliers hold, if any: Aᵀy + Gᵀz + z_box − Fᵀz_cone = 0 with a negative support."""
    p, cones, equalities = (
        _flattened(problem),
        None if problem.cones is None else ConeLayout(problem.cones.sizes),
        len(y),
    )
    if cones:
        y = np.concatenate([y, -cones.raised(np.zeros(cones.rows) if z_cone is None else z_cone)])
    C, conic = sp.vstack([p.A, p.G], format="csc"), slice(equalities, len(y))

    def drop_headless(w: Vector) -> None:
        if cones:
            w[conic] *= cones.spread(w[conic][cones.heads] != 0)

    w = np.concatenate([y, leaning_on_finite(z, p.h_lower, p.h)])
    # z_box = −Cᵀw must lean on finite bounds only, and that limits the sign of Cᵀw.
    least, most = np.where(p.ub < np.inf, -np.inf, 0.0), np.where(p.lb > -np.inf, np.inf, 0.0)
    w, violations = _pruned(C.T, w, partial(_outside, least, most), eps, drop_headless)
    if not w.any():
        return None
    y, z, z_box = w[: len(y)], w[len(y) :], -np.clip(np.asarray(C.T @ w), least, most)
    pairs = ((y, p.b), leaning(z, p.h_lower, p.h)[:2], leaning(z_box, p.lb, p.ub)[:2])
    terms = np.concatenate([multipliers * limits for multipliers, limits in pairs])
    sizes = _natural_sizes(p)[: len(p.q)]
    # A limit that is a zero with rounding error can contradict others exactly, but by less than a row's own rounding.
    if not -terms.sum() > EPSILON * dot(abs(C).T @ np.abs(w), sizes):
        return None
    return _proof(
        Answer(np.zeros(len(p.q)), y[:equalities], z, z_box, z_cone=-y[equalities:]), -terms, violations, sizes, eps
    )


def ray_proof(problem: Problem, x: Vector, eps: float) -> Proof | None:
    """The proof that this direction holds, if any: P x = 0, qᵀx < 0, and no limit is ever met along x."""
    p, curved = _flattened(problem), problem.quadratic_constraints
    limited = [p.G, *(sp.csc_array(constraint.q[None, :]) for constraint in curved)]
    M = sp.vstack([*limited, p.A, p.P, *(constraint.P for constraint in curved)], format="csc")
    least, most = np.zeros(M.shape[0]), np.zeros(M.shape[0])
    least[: len(p.h) + len(curved)], most[: len(p.h)] = np.r_[cone(p.h_lower), [-np.inf] * len(curved)], cone(p.h)
    first = len(p.h) + len(curved) + len(problem.b)

    def outside(image: Vector, terms: Vector) -> tuple[Vector, Vector]:
        violations, terms = _outside(least, most, image, terms)
        if problem.cones is not None:
            pieces = ConeLayout(problem.cones.sizes)
            rows = slice(first, first + pieces.rows)
            violations[rows] = pieces.spread(np.maximum(-pieces.margins(image[rows]), 0.0))
            terms[rows] = pieces.spread(terms[rows][pieces.heads] + pieces.norms(terms[rows]))
        return violations, terms

    x, violations = _pruned(M, np.clip(x, cone(p.lb), cone(p.ub)), outside, eps)
    if not x.any():
        return None
    none = map(np.zeros, answer_sizes(problem)[1:])
    of_y, of_z, of_x = split_multipliers(p, _natural_sizes(p))
    sizes = np.concatenate([of_z, np.ones(len(curved)), of_y, *[of_x] * (1 + len(curved))])
    return _proof(Answer(x, *none), -p.q * x, violations, sizes, eps)


def _flattened(problem: Problem) -> Problem:
    """With the rows of its cones as further equalities, F x = −g, whose multipliers may have any sign."""
    if (cones := problem.cones) is None:
        return problem
    p, A, b = problem, sp.vstack([problem.A, cones.F], format="csc"), np.concatenate([problem.b, -cones.g])
    return Problem(p.P, p.q, p.G, p.h, A, b, p.lb, p.ub, h_lower=p.h_lower)


def _outside(least: Vector, most: Vector, image: Vector, terms: Vector) -> tuple[Vector, Vector]:
    return np.abs(image - np.clip(image, least, most)), terms


def _pruned(
    M: Any,
    vector: Vector,
    outside: Callable[[Vector, Vector], tuple[Vector, Vector]],
    eps: float,
    mend: Callable[[Vector], None] = lambda _: None,
) -> tuple[Vector, Vector]:
    """An iterate carries noise beside its proof, so zero the entries that feed a failing row of M until none fails.

    From M times a vector and its terms, `outside` gives the violations and theirs. Returns what is left, with those.
    """
    magnitudes, vector = abs(M), np.ldexp(vector, -math.frexp(largest(vector))[1])  # so that no term underflows
    for _ in range(PRUNING_ROUNDS):
        violations, terms = outside(M @ vector, magnitudes @ np.abs(vector))
        if not (is_failing := violations > eps * terms).any():
            return vector, violations
        vector = np.where(magnitudes.T @ is_failing > 0, 0.0, vector)
        mend(vector)
    return np.zeros_like(vector), np.zeros(M.shape[0])


def _proof(answer: Answer, gains: Vector, violations: Vector, sizes: Vector, eps: float) -> Proof | None:
    gain = float(gains.sum())
    is_significant = SIGNIFICANT_GAIN * np.abs(gains).sum() < gain < math.inf
    if is_significant and largest(violations * sizes) <= NORMWISE_ALLOWANCE * eps * gain:
        return Proof(Answer(*(part / gain for part in answer)), largest(violations) / gain)
    return None


def _natural_sizes(problem: Problem) -> Vector:
    """The size to expect of each variable, then of each row's multiplier."""
    standard = standard_of(problem)
    scaling, n = Scaling(standard.saddle, overwrite=True), len(problem.q)
    units = units_of(scaling.apply_in_place(standard), hessian_diagonal(scaling.saddle)[0])
    return np.concatenate([units.primal * scaling.of_values[:n], units.dual / scaling.of_values[n:]])


def leaning_on_finite(multipliers: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0.0)
