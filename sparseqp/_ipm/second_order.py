"""Plain limits followed by second-order cones. Each row of a cone is a side, with s = F x + g."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.vectors import dot
from sparseqp._cones.lifting import LiftedEntries
from sparseqp._cones.nesterov_todd import NesterovTodd
from sparseqp._cones.sides import Sides
from sparseqp._ipm.orthant import Limit, Orthant, on_curve
from sparseqp._kkt import NewtonSystem
from sparseqp._prepare.standard import Standard
from sparseqp._rows.cones import ConeLayout
from sparseqp._types import Vector

# A cone's barrier is weighted by this share of the length of its tail, and at least by 1. At a weight of 1, a long cone
# among many limits is approached so closely that steps crawl along its curved boundary.
TAIL_SHARE = 0.5
# Times the balance, no lift has a smaller pivot: well above the floor that the factor sets for a variable.
LEAST_LIFT_PIVOT = 1e-9


class SecondOrder(Orthant):
    """Each method leaves the plain sides to `Orthant`. Cone k blocks a step under the number of plain sides plus k."""

    def __init__(self, problem: Standard, pieces: ConeLayout) -> None:
        saddle, first = problem.saddle, problem.saddle.size - pieces.rows
        super().__init__(Sides(problem.lower[:first], problem.upper[:first], saddle.variables))
        self._shares = np.maximum(TAIL_SHARE * (pieces.sizes - 1), 1.0)
        self._count, self._pieces, self.degree = self.sides.count, pieces, self.degree + float(self._shares.sum())
        self._plain, self._conic = slice(self._count), slice(self._count, None)
        self._rows, self._lifts = slice(first, None), slice(saddle.variables - pieces.count, saddle.variables)
        self._scaled, self._entries = NesterovTodd(pieces.starts, self._shares), LiftedEntries(saddle, pieces.starts)
        self._sheared = saddle.with_data(saddle.K.data.copy())

    def linearize(self, s: Vector, lam: Vector, rho: float, delta: float, balance: float, system: NewtonSystem) -> None:
        super().linearize(s, lam, rho, delta, balance, system)
        scaled, diagonal = self._scaled, system.diagonal
        scaled.linearize(
            s[self._conic],
            lam[self._conic],
            delta,
            LEAST_LIFT_PIVOT * balance,
            diagonal[self._rows],
            diagonal[self._lifts],
        )
        self._entries.write_scaling(scaled.shear, scaled.lift, self._sheared.K.data)
        system.load(self._sheared)

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, lam: Vector, rhs: Vector) -> None:
        super().right_hand_side(r_node, r_side, r_pair, lam, rhs)
        self._scaled.right_hand_side(r_side[self._conic], r_pair[self._conic], rhs[self._rows])

    def recover(
        self, u: Vector, r_pair: Vector, s: Vector, lam: Vector, ds: Vector, dlam: Vector
    ) -> tuple[Limit, Limit]:
        plain, c = super().recover(u, r_pair, s, lam, ds, dlam), self._conic
        falls = self._scaled.recover(u[self._rows], u[self._lifts], s[c], lam[c], ds[c], dlam[c])
        return self._nearer(plain[0], falls[0]), self._nearer(plain[1], falls[1])

    def complementarity(self, s: Vector, lam: Vector, r_pair: Vector) -> None:
        super().complementarity(s[self._plain], lam[self._plain], r_pair[self._plain])
        self._scaled.complementarity(r_pair[self._conic])

    def second_order(
        self, s: Vector, lam: Vector, ds: Vector, dlam: Vector, weight: float, target: float, r_pair: Vector
    ) -> None:
        super().second_order(s[self._plain], lam, ds, dlam, weight, target, r_pair)
        self._scaled.second_order(ds[self._conic], dlam[self._conic], weight, target, r_pair[self._conic])

    def recentre(
        self,
        s: Vector,
        lam: Vector,
        ds: Vector,
        dlam: Vector,
        hoped: tuple[float, float],
        band: tuple[float, float],
        r_pair: Vector,
    ) -> None:
        super().recentre(s[self._plain], lam, ds, dlam, hoped, band, r_pair)
        self._scaled.recentre(ds[self._conic], dlam[self._conic], *hoped, *band, r_pair[self._conic])

    def longest_step(self, values: Vector, step: Vector, cap: float) -> float:
        fall = self._scaled.fastest_fall(values[self._conic], step[self._conic], step[self._conic], 1.0)
        return self._nearer((super().longest_step(values[self._plain], step, cap), 0), fall)[0]

    def longest_blended_steps(self, values: Vector, old: Vector, new: Vector, shares: Vector) -> list[Limit]:
        plain, c = super().longest_blended_steps(values[self._plain], old, new, shares), self._conic
        falls = (self._scaled.fastest_fall(values[c], old[c], new[c], share) for share in shares.tolist())
        return [self._nearer(limit, fall) for limit, fall in zip(plain, falls, strict=True)]

    def product_at(self, blocking: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        if blocking < self._count:
            return super().product_at(blocking, values, others, step, length)
        piece = slice(*(self._count + self._pieces.starts[blocking - self._count :][:2]))
        return dot(values[piece], others[piece] + length * step[piece]) / float(self._shares[blocking - self._count])

    def misalignment(self, s: Vector, lam: Vector) -> float:
        return self._scaled.misalignment(s[self._conic], lam[self._conic])

    def margins(self, values: Vector) -> Vector:
        return np.concatenate([values[self._plain], self._pieces.margins(values[self._conic]) / np.sqrt(self._shares)])

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        out = np.concatenate([margins[self._plain], values[self._conic]])
        out[self._count + self._pieces.heads] = margins[self._conic] * np.sqrt(self._shares) + self._pieces.norms(
            values[self._conic]
        )
        return out

    def recentred(self, s: Vector, lam: Vector, distance: float) -> tuple[Vector, Vector]:
        """The same, on the two eigenvalues head ± ‖tail‖ of each s − λ."""
        pieces, difference = self._pieces, (s - lam)[self._conic]
        heads, norms, directions = difference[pieces.heads], pieces.norms(difference), pieces.directions(difference)
        plain = super().recentred(s[self._plain], lam[self._plain], distance)
        distances = distance * np.sqrt(self._shares)
        upper, lower, pair = on_curve(heads + norms, distances), on_curve(heads - norms, distances), []
        for k in range(2):
            conic = directions * pieces.spread((upper[k] - lower[k]) / 2)
            conic[pieces.heads] = (upper[k] + lower[k]) / 2
            pair.append(np.concatenate([plain[k], conic]))
        return pair[0], pair[1]

    def _nearer(self, plain: Limit, fall: tuple[float, int]) -> Limit:
        step = 1 / fall[0] if fall[0] else math.inf
        return (step, self._count + fall[1]) if step < plain[0] else plain
