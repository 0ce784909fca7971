"""Variables whose value is known: those with equal bounds, and those that touch no row and no other variable."""

from __future__ import annotations

import numpy as np

from sparseqp._kernels.elements import clipped, picked, place
from sparseqp._kernels.presolve import gather, known_columns
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Vector


class FixedColumns:
    def __init__(self, work: Work, columns: Indices, values: Vector) -> None:
        self.K, self.columns, self.cost = work.K, columns, picked(work.q, columns)
        self.values = np.where(np.isfinite(values), values, 0.0)
        self.least = np.where(self.values == picked(work.lower, columns), -np.inf, 0.0)
        self.most = np.where(self.values == picked(work.upper, columns), np.inf, 0.0)
        work.substitute(columns, self.values)
        work.remove(columns)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Stationarity gives the multiplier; one that leans on no active bound is rounding error."""
        x[self.columns] = 0.0 if ray else self.values
        gradient = gather(self.K, self.columns, x, w) + (0.0 if ray else self.cost)
        place(w, self.columns, clipped(-gradient, self.least, self.most))

    def carry(self, w: Vector) -> None:
        """No other multiplier depends on theirs."""

    def repeat(self, work: Work) -> FixedColumns:
        return FixedColumns(work, self.columns, _minimisers(work, self.columns))


def fix_columns(work: Work) -> FixedColumns | None:
    """An empty column that falls without end is left for the iteration, which finds the ray."""
    columns = known_columns(work.removable, work.in_C, work.in_P, work.lower, work.upper, work.n)
    if not len(columns):
        return None
    values = _minimisers(work, columns)
    is_finite = np.isfinite(values)
    return FixedColumns(work, columns[is_finite], values[is_finite]) if is_finite.any() else None


def _minimisers(work: Work, columns: Indices) -> Vector:
    """The least of ½ p x² + q x within each variable's bounds; infinite if there is none."""
    q = picked(work.q, columns)
    free = np.where(q == 0, 0.0, -q / np.abs(picked(work.curvature, columns)))
    return clipped(free, picked(work.lower, columns), picked(work.upper, columns))
