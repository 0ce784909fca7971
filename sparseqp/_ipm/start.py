"""Mehrotra's starting point: two least-squares problems on one factor, then a shift into the interior."""

from __future__ import annotations

import numpy as np

from sparseqp._base.elements import (
    assign,
    cap,
    copied,
    empty,
    filled,
    joined,
    part,
    place,
    scaled,
    shift,
    times,
    zeros,
)
from sparseqp._base.products import products
from sparseqp._base.vectors import add_scaled, deepest, dot, largest, mean_magnitude, weigh
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._prepare.units import nearest_to_origin
from sparseqp._types import DECOUPLED, Vector

# Against a weight of 1 on a node with a limit: the weight on a free variable, and the slack allowed an equality.
FREE_WEIGHT, EQUALITY_SLACK = 1e-6, 1e-8
# Slacks and multipliers are shifted by this multiple of the most negative one, and by at least this many units.
OVERSHOOT, LEAST_SHIFT = 1.5, 1e-2
# A slack this many times the size of x belongs to a limit that is there for form's sake, and must not set μ.
FAR = 1e3


def cold_start(model: Model, system: NewtonSystem) -> Iterate:
    model.list_sides()
    n, sides = model.n, model.sides
    if not sides.count:
        return Iterate(model, zeros(n), zeros(model.size), empty(0), empty(0))
    diagonal = joined(filled(n, FREE_WEIGHT * model.balance), filled(model.size - n, -DECOUPLED / model.balance))
    place(diagonal, sides.node, filled(sides.count, -1 / model.balance))
    place(diagonal, sides.node, filled(sides.bounds, model.balance))
    place(diagonal, sides.equalities, filled(len(sides.equalities), -EQUALITY_SLACK / model.balance))
    system.load(model.saddle)
    system.factor(diagonal, model.balance)

    # Primal: meet the equalities, with each node close to the point within its limits that is nearest 0.
    rhs, v, w, Px = nearest_to_origin(model.lower, model.upper), empty(model.size), empty(model.size), empty(n)
    assign(part(rhs, 0, n), times(part(rhs, 0, n), diagonal))
    system.solve(rhs, v)
    products(model.saddle, v, rhs, Px, empty(n))
    # Dual: the least multipliers that balance the gradient there.
    add_scaled(Px, 1.0, model.q)
    system.solve(joined(scaled(Px, -1.0), zeros(model.size - n)), w)
    weigh(w, n, model.balance, 1.0, w)
    s, lam = sides.pairs(v, w)
    assign(part(w, 0, n), zeros(n))

    s_margins, lam_margins = _shifted(model, model.cone.margins(s), model.cone.margins(lam), largest(v))
    return Iterate(
        model, part(v, 0, n), w, model.cone.with_margins(s, s_margins), model.cone.with_margins(lam, lam_margins)
    )


def _shifted(model: Model, s: Vector, lam: Vector, size: float) -> tuple[Vector, Vector]:
    shift(s, max(OVERSHOOT * deepest(s), LEAST_SHIFT * model.primal_unit))
    shift(lam, max(OVERSHOOT * deepest(lam), LEAST_SHIFT * model.dual_unit))
    # A second shift evens out the products.
    reach = FAR * max(size, model.primal_unit)
    cap(near := copied(s), reach)
    half_mean = dot(near, lam) / (2 * len(s))
    shift(s, half_mean / mean_magnitude(lam))
    shift(lam, half_mean / mean_magnitude(near))
    if largest(s) > reach:
        lam *= np.minimum(1.0, reach / s)
    return s, lam
