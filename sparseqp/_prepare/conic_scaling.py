"""Scales a problem with cones, and makes room in its matrix for what their Newton equations need."""

from __future__ import annotations

import numpy as np

from sparseqp._base.saddle import stack
from sparseqp._base.vectors import mean_magnitude
from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.product import product_of
from sparseqp._prepare.scaling import Scaling, equilibrate
from sparseqp._prepare.standard import Standard
from sparseqp._types import Csc, Mask, Saddle, Vector


class ConicScaling(Scaling):
    """The cones' auxiliary variables follow the problem's own. They are free, have no cost and stay 0."""

    def __init__(self, problem: Standard, of_x: Vector) -> None:
        saddle, cone, first = problem.saddle, product_of(problem.cones), problem.linear_nodes
        self._own, self._added, layout = saddle.variables, cone.auxiliaries, cone.layout
        # The rows of a piece share one scale. So it is balanced as one row, which holds the norms of its columns.
        scales = equilibrate(_with_merged_rows(saddle, layout), problem.q, of_x)
        scales = np.concatenate([scales[:first], layout.spread(scales[first:])])
        scales = self._padded(scales, mean_magnitude(scales[: self._own]) or 1.0)
        roomy = cone.with_room(saddle, slice(first, saddle.size))
        super().__init__(roomy, overwrite=roomy is not saddle, scales=scales)

    def apply_in_place(self, problem: Standard) -> Standard:
        lower, upper = self._padded(problem.lower, -np.inf), self._padded(problem.upper, np.inf)
        return super().apply_in_place(problem.with_vectors(self._padded(problem.q), lower, upper))

    def scale_guess(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return super().scale_guess(self._padded(x), self._padded(w))

    def undo(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        x, w = super().undo(x, w)
        return x[: self._own], np.concatenate([w[: self._own], w[len(x) :]])

    def _padded(self, vector: Vector, value: float = 0.0) -> Vector:
        return np.concatenate([vector[: self._own], np.full(self._added, value), vector[self._own :]])


def _with_merged_rows(saddle: Saddle, layout: ConeLayout) -> Saddle:
    """The rows of each piece, which come last, as one row."""
    K, n, first = saddle.K, saddle.variables, saddle.size - layout.rows
    starts = K.indptr[: n + 1]
    nodes = np.append(np.arange(first), first + layout.spread(np.arange(layout.count))).astype(np.int32)
    rows, values = nodes[K.indices[: starts[-1]]], K.data[: starts[-1]]
    is_new = np.append(np.diff(rows, prepend=-1) != 0, True)
    is_new[starts] = True

    def block(is_in: Mask, top: int, height: int) -> Csc:
        begins = is_new[:-1] & is_in
        norms = np.hypot.reduceat(np.abs(values[is_in]), np.flatnonzero(begins[is_in]))
        return Csc(height, np.append(0, begins.cumsum())[starts].astype(np.int32), rows[begins] - top, norms)

    return stack(block(rows < n, 0, n), block(rows >= n, n, first + layout.count - n))
