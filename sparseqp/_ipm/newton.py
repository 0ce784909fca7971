"""Newton's equations at one iterate: factored once, then solved for several right-hand sides.

    (P + ρ) Δx + CᵀΔw + Δz_box = −r_dual        sign · Δv + Δs − δ Δλ = −r_side
                    A Δx − δ Δy = −r_equality            λ Δs + s Δλ = −r_pair

ρ and δ are proximal terms centred on the iterate. They vanish with the step, so they leave no bias.
The last equation is the orthant's; each cone states its own.
"""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from sparseqp._cones.protocol import NewtonMatrix, Proximal
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.model import Model
from sparseqp._ipm.parameters import (
    DUAL_PROXIMAL,
    FADING_GAP,
    FINEST_AT_ROWS,
    FINEST_SOLVE,
    FLOOR_SHIFT,
    GAP_SHARE,
    LEAST_PROXIMAL,
    LINEAR_SHARE,
    LONG_STEP,
    MOST_FLOOR_SHIFT,
    MU_SHARE,
    NEGLIGIBLE_ERROR,
    PRIMAL_PROXIMAL,
    REACHABLE,
    RESIDUAL_SHARE,
    RISEN_RESIDUAL,
    ROUNDING_RESIDUAL,
    TRUSTED_ERROR,
)
from sparseqp._kkt.system import NewtonSystem
from sparseqp._linsolve.protocol import NumericalFailure
from sparseqp._types import Vector


class Newton:
    def __init__(self, model: Model, system: NewtonSystem) -> None:
        self.model, self.system, self.block = model, system, model.cone.newton_block(model.place)
        self._matrix = NewtonMatrix(model.saddle, system.diagonal)
        self._rhs: Vector | None = None
        self._tolerances, self._is_trusted, self._was_measured = (inf, inf), False, False
        self._floor_ratio, system.misses = 1.0, (0.0, 0.0)
        self._last = 0.0, inf, 0.0  # μ and the two residuals at the step before

    def factor(self, point: Iterate) -> None:
        if self._last[0]:  # the factor in hand is that of the step before
            self.system.stiffen()
        self._leave_failed_form(point)
        system, mu, x_size, w_size, balance = self.system, point.mu, point.x_size, point.w_size, point.balance()
        if len(point.s) and not mu > 0:  # rounding has put the iterate on the boundary
            raise NumericalFailure
        # Towards a certificate x or w vanishes with τ, and a weight that followed it would hold the residual back.
        rho = max(PRIMAL_PROXIMAL * mu / max(x_size, self.model.primal_unit) ** 2, LEAST_PROXIMAL * balance)
        delta = max(DUAL_PROXIMAL * mu / max(w_size, self.model.dual_unit) ** 2, LEAST_PROXIMAL / balance)
        system.label = None  # its diagonal is about to change
        self.block.linearize(point.s, point.lam, Proximal(rho, delta, balance), self._matrix)
        self._rebalance_floors(mu, x_size, balance * x_size)
        system.load(self._matrix.saddle)
        system.factor(system.diagonal, balance * self._floor_ratio)
        was_accurate = self._was_measured and system.unrefined_error < NEGLIGIBLE_ERROR
        self._is_trusted = was_accurate and not (system.level or system.condensed.solver.regularized)
        in_gap, self._was_measured = MU_SHARE * mu, not self._is_trusted
        if not point.xPx:  # an LP's multipliers far above its costs are drift, which needs no accuracy
            w_size = min(w_size, balance * x_size)
            in_gap = max(in_gap, GAP_SHARE * point.products * min(point.gap_error / FADING_GAP, 1.0))
        share = RESIDUAL_SHARE if mu else LINEAR_SHARE
        dual_size = max(point.dual_size, point.tau * self.model.dual_unit)
        finest_at_rows = FINEST_AT_ROWS if point.gap_error < FADING_GAP else FINEST_SOLVE
        self._tolerances = (
            max(share * point.dual_residual, in_gap / x_size, FINEST_SOLVE * dual_size),
            max(share * point.primal_residual, in_gap / w_size, finest_at_rows * x_size),
        )

    def _rebalance_floors(self, mu: float, x_size: float, w_size: float) -> None:
        """Compare the two errors by what each adds to the gap."""
        at_variables, at_rows = self.system.misses
        if mu and (at_variables or at_rows):
            change = sqrt(max(at_rows * w_size, mu) / max(at_variables * x_size, mu))
            ratio = self._floor_ratio * min(FLOOR_SHIFT, max(1 / FLOOR_SHIFT, change))
            self._floor_ratio = min(max(ratio, 1 / MOST_FLOOR_SHIFT), MOST_FLOOR_SHIFT)

    def _leave_failed_form(self, point: Iterate) -> None:
        """Eliminating rows can lose more digits than refinement restores. Light fill makes the way back cheap."""
        (mu, primal, dual), condensed = self._last, self.system.condensed
        self._last = point.mu, point.primal_residual, point.dual_residual
        if condensed.form != "normal_primal" or condensed.is_supernodal:
            return
        # The equations are linear, so only the error of a solve can keep a residual up or raise it.
        is_stuck = point.mu < LONG_STEP * mu and point.dual_residual > max(dual, ROUNDING_RESIDUAL * point.dual_size)
        has_risen = point.primal_residual > RISEN_RESIDUAL * max(primal, FINEST_SOLVE * point.x_size)
        if (is_stuck or has_risen) and self.system.unrefined_error * RESIDUAL_SHARE > 1:
            self.system.uncondense()

    def solve(self, r_node: Vector, r_side: Vector, r_pair: Vector, out: Direction) -> float:
        """A direction that misses its tolerance is still taken, as the residuals of the next iterate judge it.

        The factor is then not trusted, so that its other solves are refined. Returns the error over the tolerance.
        """
        if self._rhs is None:
            self._rhs = np.empty(self.model.size)
        self.block.right_hand_side(r_node, r_side, r_pair, self._rhs)
        error = self.system.solve(self._rhs, out.u, self._tolerances, self._is_trusted)
        self._is_trusted = error <= 1 and self.system.unrefined_error < TRUSTED_ERROR
        out.primal_limit, out.dual_limit = self.block.recover(out.u, r_pair, out.pair)
        return error

    def free_scratch(self) -> None:
        self._rhs = None

    def settle_for(self, error: float) -> None:
        """For right-hand sides like one that was solved with this error, on the same factor.

        An iterative solver stays held to its tolerance, as its misses tell when to give it up.
        """
        if 1 < error < inf and self.system.condensed.is_complete:
            self._tolerances = REACHABLE * error * self._tolerances[0], REACHABLE * error * self._tolerances[1]
