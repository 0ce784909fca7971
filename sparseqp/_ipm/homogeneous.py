"""A step on the homogeneous embedding, which converges whether or not the problem has an optimum.

Costs and limits are multiplied by τ > 0, and one more equation closes the gap:

    κ + qᵀx + support + xᵀP x / τ = 0,   with τ κ = μ.

At the limit either τ > 0 and (x, w) / τ is optimal, or κ > 0 and x or w is a certificate. The matrix is that of
the plain step; Δτ costs one more solve, for the direction in which the iterate follows τ.
"""

from __future__ import annotations

import numpy as np

from sparseqp._base.vectors import add_scaled, dot
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.mehrotra import is_misaligned, near_the_path
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.parameters import CENTRING_POWER, HOMOGENEOUS_FRACTION, LEAST_HOMOGENEOUS_CENTRING
from sparseqp._linsolve.protocol import NumericalFailure
from sparseqp._types import Vector


class HomogeneousStep:
    def __init__(self, newton: Newton, start: Iterate) -> None:
        model, sides = newton.model, newton.model.sides
        self.newton, self.direction = newton, Direction(model)
        self._data = np.concatenate([model.q, np.zeros(model.size - model.n)])  # the residuals' derivative in τ
        self._data[sides.equalities] = -sides.right_side
        self.is_finishing = False
        start.kappa = start.mu or model.primal_unit * model.dual_unit

    def free_scratch(self) -> None:
        self.newton.free_scratch()

    def step(self, point: Iterate) -> float:
        d, block, count = self.direction, self.newton.block, len(point.s)
        pair, per_tau = point.tau * point.kappa, Direction(point.model)
        self.newton.factor(point)
        self.newton.solve(self._data, -point.model.sides.limit, np.zeros(count), per_tau)

        block.predictor(r_pair := np.empty(count))
        d_tau, d_kappa, length = self._solve(point, per_tau, 1.0, r_pair, pair)
        centring = max((1 - length) ** CENTRING_POWER, LEAST_HOMOGENEOUS_CENTRING)
        if self.is_finishing and is_misaligned(point):
            centring, length = 1.0, 0.0
        target = centring * (point.products + pair) / (point.model.cone.degree + 1)
        block.corrector(d.pair, length, target, r_pair)
        r_tau = pair + length * d_tau * d_kappa - target
        d_tau, d_kappa, length = self._solve(point, per_tau, 1 - centring, r_pair, r_tau)

        length, _ = near_the_path(point, block, d, HOMOGENEOUS_FRACTION * length, HOMOGENEOUS_FRACTION * length)
        point.tau += length * d_tau
        point.kappa += length * d_kappa
        point.move(d, length, length)
        return length

    def _solve(
        self, point: Iterate, per_tau: Direction, share: float, r_pair: Vector, r_tau: float
    ) -> tuple[float, float, float]:
        """The direction that removes this share of the residuals. Returns Δτ, Δκ and the longest step."""
        d, tau, kappa = self.direction, point.tau, point.kappa
        self.newton.solve(share * point.r_node, share * point.r_side, r_pair, d)
        r_gap = kappa + point.qx + point.support + point.xPx / tau
        slope = kappa / tau + point.xPx / tau**2 - self._gap_change(point, per_tau)
        if not abs(slope) > 0:
            raise NumericalFailure
        d_tau = (share * r_gap - r_tau / tau + self._gap_change(point, d)) / slope
        d_kappa = -(r_tau + kappa * d_tau) / tau
        for total, part in ((d.u, per_tau.u), (d.s, per_tau.s), (d.lam, per_tau.lam)):
            add_scaled(total, d_tau, part)
        (of_s, _), (of_lam, _) = self.newton.block.step_limits(d.pair, d.pair, np.ones(1))[0]
        scalars = [-value / change for value, change in ((tau, d_tau), (kappa, d_kappa)) if change < 0]
        return d_tau, d_kappa, min(1.0, of_s, of_lam, *scalars)

    @staticmethod
    def _gap_change(point: Iterate, d: Direction) -> float:
        model, sides = point.model, point.model.sides
        support = dot(sides.limit, d.lam) + dot(sides.right_side, d.u[sides.equalities])
        return dot(model.q, d.x) + 2 * dot(point.Px, d.x) / point.tau + support
