"""Singleton columns with a cost whose bounds cannot bind, such as the t of an epigraph: minimise t ≥ cᵀx.

Stationarity makes the row's multiplier −q / a, so the row holds at the limit b that this leans on. With r for the rest
of the row, x = (b − r) / a. If that is within its bounds for every r, row and column go, and q x moves onto r.
"""

from __future__ import annotations

import numpy as np

from sparseqp._prepare.presolve.graph import gather
from sparseqp._prepare.presolve.implications import implied_free
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Mask, Vector

# A cost this many times those of the rest of its row is a penalty, and moving it there would take their digits.
PENALTY = 1e6


class FreeColumns:
    def __init__(self, work: Work, columns: Indices, rows: Indices, entries: Vector, at_upper: Mask) -> None:
        self.K, self.columns, self.rows = work.columns(rows), columns, rows
        self.entries, self.at_upper = entries, at_upper
        limits = np.where(at_upper, work.upper[rows], work.lower[rows])
        self.limits = np.where(np.isfinite(limits), limits, 0.0)  # a repeat frees a row whose multiplier is negligible
        self.bounds, self.multipliers = (work.lower[columns], work.upper[columns]), -work.q[columns] / entries
        work.substitute(rows, self.multipliers)
        work.remove(np.concatenate([columns, rows]))

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        rest = gather(self.K, x, w)
        if ray:
            x[self.columns] = -rest / self.entries
        else:
            x[self.columns] = np.minimum(
                np.maximum((self.limits - rest) / self.entries, self.bounds[0]), self.bounds[1]
            )
            w[self.rows] = self.multipliers

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """The rows' multipliers are in the cost."""

    def repeat(self, work: Work) -> FreeColumns:
        return FreeColumns(work, self.columns, self.rows, self.entries, self.at_upper)


def substitute_free_columns(work: Work) -> FreeColumns | None:
    state = (work.removable, work.alive, work.in_C, work.in_P, work.curvature, work.q, work.lower, work.upper)
    columns, rows, entries = implied_free(work.saddle, *state, PENALTY)
    return FreeColumns(work, columns, rows, entries, work.q[columns] / entries < 0) if len(columns) else None
