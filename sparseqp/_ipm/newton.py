"""Newton's equations at one iterate: factored once, then solved for several right-hand sides.

    (P + ρ) Δx + CᵀΔw + Δz_box = −r_dual        sign · Δv + Δs − δ Δλ = −r_side
                    A Δx − δ Δy = −r_equality            λ Δs + s Δλ = −r_pair

ρ and δ are proximal terms centred on the iterate. They vanish with the step, so they leave no bias.
"""

from __future__ import annotations

import numpy as np

from sparseqp._ipm.model import Model
from sparseqp._ipm.point import Direction, Point
from sparseqp._kernels.vectors import largest
from sparseqp._kkt import NewtonSystem
from sparseqp._types import Vector

PROX = 1e-15
ETA = 0.01
ETAMU = 1e-3
ADAPT = 1
TRUST = 0.05
TINY = 1e-14
CLAMP = 1e6
ABSENT = 1e30


class Newton:
    def __init__(self, model: Model, system: NewtonSystem) -> None:
        self.model, self.system = model, system
        self._diagonal, self._rhs = np.empty(model.size), np.empty(model.size)

    def factor(self, point: Point) -> None:
        model = self.model
        balance = model.dual_unit / model.primal_unit
        xs = max(point.primal_size, point.tau * model.primal_unit)
        ws = max(largest(point.w), point.tau * model.dual_unit)
        if ADAPT:
            balance = min(max(ws / xs, balance / CLAMP), balance * CLAMP)
        model.sides.weigh(point.s, point.lam, PROX * balance, PROX / balance, ABSENT / balance, self._diagonal)
        self.system.factor(self._diagonal, balance)
        self.tolerances = (
            max(
                ETA * point.dual_residual,
                ETAMU * point.products / xs,
                TINY * max(point.dual_size, point.tau * model.dual_unit),
            ),
            max(ETA * point.primal_residual, ETAMU * point.products / ws, TINY * xs),
        )
        if MODE:
            self.tolerances = (
                max(
                    ETA * point.dual_residual,
                    ETAMU * point.mu / xs,
                    TINY * max(point.dual_size, point.tau * model.dual_unit),
                ),
                max(ETA * point.primal_residual, ETAMU * point.mu / ws, TINY * xs),
            )
        self._trusted = False
        self.error = 0.0

    def solve(self, point: Point, r_node: Vector, r_side: Vector, r_pair: Vector, out: Direction) -> None:
        sides = self.model.sides
        sides.right_hand_side(r_node, r_side, r_pair, point.lam, self._rhs)
        error = self.system.solve(self._rhs, out.u, None if self._trusted else self.tolerances)
        self._trusted = error < TRUST and not self.system.refinements
        self.error = error
        sides.recover(out.u, r_pair, point.s, point.lam, out.s, out.lam)


MODE = 1
