"""Starting points."""

from __future__ import annotations

import numpy as np

from sparseqp._ipm.model import Model
from sparseqp._ipm.point import Point
from sparseqp._kernels.saddle import products
from sparseqp._kernels.vectors import dot
from sparseqp._kkt import NewtonSystem
from sparseqp._types import Vector

MODE = 1
SHIFT = 1.5
WEIGHT = 1.0
FAR = 1e3
FREE = 1e-6
EQ = 1e-8
MINS = 1e-2


def cold_start(model: Model, system: NewtonSystem) -> Point:
    """Mehrotra's start: a least-squares point, shifted until all slacks and multipliers are positive."""
    n, sides = model.n, model.sides
    balance = model.dual_unit / model.primal_unit
    weight = WEIGHT * balance
    diagonal = np.full(model.size, -1e30)
    diagonal[:n] = FREE * weight
    diagonal[sides.node[: sides.bounds]] = weight
    diagonal[sides.node[sides.bounds :]] = -1 / weight
    diagonal[sides.equalities] = -EQ / weight
    system.factor(diagonal, balance)
    rhs, u = model.nearest.copy(), np.empty(model.size)
    rhs[:n] *= diagonal[:n]
    if MODE == 0:
        rhs[:n] -= model.q
    system.solve(rhs, u)
    v, w, Px, Ctw = u.copy(), u.copy(), np.empty(n), np.empty(n)
    products(model.saddle, v, w, Px, Ctw)
    if MODE == 1:
        rhs[:n], rhs[n:] = -(model.q + Px), 0.0
        system.solve(rhs, w)
        w[:n] *= diagonal[:n]
    else:
        w[:n] = diagonal[:n] * (v[:n] - model.nearest[:n])
    z = w[sides.node]
    w[:n] = 0.0
    s, lam = sides.limit - sides.sign * v[sides.node], sides.sign * z
    if sides.count:
        two = np.isfinite(model.upper - model.lower)[sides.node]
        lam[two] = np.maximum(lam[two], 0)
        s += max(-SHIFT * s.min(), MINS * model.primal_unit)
        lam += max(-SHIFT * lam.min(), MINS * model.dual_unit)
        reach = FAR * max(np.abs(v).max(), model.primal_unit)
        near = np.minimum(s, reach)
        total = dot(near, lam)
        s += 0.5 * total / lam.sum()
        lam += 0.5 * total / near.sum()
        lam *= np.minimum(1, reach / s)
    return Point(model, v[:n], w, s, lam)
