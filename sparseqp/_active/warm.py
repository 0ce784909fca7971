"""Starts from an earlier answer."""

from __future__ import annotations

import numpy as np

from sparseqp._active.active_set import guess_by_signs
from sparseqp._active.cones import held_rows
from sparseqp._base.elements import (
    empty,
    zeros,
)
from sparseqp._base.products import products
from sparseqp._base.vectors import largest
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.model import Model
from sparseqp._types import Guess, Vector

# With no multipliers to go by, a node this close to a limit, relative to the size of x, is taken as active.
TOUCHING = 1e-7
# The start is put this share of its own residual away from the boundary, in the problem's units, within these limits.
RECENTRING, NEAREST, FARTHEST = 0.1, 1e-3, 0.3


def guess_from_answer(model: Model, x: Vector, w: Vector, is_exact: bool) -> Guess:
    """`is_exact` says that inactive multipliers are exactly zero, so they decide even if the limits have moved."""
    if is_exact:
        guess = guess_by_signs(w, model.lower, model.upper)
    else:
        v = _values(model, x, w)
        reach = w * (model.primal_unit / model.dual_unit)
        touching = TOUCHING * max(largest(v), model.primal_unit)
        at_upper = model.upper - v < np.maximum(reach, touching)
        at_lower = (v - model.lower < np.maximum(-reach, touching)) & ~at_upper
        guess = at_upper.view(np.int8) - at_lower.view(np.int8)
    if cones := model.cones:
        s, lam = (_values(model, x, w) - model.lower)[-cones.rows :], -w[-cones.rows :]
        guess[-cones.rows :] = np.where(held_rows(cones, s * model.balance, lam), -1, 0)
    return guess


def warm_start(model: Model, x: Vector, w: Vector) -> Iterate:
    """The more the data have changed, the more room the iterate needs to follow them."""
    model.list_sides()
    point = _recentred(model, x, w, NEAREST)
    change = max(point.primal_residual / model.primal_unit, point.dual_residual / model.dual_unit)
    return _recentred(model, x, w, min(RECENTRING * change, FARTHEST)) if RECENTRING * change > NEAREST else point


def _recentred(model: Model, x: Vector, w: Vector, distance: float) -> Iterate:
    """An optimum lies on the boundary, where Newton steps are short. So it is moved inside, in the problem's units."""
    sides = model.sides
    s = (sides.limit - sides.sign * _values(model, x, w)[sides.node]) / model.primal_unit
    s, lam = model.cone.recentred(s, sides.sign * w[sides.node] / model.dual_unit, distance)
    start = zeros(model.size)
    start[sides.equalities] = w[sides.equalities]
    return Iterate(model, x, start, s * model.primal_unit, lam * model.dual_unit)


def _values(model: Model, x: Vector, w: Vector) -> Vector:
    v = np.concatenate([x, empty(model.size - model.n)])
    products(model.saddle, v, w, empty(model.n), empty(model.n))
    return v
