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

from sparseqp._base.saddle import hessian_diagonal, stack
from sparseqp._base.vectors import dot, first_crossed, largest
from sparseqp._checks.entrywise import ROUNDING
from sparseqp._fields import answer_sizes, cone_shift, matrices_of, quadrics_of
from sparseqp._prepare.scaling import Scaling
from sparseqp._prepare.standard import Standard, recession, standard_of
from sparseqp._prepare.units import units_of
from sparseqp._problem import Problem
from sparseqp._result import Answer
from sparseqp._rows.cones import blocks_of
from sparseqp._types import EPSILON, Vector

# Entries cancel to 1e-8 wherever an answer is 1e8 times larger than the data, which ordinary models reach. So each
# must also vanish, in one of the two ways, to eps to this power: by default 13 digits, near the last of a double.
SHARP_POWER = 1.625
# The residual, times the natural size of what it multiplies, may be this many eps of the gain.
NORMWISE_ALLOWANCE = 100
# The gain must stand this far above the rounding error of the terms that it sums.
SIGNIFICANT_GAIN = 1e-12
# Pruning spreads one row further in each round; a proof that needs more than this is given up.
PRUNING_ROUNDS = 100
# Least-squares steps on a proof that is not sharp: about the cost of an iteration, which is the other way to mend it.
SHARPENING_STEPS = 50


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
    p, n, blocks, flat = problem, len(problem.q), blocks_of(problem.cones), _flattened(problem)
    C, first = sp.vstack([p.A, p.G, *(block.F.to_scipy() for block in blocks)], format="csc"), len(y) + len(z)
    w = np.concatenate([y, leaning(z, p.h_lower, p.h)[0], np.zeros(len(cone_shift(p))) if z_cone is None else -z_cone])
    for block in blocks:
        w[first:][block.rows] = -block.cone.into_dual(-w[first:][block.rows])

    def drop_outside(w: Vector) -> None:
        for block in blocks:
            w[first:][block.rows] *= block.cone.dual_distances(-w[first:][block.rows]) == 0

    # z_box = −Cᵀw must lean on finite bounds only, and that limits the sign of Cᵀw.
    least, most = np.where(p.ub < np.inf, -np.inf, 0.0), np.where(p.lb > -np.inf, np.inf, 0.0)
    w, residual = _pruned(C.T, w, partial(_outside, least, most), eps, drop_outside)
    if not w.any():
        return None
    z_box = -np.clip(np.asarray(C.T @ w), least, most)
    terms, sizes = np.multiply(*leaning(np.append(z_box, w), flat.lower, flat.upper)), _natural_sizes(flat)[:n]
    # A limit that is a zero with rounding error can contradict others exactly, but by less than a row's own rounding.
    if not -terms.sum() > EPSILON * dot(abs(C).T @ np.abs(w), sizes):
        return None
    answer = Answer(np.zeros(n), w[: len(y)], w[len(y) : first], z_box, z_cone=-w[first:])
    if proof := _proof(answer, -terms, residual, sizes, eps):
        # Scaling rounded each multiplier by itself, and a slight conflict has huge ones. So they are balanced again.
        scaled = proof.answer
        pull = np.asarray(p.A.T @ scaled.y) + np.asarray(p.G.T @ scaled.z)
        for block in blocks:
            pull -= np.asarray(block.F.to_scipy().T @ scaled.z_cone[block.rows])
        scaled.z_box[:] = -np.clip(pull, least, most)
    return proof


def ray_proof(problem: Problem, x: Vector, eps: float) -> Proof | None:
    """The proof that this direction holds, if any: P x = 0, qᵀx < 0, and no limit is ever met along x."""
    p, n, blocks, flat = problem, len(problem.q), blocks_of(problem.cones), _flattened(problem)
    curved, first = quadrics_of(p), len(p.b) + len(p.h)
    slopes, level = len(curved.upper), np.zeros(n + len(curved.q))
    conic = (block.F.to_scipy() for block in blocks)
    M = sp.vstack([p.A, p.G, *conic, curved.rows(curved.q), p.P, curved.hessian_rows()], format="csc")
    least = np.concatenate([recession(flat.lower[n:]), np.full(slopes, -np.inf), level])
    most = np.concatenate([recession(flat.upper[n:]), np.zeros(slopes), level])

    def outside(image: Vector, terms: Vector) -> tuple[Vector, Vector]:
        violations, terms = _outside(least, most, image, terms)
        for cone, _, _, rows, _ in blocks:
            violations[first:][rows] = cone.distances(image[first:][rows])
            terms[first:][rows] = cone.layout.magnitudes(terms[first:][rows])
        return violations, terms

    x, residual = _pruned(M, np.clip(x, recession(p.lb), recession(p.ub)), outside, eps)
    if not x.any():
        return None
    none, natural = map(np.zeros, answer_sizes(problem)[1:]), _natural_sizes(flat)
    sizes = np.concatenate([natural[n:], np.ones(slopes), natural[:n], natural[curved.columns]])
    return _proof(Answer(x, *none), -p.q * x, residual, sizes, eps)


