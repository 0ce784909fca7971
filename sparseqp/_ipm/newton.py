"""Newton's equations at one iterate: factored once, then solved for several right-hand sides.

    (P + ρ) Δx + CᵀΔw + Δz_box = −r_dual        sign · Δv + Δs − δ Δλ = −r_side
                    A Δx − δ Δy = −r_equality            λ Δs + s Δλ = −r_pair

ρ and δ are proximal terms centred on the iterate. They vanish with the step, so they leave no bias.
"""

from __future__ import annotations

from math import sqrt

from sparseqp._base.elements import (
    empty,
)
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._types import Vector

# A bound as far away as x is large would put μ / ‖x‖² on the diagonal. ρ is this share of that, and δ likewise:
# too little to slow the iteration, and enough to keep free variables and dependent rows from ruining the factor.
PRIMAL_PROXIMAL, DUAL_PROXIMAL = 2e-2, 1e-3
# Neither falls below this, in the units of the iterate.
LEAST_PROXIMAL = 1e-15
# A solve may leave this share of the residual that it is to remove, or this share of μ in the gap,
RESIDUAL_SHARE, MU_SHARE = 0.05, 0.3
# or, where there are no sides and one step solves the problem, this share,
LINEAR_SHARE = 1e-12
# and is never asked for more than this relative accuracy.
FINEST = 1e-15
# The factor's regularisation errs either at the variables or at the rows. After a step that missed its tolerance, it is
# shifted towards whichever erred less: by at most this factor at a time, and this in all.
FLOOR_SHIFT, MOST_FLOOR_SHIFT = 100.0, 1e6
# If the first solve on a factor comes this far within its tolerance unrefined, the later ones are not checked.
TRUSTED_ERROR = 0.05
# A form has failed if, after an inaccurate solve, μ fell to this share but the dual residual rose above rounding.
LONG_STEP, ROUNDING = 0.1, 1e-11


class Newton:
    model: Model
    system: NewtonSystem
    _floor_ratio: float
    # μ and the dual residual at the last step.
    _last_mu: float
    _last_residual: float

    def __init__(self, model: Model, system: NewtonSystem) -> None:
        self.model, self.system = model, system
        self._rhs = empty(model.size)
        self._tolerances: tuple[float, float] | None = None
        self._floor_ratio, system.misses = 1.0, (0.0, 0.0)
        self._last_mu = self._last_residual = 0.0

    def factor(self, point: Iterate) -> None:
        self._leave_failed_form(point)
        model, mu = self.model, point.mu
        x_size = max(point.primal_size, point.tau * model.primal_unit)
        w_size = max(point.multiplier_size, point.tau * model.dual_unit)
        balance = model.balance_at(point.curved_size, point.row_multiplier_size, x_size, w_size, point.tau)
        rho = max(PRIMAL_PROXIMAL * mu / x_size**2, LEAST_PROXIMAL * balance)
        delta = max(DUAL_PROXIMAL * mu / w_size**2, LEAST_PROXIMAL / balance)
        self.system.label = None  # its diagonal is about to change
        model.cone.linearize(point.s, point.lam, rho, delta, balance, self.system)
        self._rebalance_floors(mu, x_size, balance * x_size)
        self.system.factor(self.system.diagonal, balance * self._floor_ratio)
        if not point.xPx:  # an LP's multipliers far above its costs are drift, which needs no accuracy
            w_size = min(w_size, balance * x_size)
        share, dual_size = RESIDUAL_SHARE if mu else LINEAR_SHARE, max(point.dual_size, point.tau * model.dual_unit)
        self._tolerances = (
            max(share * point.dual_residual, MU_SHARE * mu / x_size, FINEST * dual_size),
            max(share * point.primal_residual, MU_SHARE * mu / w_size, FINEST * x_size),
        )

    def _rebalance_floors(self, mu: float, x_size: float, w_size: float) -> None:
        """Weigh the two errors by what each adds to the gap."""
        at_variables, at_rows = self.system.misses
        if mu and (at_variables or at_rows):
            change = sqrt(max(at_rows * w_size, mu) / max(at_variables * x_size, mu))
            self._floor_ratio = min(
                max(self._floor_ratio * min(max(change, 1 / FLOOR_SHIFT), FLOOR_SHIFT), 1 / MOST_FLOOR_SHIFT),
                MOST_FLOOR_SHIFT,
            )

    def _leave_failed_form(self, point: Iterate) -> None:
        """Eliminating rows can lose more digits than refinement restores. Light fill makes the way back cheap."""
        mu, residual = self._last_mu, self._last_residual
        self._last_mu, self._last_residual = point.mu, point.dual_residual
        is_stuck = point.mu < LONG_STEP * mu and point.dual_residual > max(residual, ROUNDING * point.dual_size)
        has_failed = is_stuck and self.system.unrefined_error * RESIDUAL_SHARE > 1
        if has_failed and self.system.condensed.form == "normal_primal" and not self.system.condensed.is_supernodal:
            self.system.uncondense()

    def solve(self, point: Iterate, r_node: Vector, r_side: Vector, r_pair: Vector, out: Direction) -> None:
        cone = self.model.cone
        cone.right_hand_side(r_node, r_side, r_pair, point.lam, self._rhs)
        self.system.solve(self._rhs, out.u, self._tolerances)
        if self.system.unrefined_error < TRUSTED_ERROR:
            self._tolerances = None
        out.primal_limit, out.dual_limit = cone.recover(out.u, r_pair, point.s, point.lam, out.s, out.lam)
