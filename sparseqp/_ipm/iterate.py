"""An iterate, its residuals, and a direction to move it in."""

from __future__ import annotations

from math import inf

import numpy as np

from sparseqp._base.products import products
from sparseqp._base.vectors import add_scaled
from sparseqp._ipm.model import Model
from sparseqp._ipm.parameters import BREAKDOWN
from sparseqp._ipm.residuals import dual_residual
from sparseqp._linsolve.protocol import NumericalFailure
from sparseqp._types import Vector


class Direction:
    def __init__(self, model: Model) -> None:
        self.u = np.empty(model.size)  # Δx, then Δw of the rows
        self.x, self.of_rows = self.u[: model.n], self.u[model.n :]
        self.s, self.lam = self.pair = np.empty(model.sides.count), np.empty(model.sides.count)
        self.primal_limit = self.dual_limit = (inf, 0)  # on the steps of s and of λ


class Iterate:
    """x with multipliers w, and for the sides a slack s inside the cone and a multiplier λ inside its dual.

    In the homogeneous embedding the answer is (x, w) / τ; otherwise τ stays 1.
    """

    def __init__(self, model: Model, x: Vector, w: Vector, s: Vector, lam: Vector) -> None:
        self.model, self.w, self.s, self.lam, self.tau, self.kappa = model, w, s, lam, 1.0, 0.0
        self.v = np.concatenate([x, np.zeros(model.size - model.n)])  # x, then C x
        self.x, self._of_rows = self.v[: model.n], w[model.n :]
        self.Px, self.Ctw = np.empty(model.n), np.empty(model.n)
        self.r_node, self.r_side = np.zeros(model.size), np.empty(len(s))
        self.evaluate()

    def evaluate(self) -> None:
        """Bring the residuals and their summaries up to date."""
        model, sides, tau = self.model, self.model.sides, self.tau
        sides.sum_multipliers(self.lam, self.w)
        products(model.saddle, self.v, self.w, self.Px, self.Ctw)
        (
            self.primal_residual,
            self.primal_gap_term,  # wᵀr_primal
            self.support,  # bᵀy + limitᵀλ
            self.products,  # sᵀλ
            self.primal_size,  # of (x, C x)
            self.multiplier_size,
            self.row_multiplier_size,
        ) = sides.primal_residuals(self.v, self.w, self.s, self.lam, tau, self.r_node, self.r_side)
        (
            self.dual_residual,
            self.dual_size,  # of the largest term of that residual
            self.farkas_residual,  # ‖Cᵀw + z_box‖
            self.curved_size,  # ‖P x‖
            self.dual_gap_term,  # xᵀr_dual
            self.xPx,
            self.qx,
        ) = dual_residual(self.v, self.w, self.Px, self.Ctw, model.q, tau, self.r_node)
        self.x_size = max(self.primal_size, tau * model.primal_unit)
        self.w_size = max(self.multiplier_size, tau * model.dual_unit)
        # The gap is sᵀλ + xᵀr_dual − wᵀr_primal. Its parts are added as magnitudes, so that they cannot cancel.
        self.gap = self.products + abs(self.primal_gap_term) + abs(self.dual_gap_term)
        self.mu, least_objective = self.products / max(model.cone.degree, 1), tau * tau * model.objective_unit
        is_in_range = (
            min(self.x_size, self.w_size, tau) > 1 / BREAKDOWN and max(self.x_size, self.w_size, tau) < BREAKDOWN
        )
        if not (is_in_range and least_objective > 0 and self.gap + self.primal_residual + self.dual_residual < inf):
            raise NumericalFailure
        self.primal_error = self.primal_residual / self.x_size
        self.dual_error = self.dual_residual / max(self.dual_size, tau * model.dual_unit)
        self.gap_error = self.gap / max(abs(self.xPx / 2 + tau * self.qx), least_objective)
        self.error = max(self.primal_error, self.dual_error, self.gap_error)

    def balance(self) -> float:
        sizes = self.row_multiplier_size, self.x_size, self.w_size
        return self.model.balance_at(self.curved_size, self.qx, *sizes, self.tau)

    def move(self, direction: Direction, primal: float, dual: float) -> None:
        add_scaled(self.x, primal, direction.x)
        add_scaled(self.s, primal, direction.s)
        add_scaled(self._of_rows, dual, direction.of_rows)
        add_scaled(self.lam, dual, direction.lam)
        self.evaluate()

    def answer(self) -> tuple[Vector, Vector]:
        """To be read before the next move, and not written."""
        return (self.x, self.w) if self.tau == 1 else (self.x / self.tau, self.w / self.tau)
