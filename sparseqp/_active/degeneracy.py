"""The ways in which an optimum can lack a derivative."""

from __future__ import annotations

import numpy as np

from sparseqp._active.system import VANISHING, ActiveSystem
from sparseqp._base.products import node_values
from sparseqp._base.vectors import largest
from sparseqp._ipm.model import Model
from sparseqp._prepare.standard import Standard
from sparseqp._types import Mask, Vector

# A slack or a multiplier this small a share of the answer counts as 0.
NEGLIGIBLE = 1e-9
# An iterate does not show which of the two vanishes unless their difference is this many times their geometric mean.
UNDECIDED = 10.0
# A null vector on a million nodes takes 1e-3 of a generic load, and seldom less than this share.
LEAST_SHARE = 1e-6


def generic(size: int) -> Vector:
    """Numbers between ½ and 1 in size with no pattern, the same at each call."""
    draws = np.random.default_rng(0).random(size) - 0.5
    values: Vector = draws + np.copysign(0.5, draws)
    return values


def has_kink(model: Model, x: Vector, w: Vector) -> bool:
    """s is the projection of s − λ, which has kinks where that crosses the boundary of the cone or of its polar."""
    cone, (s, lam) = model.cone, model.sides.pairs(node_values(model.saddle, x), w)
    if not len(s):
        return False
    lam /= model.balance
    size = max(largest(x), largest(w) / model.balance, VANISHING * model.primal_unit)
    is_fixed, least = (model.lower == model.upper)[model.sides.node], NEGLIGIBLE * size
    s[is_fixed], lam[is_fixed] = 0.0, size  # both sides of a fixed variable hold, whatever its multiplier
    if cone.is_polyhedral:
        return bool((np.abs(s - lam) <= least + UNDECIDED * np.sqrt(np.abs(s * lam))).any())
    layout, z = cone.layout, s - lam
    blur = layout.spread(least + UNDECIDED * np.sqrt(np.abs(np.add.reduceat(s * lam, layout.heads)))) * cone.centre
    sides = (cone.distances, z), (cone.dual_distances, -z)
    return any(((outside(point - blur) > 0) != (outside(point + blur) > 0)).any() for outside, point in sides)


def is_touching(problem: Standard, x: Vector) -> Mask:
    """The nodes that are at a limit, as far as their own terms tell."""
    saddle = problem.saddle
    v, terms = node_values(saddle, x), node_values(saddle.with_data(np.abs(saddle.K.data)), np.abs(x))
    terms[: len(x)] += VANISHING * largest(x)  # a variable that was found from a row has the rounding error of others
    mask: Mask = np.minimum(problem.upper - v, v - problem.lower) <= NEGLIGIBLE * terms
    return mask


def is_singular(active: ActiveSystem, model: Model) -> bool:
    """No solution removes the part of a load that lies along a null vector."""
    load = generic(model.size)
    cost, limits = load[: model.n] * active.balance, load
    cost[model.place.auxiliaries], limits[: model.n] = 0.0, 0.0
    return not active.can_meet(cost, limits, LEAST_SHARE)
