"""Where the iteration starts: at Mehrotra's point, or near an earlier answer."""

from __future__ import annotations

import numpy as np

from sparseqp._base.products import node_values, products
from sparseqp._base.vectors import dot, largest, mean_magnitude
from sparseqp._ipm import parameters as p
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._linsolve.protocol import NumericalFailure
from sparseqp._prepare.units import nearest_to_origin
from sparseqp._types import DECOUPLED, Vector


def cold_start(model: Model, system: NewtonSystem) -> Iterate:
    """Two least-squares problems on one factor, then a shift into the interior."""
    n, sides, cone, balance = model.n, model.sides, model.cone, model.balance
    if not sides.count:
        return Iterate(model, np.zeros(n), np.zeros(model.size), np.empty(0), np.empty(0))
    diagonal = np.full(model.size, -DECOUPLED / balance)
    diagonal[:n] = p.FREE_WEIGHT * balance
    diagonal.put(sides.node[: sides.bounds], balance)
    diagonal.put(sides.node[sides.bounds :], -1 / balance)
    diagonal.put(sides.equalities, -p.EQUALITY_SLACK / balance)
    system.load(model.saddle)
    system.factor(diagonal, balance)

    # Primal: meet the equalities, with each node close to the point within its limits that is nearest 0.
    rhs, v, w, Px = nearest_to_origin(model.lower, model.upper), np.empty(model.size), np.empty(model.size), np.empty(n)
    rhs[:n] *= diagonal[:n]
    system.solve(rhs, v)
    products(model.saddle, v, rhs, Px, np.empty(n))
    # Dual: the least multipliers that balance the gradient there.
    rhs[:n], rhs[n:] = -(Px + model.q), 0.0
    system.solve(rhs, w)
    w[:n] *= balance
    s, lam = sides.pairs(v, w)
    w[:n] = 0.0

    s_margins, lam_margins = _shifted(model, cone.margins(s), cone.margins(lam), largest(v))
    return Iterate(model, v[:n], w, cone.with_margins(s, s_margins), cone.with_margins(lam, lam_margins))


def _shifted(model: Model, s: Vector, lam: Vector, size: float) -> tuple[Vector, Vector]:
    s += max(-p.START_OVERSHOOT * s.min(), p.LEAST_SHIFT * model.primal_unit)
    lam += max(-p.START_OVERSHOOT * lam.min(), p.LEAST_SHIFT * model.dual_unit)
    # A second shift evens out the products.
    reach = p.FAR_SLACK * max(size, model.primal_unit)
    near = np.minimum(s, reach)
    if not 0 < (half_mean := dot(near, lam) / (2 * len(s))) < np.inf:
        raise NumericalFailure
    s += half_mean / mean_magnitude(lam)
    lam += half_mean / mean_magnitude(near)
    if largest(s) > reach:
        lam *= np.minimum(1.0, reach / s)
    return s, lam


def warm_start(model: Model, x: Vector, w: Vector) -> Iterate:
    """The more the data have changed, the more room the iterate needs to follow them."""
    point = _recentred(model, x, w, p.WARM_NEAREST)
    distance = p.WARM_SHARE * max(point.primal_residual / model.primal_unit, point.dual_residual / model.dual_unit)
    return _recentred(model, x, w, min(distance, p.WARM_FARTHEST)) if distance > p.WARM_NEAREST else point


def _recentred(model: Model, x: Vector, w: Vector, distance: float) -> Iterate:
    """An optimum lies on the boundary, where Newton steps are short. So it is moved inside, in the problem's units."""
    sides = model.sides
    s, lam = sides.pairs(node_values(model.saddle, x), w)
    s, lam = model.cone.recentred(s / model.primal_unit, lam / model.dual_unit, distance)
    start = np.zeros(model.size)
    start[sides.equalities] = w[sides.equalities]
    return Iterate(model, x, start, s * model.primal_unit, lam * model.dual_unit)