def _flattened(problem: Problem) -> Standard:
    """With the rows of its cones as further equalities, F x = −g, whose multipliers may have any sign."""
    saddle = stack(*matrices_of(problem), *(block.F for block in blocks_of(problem.cones)))
    _, q, lower, upper, _ = standard_of(problem, saddle)
    return Standard(saddle, q, np.append(lower, -cone_shift(problem)), np.append(upper, -cone_shift(problem)))


def _outside(least: Vector, most: Vector, image: Vector, terms: Vector) -> tuple[Vector, Vector]:
    return np.abs(image - np.clip(image, least, most)), terms


def _pruned(
    M: Any,
    vector: Vector,
    outside: Callable[[Vector, Vector], tuple[Vector, Vector]],
    eps: float,
    mend: Callable[[Vector], None] = lambda _: None,
) -> tuple[Vector, tuple[Vector, Vector]]:
    """An iterate carries noise beside its proof, so zero the entries that feed a failing row of M until none fails.

    From M times a vector and its terms, `outside` gives the violations and theirs. Returns what is left, with those.
    """
    magnitudes, vector = abs(M), np.ldexp(vector, -math.frexp(largest(vector))[1])  # so that no term underflows
    for _ in range(PRUNING_ROUNDS):
        violations, terms = outside(M @ vector, magnitudes @ np.abs(vector))
        if not (is_failing := violations > eps * terms).any():
            if (violations > _sharp(eps) * terms).any():
                mend(sharper := _sharpened(M, vector, magnitudes @ np.abs(vector), eps))
                if ((residual := outside(M @ sharper, magnitudes @ np.abs(sharper)))[0] <= eps * residual[1]).all():
                    return sharper, residual
            return vector, (violations, terms)
        vector = np.where(magnitudes.T @ is_failing > 0, 0.0, vector)
        mend(vector)
    return np.zeros_like(vector), (np.zeros(M.shape[0]), np.zeros(M.shape[0]))


def _sharpened(M: Any, vector: Vector, terms: Vector, eps: float) -> Vector:
    """The least relative change of its entries that makes the rows of M which nearly vanish do so."""
    from scipy.sparse.linalg import lsqr  # late, as it is slow to import

    weights = np.divide(1.0, terms, out=np.zeros(len(terms)), where=np.abs(image := M @ vector) < eps * terms)
    relative = sp.diags_array(weights) @ M @ sp.diags_array(vector)
    change: Vector = lsqr(relative, -weights * image, atol=eps, btol=eps, iter_lim=SHARPENING_STEPS)[0]
    return vector + vector * change


def _sharp(eps: float) -> float:
    return max(math.pow(eps, SHARP_POWER), ROUNDING)


def _proof(answer: Answer, gains: Vector, residual: tuple[Vector, Vector], sizes: Vector, eps: float) -> Proof | None:
    gain, (violations, terms), sharp = float(gains.sum()), residual, _sharp(eps)
    is_significant = SIGNIFICANT_GAIN * np.abs(gains).sum() < gain < math.inf
    is_sharp = ((violations <= sharp * terms) | (violations * sizes <= sharp * np.abs(gains).sum())).all()
    if is_significant and is_sharp and largest(violations * sizes) <= NORMWISE_ALLOWANCE * eps * gain:
        return Proof(Answer(*(part / gain for part in answer)), largest(violations) / gain)
    return None


def _natural_sizes(flat: Standard) -> Vector:
    """The size to expect of each variable, then of each row's multiplier. The problem is overwritten."""
    scaling, n = Scaling(flat.saddle, overwrite=True), len(flat.q)
    units = units_of(scaling.apply_in_place(flat), hessian_diagonal(scaling.saddle)[0])
    return np.concatenate([units.primal * scaling.of_x, units.dual / scaling.of_values[n:]])


def leaning(multipliers: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The multipliers and the limits that they lean on, with 0 for both where that limit is infinite."""
    limits = np.where(multipliers > 0, upper, lower)
    return np.where(np.isfinite(limits), multipliers, 0.0), np.where(np.isfinite(limits), limits, 0.0)
