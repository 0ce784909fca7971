"""Scales a problem with cones, and makes room in its matrix for what their Newton equations need."""

from __future__ import annotations

import numpy as np

from sparseqp._base.saddle import find_split, restrict
from sparseqp._base.vectors import mean_magnitude
from sparseqp._cones.lifting import LiftedEntries, lift
from sparseqp._inputs import zero_matrix
from sparseqp._prepare.scaling import Scaling, equilibrate
from sparseqp._prepare.standard import Standard, stacked
from sparseqp._rows.cones import ConeLayout
from sparseqp._types import Csc, Saddle, Vector


class LiftedScaling(Scaling):
    """One free variable for each cone, its lift, follows the problem's own. It has no cost and stays 0."""

    def __init__(self, saddle: Saddle, cones: ConeLayout) -> None:
        P, C = (Csc(*arrays) for arrays in lift(saddle, cones.starts))
        lifted, self._own, self._lifts = stacked(P, C, zero_matrix(0, P.rows)), saddle.variables, cones.count
        super().__init__(lifted, overwrite=True, scales=_scales(lifted, cones))

    def apply_in_place(self, problem: Standard) -> Standard:
        q, lower, upper = (
            self._padded(problem.q),
            self._padded(problem.lower, -np.inf),
            self._padded(problem.upper, np.inf),
        )
        return super().apply_in_place(problem.with_vectors(q, lower, upper))

    def scale_guess(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        return super().scale_guess(self._padded(x), self._padded(w))

    def undo(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        x, w = super().undo(x, w)
        return x[: self._own], np.concatenate([w[: self._own], w[len(x) :]])

    def _padded(self, vector: Vector, value: float = 0.0) -> Vector:
        return np.concatenate([vector[: self._own], np.full(self._lifts, value), vector[self._own :]])


def _scales(lifted: Saddle, cones: ConeLayout) -> Vector:
    """The rows of a cone must share one scale. So it is balanced as one row, which holds the norms of its columns."""
    values, own, first = lifted.K.data.copy(), lifted.variables - cones.count, lifted.size - cones.rows
    LiftedEntries(lifted, cones.starts).write_norms(values)
    nodes = np.concatenate([np.arange(own), np.arange(lifted.variables, first), first + cones.heads]).astype(np.int32)
    K = Csc(len(nodes), *restrict(lifted.K.with_data(values), nodes))
    scales = equilibrate(Saddle(K, find_split(K, own)))
    lifts = np.full(cones.count, mean_magnitude(scales[:own]) or 1.0)
    return np.concatenate([scales[:own], lifts, scales[own : -cones.count], cones.spread(scales[-cones.count :])])
