"""Variables whose value is known: those with equal bounds, and those that touch no row and no other variable."""

from __future__ import annotations

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._prepare.presolve.graph import fixed_at, gather, known_columns, minimisers
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Vector

# A bound this large often stands for none, and its rounding error would blur the limits of the rows that it moves to.
FAR_BOUND = 1e6


class FixedColumns:
    def __init__(self, work: Work, columns: Indices, values: Vector) -> None:
        self.K, self.columns, self.cost = work.columns(columns), columns, work.q.take(columns)
        self.values, self.least, self.most = fixed_at(columns, values, work.lower, work.upper)
        work.substitute(columns, self.values)
        work.remove(columns)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Stationarity gives the multiplier; one that leans on no active bound is rounding error."""
        x.put(self.columns, 0.0 if ray else self.values)
        gradient = gather(self.K, x, w) if ray else gather(self.K, x, w) + self.cost
        w.put(self.columns, np.minimum(np.maximum(-gradient, self.least), self.most))

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """No other multiplier depends on theirs."""

    def repeat(self, work: Work) -> FixedColumns:
        return FixedColumns(work, self.columns, _minimisers(work, self.columns))


def fix_columns(work: Work) -> FixedColumns | None:
    """An empty column that falls without end is left for the iteration, which finds the ray."""
    columns = known_columns(work.removable, work.in_C, work.in_P, work.lower, work.upper, work.n)
    if not len(columns):
        return None
    values = _minimisers(work, columns)
    if largest(values) < np.inf:
        return FixedColumns(work, columns, values)
    is_finite = np.isfinite(values)
    return FixedColumns(work, columns[is_finite], values[is_finite]) if is_finite.any() else None


def _minimisers(work: Work, columns: Indices) -> Vector:
    return minimisers(columns, work.q, work.curvature, work.lower, work.upper)


def fix_at_bounds(work: Work, columns: Indices, bounds: Vector) -> FixedColumns | None:
    """For rules that choose a bound. Variables whose bound is far are left to the iteration."""
    if len(columns) and largest(bounds) >= FAR_BOUND:
        is_near = np.abs(bounds) < FAR_BOUND
        columns, bounds = columns[is_near], bounds[is_near]
    return FixedColumns(work, columns, bounds) if len(columns) else None
