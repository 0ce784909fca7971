"""Draws certificates of infeasibility out of diverging iterates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sparseqp._active.system import ActiveSystem
from sparseqp._base.products import products
from sparseqp._checks.entries import term_sizes
from sparseqp._cones.layout import ConeLayout
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.loop import Step
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._types import Mask, Vector

# An iterate is suspect once it is this close to a certificate, in the problem's units, and has outgrown them as far.
SUSPICION = 1e-3
# Outside the embedding, one term of the gap must also outweigh the others this many times.
IMBALANCE = 10.0
# It is polished, at the cost of a factorization, each time its size grows by this factor.
GROWTH = 10.0
# For that, entries below this share of the largest count as zeros.
ZERO_SHARE = 1e-5
# Projections of one vector. Each takes back part of a move into the cone, so that move is this many times its need.
PROJECTIONS, OVERSHOOT = 5, 4.0


class Rays:
    """Offers candidates only; they are checked elsewhere, on the user's data."""

    def __init__(self, model: Model, system: NewtonSystem) -> None:
        self.model, self.system, self._polished_at = model, system, 0.0

    def has_diverged(self, point: Iterate) -> bool:
        growth = max(point.primal_size / self.model.primal_unit, point.multiplier_size / self.model.dual_unit)
        return SUSPICION * growth > point.tau

    def farkas_vectors(self, step: Step) -> Iterator[Vector]:
        """At a feasible x, −support ≤ ‖Cᵀw + z_box‖∞ ‖x‖₁. So it is suspect if that takes an unnaturally large x."""
        model, point = self.model, step.point
        growth = point.multiplier_size / (point.tau * model.dual_unit)
        reach = model.primal_unit * max(model.n, 1 / SUSPICION)
        if not (SUSPICION * growth > 1 and point.farkas_residual * reach < -point.support):
            return
        if point.tau == 1 and IMBALANCE * abs(point.xPx + point.qx) > -point.support:
            return
        yield self._balanced(point.w)
        if step.direction:
            yield self._balanced(step.direction.u)
        if self._is_time_to_polish(growth):
            yield from self._exact_farkas_vectors(point)

    def _exact_farkas_vectors(self, point: Iterate) -> Iterator[Vector]:
        """Drop the pieces that only answer to the cost, and project the rest onto Cᵀw + z_box = 0.

        That can carry a multiplier across the boundary of its cone. It is then put well inside, or dropped if it was
        carried far, and all are projected again.
        """
        model, w, origin = self.model, point.w, np.zeros(self.model.n)
        sides, layout = model.sides, model.cone.layout
        lam = sides.pairs(np.zeros(model.size), w)[1]
        is_kept = _largest_in_pieces(layout, lam) > ZERO_SHARE * point.multiplier_size
        for _ in range(PROJECTIONS):
            yield (w := self._projected(sides.guess(is_kept) != 0, origin, w)[1])
            lam = sides.pairs(np.zeros(model.size), w)[1]
            if not (inwards := model.cone.into_dual(lam) - lam).any():
                break
            is_kept &= _largest_in_pieces(layout, inwards) * OVERSHOOT < _largest_in_pieces(layout, lam)
            sides.sum_multipliers(lam + OVERSHOOT * inwards, w := w.copy())

    def cancels(self, w: Vector, share: float) -> bool:
        """Whether Cᵀw + z_box vanishes in each column, to this share of its terms, once w is in the dual cone."""
        n, sides, terms = self.model.n, self.model.sides, np.empty(self.model.size)
        sides.sum_multipliers(self.model.cone.into_dual(sides.pairs(np.zeros(len(w)), w)[1]), w := w.copy())
        term_sizes(self.model.saddle.K, np.append(np.zeros(n), w[n:]), terms)
        return bool((np.abs(w[:n] - self._balanced(w)[:n]) <= share * terms[:n]).all())

    def descent_rays(self, step: Step) -> Iterator[Vector]:
        """Towards an optimum −qᵀx is balanced by the other terms of the gap. Along a ray it outgrows them."""
        model, point = self.model, step.point
        growth = point.primal_size / (point.tau * model.primal_unit)
        if not (SUSPICION * growth > 1 and point.curved_size * model.primal_unit * model.n < -point.qx):
            return
        is_balanced = point.tau == 1 and IMBALANCE * abs(point.support) > -point.qx
        if is_balanced and point.dual_residual < SUSPICION * point.dual_size:
            return
        # Where curvature pays for the descent, x is just larger than was expected, unless it is far larger still.
        if point.tau == 1 and IMBALANCE * point.xPx > -point.qx and SUSPICION**2 * growth < 1:
            return
        yield point.x
        if step.direction:
            yield step.direction.x
        if self._is_time_to_polish(growth):
            sides, still = model.sides, ZERO_SHARE * point.primal_size
            rates = -sides.sign * point.v[sides.node]  # at which the slacks grow along x
            is_active = sides.guess((np.abs(rates) < still) | (model.cone.distances(rates) >= still)) != 0
            yield self._projected(is_active, point.x, np.zeros(model.size))[0][: model.n]

    def _is_time_to_polish(self, growth: float) -> bool:
        if is_time := growth > GROWTH * self._polished_at and self.system.accepts("active set"):
            self._polished_at = growth
        return is_time

    def _projected(self, is_active: Mask, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        """With no cost and all limits 0, the optimum nearest (x, w) has P x = 0, C x = 0 and Cᵀw + z_box = 0."""
        model = self.model
        active = ActiveSystem(self.system, model.saddle, is_active | (model.lower == model.upper), model.balance)
        return active.project(x, w)

    def _balanced(self, w: Vector) -> Vector:
        """These row multipliers, with z_box = −Cᵀw."""
        n, w = self.model.n, w.copy()
        Ctw = np.empty(n)
        products(self.model.saddle, np.zeros(len(w)), w, np.empty(n), Ctw)
        w[:n] = -Ctw
        return w


def _largest_in_pieces(layout: ConeLayout, vector: Vector) -> Vector:
    """For each entry, the largest magnitude in its piece."""
    sizes: Vector = layout.spread(np.maximum.reduceat(np.abs(vector), layout.heads))
    return sizes
