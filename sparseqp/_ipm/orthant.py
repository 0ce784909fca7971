"""The cone that slacks and multipliers lie in: the contract with the iteration, and the case of plain limits."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from sparseqp._base.elements import (
    entry,
)
from sparseqp._cones.sides import Sides
from sparseqp._cones.steps import complementarity, longest_blended_steps, longest_step, recentre, second_order
from sparseqp._kkt.system import NewtonSystem
from sparseqp._types import DECOUPLED, Vector

Limit: TypeAlias = tuple[float, int]  # the longest step, and the side or cone that blocks it


class Orthant:
    """s ≥ 0 and λ ≥ 0. The iteration knows the shape of its cone only through these methods."""

    sides: Sides
    degree: float

    def __init__(self, sides: Sides) -> None:
        self.sides = sides
        self.degree = sides.count  # sᵀλ over μ

    def linearize(self, s: Vector, lam: Vector, rho: float, delta: float, balance: float, system: NewtonSystem) -> None:
        """Put into the system what eliminating Δs and Δλ leaves. The methods below are for this s and λ."""
        self.sides.linearize(s, lam, rho, delta, DECOUPLED / balance, system.diagonal)

    def right_hand_side(self, r_node: Vector, r_side: Vector, r_pair: Vector, lam: Vector, rhs: Vector) -> None:
        self.sides.right_hand_side(r_node, r_side, r_pair, lam, rhs)

    def recover(
        self, u: Vector, r_pair: Vector, s: Vector, lam: Vector, ds: Vector, dlam: Vector
    ) -> tuple[Limit, Limit]:
        """Write Δs and Δλ from the solution u, and return the limits on their steps."""
        return self.sides.recover(u, r_pair, s, lam, ds, dlam)

    def complementarity(self, s: Vector, lam: Vector, r_pair: Vector) -> None:
        complementarity(s, lam, r_pair)

    def second_order(
        self, s: Vector, lam: Vector, ds: Vector, dlam: Vector, weight: float, target: float, r_pair: Vector
    ) -> None:
        second_order(s, lam, ds, dlam, weight, target, r_pair)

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
        recentre(s, lam, ds, dlam, hoped[0], hoped[1], band[0], band[1], r_pair)

    def longest_step(self, values: Vector, step: Vector, cap: float) -> float:
        return longest_step(values, step, cap)[0]

    def longest_blended_steps(self, values: Vector, old: Vector, new: Vector, shares: Vector) -> list[Limit]:
        return longest_blended_steps(values, old, new, shares)

    def product_at(self, blocking: int, values: Vector, others: Vector, step: Vector, length: float) -> float:
        """The product of a blocking value and its partner, once the partner has stepped."""
        return entry(values, blocking) * (entry(others, blocking) + length * entry(step, blocking))

    def misalignment(self, s: Vector, lam: Vector) -> float:
        """The part of the complementarity that sᵀλ does not show."""
        return 0.0

    def margins(self, values: Vector) -> Vector:
        """The distance inside the boundary, for each unit of the degree."""
        return values

    def with_margins(self, values: Vector, margins: Vector) -> Vector:
        return margins

    def recentred(self, s: Vector, lam: Vector, distance: float) -> tuple[Vector, Vector]:
        """The pair on the curve s λ = distance² that has the same s − λ. The larger of the two hardly changes."""
        return on_curve(np.abs(s) - np.maximum(lam, 0.0), distance)


def on_curve(difference: Vector, distance: Vector | float) -> tuple[Vector, Vector]:
    half = difference / 2
    greater = np.abs(half) + np.hypot(half, distance)
    lesser = distance**2 / greater
    return np.where(half > 0, greater, lesser), np.where(half > 0, lesser, greater)
