"""Second-order cones that constants force onto a face, as the root of a variable that is fixed at 0 does.

If the head is a constant c, and the constant entries u of the tail have that norm already, its other entries y must be
0. No multiplier holds them there exactly, so the iteration would chase one to infinity. With c and u set to 0 the cone
says the same, and any multiplier λ of y will do. The cone as stated gets (M, −M u / c, λ), for so large an M that λ is
lost in the rounding of its norm.
"""

from __future__ import annotations

import numpy as np

from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.second_order import SecondOrder
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import EPSILON, Indices, Vector, indices_of

# M over ‖λ‖: its square is beyond the digits of a double.
OUTWEIGHING = 2.0**30


class ForcedCones:
    def __init__(self, work: Work, rows: Indices, layout: ConeLayout) -> None:
        self.rows, self.layout, self.is_constant = rows, layout, work.in_C[rows] == 0
        constants = -work.lower[rows] * self.is_constant
        self.normal = layout.directions(constants)
        self.normal[layout.heads] = -1.0  # as the signed multiplier of a cone's row is −λ
        work.lower[rows[self.is_constant]] = work.upper[rows[self.is_constant]] = 0.0

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        lam = w[self.rows] * ~self.is_constant
        w[self.rows] = lam + self.normal * self.layout.spread(OUTWEIGHING * self.layout.norms(lam))

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        lam = w[self.rows] * ~self.is_constant
        lam[self.layout.heads] = -self.layout.norms(lam)
        w[self.rows] = lam

    def repeat(self, work: Work) -> ForcedCones:
        return ForcedCones(work, self.rows, self.layout)


def flatten_forced_cones(work: Work) -> ForcedCones | None:
    first = work.first_conic
    for cone in work.cones:
        rows, first, layout = slice(first, first + cone.size), first + cone.size, cone.layout
        is_constant = work.in_C[rows] == 0
        if not (isinstance(cone, SecondOrder) and is_constant[layout.heads].any()):
            continue
        constants = -work.lower[rows] * is_constant
        heads = constants[layout.heads]
        is_forced = (heads > 0) & (np.abs(layout.margins(constants)) <= EPSILON * heads)
        if is_forced.any():
            forced = rows.start + indices_of(layout.spread(is_forced))
            return ForcedCones(work, forced, ConeLayout(layout.sizes[is_forced]))
    return None
