"""Newton's method on the active face of second-order cones.

A piece is free, at its apex, or on its boundary. At the apex all its rows are held. On the boundary only its head is,
at the norm of the tail, and with u = s₁ / ‖s₁‖ its multiplier is λ₀ (1, −u). Linearised, that is the system of the
iteration with the shear u, the pivot −‖s₁‖ / λ₀ in the tail rows, and a lift along u that costs nothing.
"""

from __future__ import annotations

import numpy as np

from sparseqp._base.products import node_values
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.lifting import LiftedEntries
from sparseqp._cones.protocol import NewtonMatrix, Place, Proximal
from sparseqp._types import DECOUPLED, Mask, Vector


class SecondOrderFace:
    def __init__(self, place: Place, layout: ConeLayout, is_held: Mask, x: Vector, w: Vector) -> None:
        self._place, self._layout, self._rows = place, layout, place.nodes
        self._lower = place.sides.lower[self._rows]
        self._is_curved = is_held[layout.heads] & ~is_held[layout.starts[1:] - 1]
        self._is_bent = layout.spread(self._is_curved) & ~is_held  # the tails of those
        self._s = node_values(place.saddle, x)[self._rows] - self._lower
        self._pull = np.abs(w[self._rows][layout.heads])

    def linearize(self, proximal: Proximal, matrix: NewtonMatrix) -> None:
        self._write(proximal.dual, proximal.balance, matrix)

    def differentiate(self, balance: float, matrix: NewtonMatrix) -> None:
        self._write(0.0, balance, matrix)

    def _write(self, least: float, balance: float, matrix: NewtonMatrix) -> None:
        place, layout = self._place, self._layout
        radii = np.clip(layout.norms(self._s) / self._pull, least, DECOUPLED / balance)
        pivots = layout.spread(-np.nan_to_num(radii, nan=1 / balance))
        np.copyto(matrix.diagonal[self._rows], pivots, where=self._is_bent)
        self._shear = shear = layout.directions(self._s) * self._is_bent
        entries = LiftedEntries(place.saddle, self._rows.start, place.auxiliaries.start, layout.starts)
        entries.write_scaling(shear, shear, matrix.entries())

    def follow(self, v: Vector, w: Vector, limits: Vector) -> None:
        layout, s, lam = self._layout, v[self._rows] - self._lower, w[self._rows]
        v[self._place.auxiliaries] = 0.0
        np.copyto(lam, -layout.spread(lam[layout.heads]) * layout.directions(s), where=self._is_bent)
        limits[self._rows][layout.heads] += self._is_curved * layout.norms(s)

    def to_system(self, rhs: Vector) -> None:
        own, heads = rhs[self._rows], self._layout.heads
        own[heads] -= np.add.reduceat(np.where(self._is_bent, self._shear * own, 0.0), heads)

    def from_system(self, change: Vector) -> None:
        own = change[self._rows]
        own -= self._shear * self._layout.spread(own[self._layout.heads])

    def as_limits(self, v: Vector, w: Vector) -> None:
        """A head shows the margins of its piece and its multiplier. A tail is never violated, and is freed with it."""
        layout, values, lam = self._layout, v[self._rows], -w[self._rows]
        margins = layout.margins(values - self._lower)
        values[:] = self._lower
        values[layout.heads] += margins
        w[self._rows] = -layout.spread(np.where(self._is_curved, lam[layout.heads], layout.margins(lam)))
