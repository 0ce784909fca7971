"""The nonnegative orthant, s ≥ 0 and λ ≥ 0: the cone of the sides of plain limits."""

from __future__ import annotations

import numpy as np

from sparseqp._cones import orthant
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.protocol import Face, Limit, Limited, NewtonBlock, NewtonMatrix, Pair, Place, Proximal
from sparseqp._types import DECOUPLED, Indices, Mask, Saddle, Vector

# The active set is clear once, in each pair, one of s and λ shrinks this much faster than the other.
DECIDED = 2.0


class Nonnegative:
    auxiliaries, is_polyhedral = 0, True
    headroom = 5.0  # more would slow linear programs down
    multiplier_range = 100.0  # larger ones arise where the feasible set has no interior, and moderate ones would do

    def __init__(self, size: int) -> None:
        self.size, self.degree = size, float(size)

    @property
    def layout(self) -> ConeLayout:
        return ConeLayout(np.ones(self.size, np.int32))

    @property
    def centre(self) -> Vector:
        return np.ones(self.size)

    def with_room(self, saddle: Saddle, rows: slice) -> Saddle:
        return saddle  # it writes only the diagonal

    def lopsidedness(self, s: Vector, lam: Vector) -> tuple[Indices, Indices, Vector]:
        return np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)

    def margins(self, values: Vector) -> Vector:
        return values

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        return margins

    def recentred(self, s: Vector, lam: Vector, distance: float) -> Pair:
        return on_hyperbola(np.abs(s) - np.maximum(lam, 0.0), distance)

    def newton_block(self, place: Place) -> NewtonBlock:
        return NonnegativeBlock(place)

    def product_at(self, entry: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        return values.item(entry) * (others.item(entry) + length * step.item(entry))

    def misalignment(self, s: Vector, lam: Vector) -> float:
        return 0.0

    def active_by_steps(self, pair: Pair, step: Pair, balance: float) -> tuple[Mask, bool]:
        """An active side's slack shrinks faster than its multiplier (Tapia's indicator), in any units."""
        return orthant.tapia_indicator(*pair, *step, DECIDED)

    def active_at(self, s: Vector, lam: Vector, touching: float | None) -> Mask:
        return lam > 0 if touching is None else s < np.maximum(lam, touching)

    def faces(self, place: Place, is_held: Mask, x: Vector, w: Vector) -> list[Face]:
        return []  # they are flat

    def distances(self, s: Vector) -> Vector:
        return np.maximum(-s, 0.0)

    def dual_distances(self, lam: Vector) -> Vector:
        return self.distances(lam)

    def into_dual(self, lam: Vector) -> Vector:
        return np.maximum(lam, 0.0)

    def conditions(self, s: Vector, terms: Vector, shift: Vector, lam: Vector, rounding: float) -> Limited:
        return Limited(shift - s, terms, np.full(self.size, -np.inf), shift, lam)


class NonnegativeBlock:
    """`sides` derives the equations, in which the two sides of a node share one pivot."""

    def __init__(self, place: Place) -> None:
        self._nodes, self._sides = place.nodes, place.sides.before(place.nodes.stop)

    def linearize(self, s: Vector, lam: Vector, proximal: Proximal, matrix: NewtonMatrix) -> None:
        self._s, self._lam, (rho, delta, balance) = s, lam, proximal
        self._sides.linearize(s, lam, rho, delta, DECOUPLED / balance, matrix.diagonal[self._nodes])

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, rhs: Vector) -> None:
        self._sides.right_hand_side(r_node[self._nodes], r_side, r_pair, self._lam, rhs[self._nodes])

    def recover(self, u: Vector, r_pair: Vector, step: Pair) -> tuple[Limit, Limit]:
        return self._sides.recover(u[self._nodes], r_pair, self._s, self._lam, *step)

    def predictor(self, r_pair: Vector) -> None:
        self.corrector((self._s, self._lam), 0.0, 0.0, r_pair)

    def corrector(self, step: Pair, weight: float, target: float, r_pair: Vector) -> None:
        orthant.corrector(self._s, self._lam, *step, weight, target, r_pair)

    def recentre(self, step: Pair, hoped: tuple[float, float], band: tuple[float, float], r_pair: Vector) -> None:
        orthant.recentre(self._s, self._lam, *step, *hoped, *band, r_pair)

    def step_limits(self, old: Pair, new: Pair, shares: Vector) -> list[tuple[Limit, Limit]]:
        primal = orthant.step_limits(self._s, old[0], new[0], shares)
        return list(zip(primal, orthant.step_limits(self._lam, old[1], new[1], shares), strict=True))

    def least_product(self, step: Pair, lengths: tuple[float, float]) -> float:
        return np.inf


def on_hyperbola(difference: Vector, distance: Vector | float) -> Pair:
    """The positive pair with this difference whose product is distance². The larger of the two hardly changes."""
    half = difference / 2
    greater = np.abs(half) + np.hypot(half, distance)
    lesser = distance**2 / greater
    return np.where(half > 0, greater, lesser), np.where(half > 0, lesser, greater)
