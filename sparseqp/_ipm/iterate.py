"""An iterate, its residuals, and a direction to move it in."""

from __future__ import annotations

from math import inf

from sparseqp._base.elements import (
    empty,
    joined,
    part,
    scaled,
    zeros,
)
from sparseqp._base.products import products
from sparseqp._base.vectors import add_scaled
from sparseqp._cones.steps import dual_residual
from sparseqp._ipm.model import Model
from sparseqp._types import Vector


class Direction:
    def __init__(self, model: Model) -> None:
        self.u = empty(model.size)  # Δx, then Δw of the rows
        self.of_rows = part(self.u, model.n, model.size)
        self.s, self.lam = empty(model.sides.count), empty(model.sides.count)
        # The longest step that keeps s positive, with the side that blocks it; and the same for λ.
        self.primal_limit = self.dual_limit = (inf, 0)


class Iterate:
    """x with multipliers w, and a positive slack s and multiplier λ for each side.

    In the homogeneous embedding the answer is (x, w) / τ; otherwise τ stays 1.
    """

    model: Model
    tau: float
    kappa: float
    mu: float
    # The norms of the residuals, and the gap; the same three, relative; and the worst of those.
    primal_residual: float
    dual_residual: float
    gap: float
    primal_error: float
    dual_error: float
    gap_error: float
    error: float
    # The terms of the gap.
    xPx: float
    qx: float
    support: float  # bᵀy + limitᵀλ
    products: float  # sᵀλ
    primal_gap_term: float  # wᵀr_primal
    dual_gap_term: float  # xᵀr_dual
    # Norms.
    primal_size: float  # of (x, C x)
    multiplier_size: float
    row_multiplier_size: float
    dual_size: float  # of the largest term of the dual residual
    curved_size: float  # of P x
    farkas_residual: float  # of Cᵀw + z_box

    def __init__(self, model: Model, x: Vector, w: Vector, s: Vector, lam: Vector) -> None:
        self.model, self.w, self.s, self.lam, self.tau, self.kappa = model, w, s, lam, 1.0, 0.0
        self.v = joined(x, zeros(model.size - model.n))  # x, then C x
        self.x, self._of_rows = part(self.v, 0, model.n), part(w, model.n, model.size)
        self.Px, self.Ctw = empty(model.n), empty(model.n)
        self.r_node, self.r_side = zeros(model.size), empty(len(s))
        self.evaluate()

    def evaluate(self) -> None:
        """Bring the residuals and their summaries up to date."""
        model, sides = self.model, self.model.sides
        sides.sum_multipliers(self.lam, self.w)
        products(model.saddle, self.v, self.w, self.Px, self.Ctw)
        (
            self.primal_residual,
            self.primal_gap_term,
            self.support,
            self.products,
            self.primal_size,
            self.multiplier_size,
            self.row_multiplier_size,
        ) = sides.primal_residuals(self.v, self.w, self.s, self.lam, self.tau, self.r_node, self.r_side)
        dual = dual_residual(self.v, self.w, self.Px, self.Ctw, model.q, self.tau, self.r_node)
        (
            self.dual_residual,
            self.dual_size,
            self.farkas_residual,
            self.curved_size,
            self.dual_gap_term,
            self.xPx,
            self.qx,
        ) = dual
        # The gap is sᵀλ + xᵀr_dual − wᵀr_primal. Its parts are added as magnitudes, so that they cannot cancel.
        self.gap = self.products + abs(self.primal_gap_term) + abs(self.dual_gap_term)
        self.mu, tau = self.products / max(model.cone.degree, 1), self.tau
        self.primal_error = self.primal_residual / max(self.primal_size, tau * model.primal_unit)
        self.dual_error = self.dual_residual / max(self.dual_size, tau * model.dual_unit)
        self.gap_error = self.gap / max(abs(self.xPx / 2 + tau * self.qx), tau * tau * model.objective_unit)
        self.error = max(self.primal_error, self.dual_error, self.gap_error)

    def move(self, direction: Direction, primal: float, dual: float) -> None:
        add_scaled(self.x, primal, direction.u)
        add_scaled(self.s, primal, direction.s)
        add_scaled(self._of_rows, dual, direction.of_rows)
        add_scaled(self.lam, dual, direction.lam)
        self.evaluate()

    def answer(self) -> tuple[Vector, Vector]:
        return scaled(self.x, 1 / self.tau), scaled(self.w, 1 / self.tau)
