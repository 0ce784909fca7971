"""Singleton columns that act as a row's slack: linear variables that occur in one row only.

With r for the rest of the row, lower ≤ r + a x ≤ upper becomes lower − max(a x) ≤ r ≤ upper − min(a x).
In an equality x = (b − r) / a, so its cost q x moves onto the rest of the row, and −q / a onto its multiplier.
"""

from __future__ import annotations

import numpy as np

from sparseqp._prepare.presolve.graph import gather, shift_limits, slack_columns
from sparseqp._prepare.presolve.work import Work
from sparseqp._prepare.standard import recession
from sparseqp._prepare.units import nearest_to_origin
from sparseqp._types import Indices, Vector


class SlackColumns:
    def __init__(self, work: Work, columns: Indices, rows: Indices, entries: Vector) -> None:
        self.K, self.columns, self.rows, self.entries = work.columns(rows), columns, rows, entries
        lower, upper, lb, ub = (limits.take(at) for at in (rows, columns) for limits in (work.lower, work.upper))
        self.limits, ends = (lower, upper, lb, ub), (entries * lb, entries * ub)
        self.shift = np.where(lower == upper, -work.q.take(columns) / entries, 0.0)
        shift_limits(rows, np.maximum(*ends), np.minimum(*ends), work.lower, work.upper, work.noise)
        work.substitute(rows, self.shift)
        work.remove(columns)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Of the values that suit the row, take the one nearest 0."""
        lower, upper, lb, ub = map(recession, self.limits) if ray else self.limits
        rest = gather(self.K, x, w)
        of_rows = w.take(self.rows)
        values = nearest_to_origin(lower - rest, upper - rest) / self.entries
        x.put(self.columns, np.minimum(np.maximum(values, lb), ub))
        w.put(self.columns, -self.entries * of_rows)
        if not ray:
            w.put(self.rows, of_rows + self.shift)

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        w[self.rows] -= self.shift

    def repeat(self, work: Work) -> SlackColumns:
        return SlackColumns(work, self.columns, self.rows, self.entries)


def absorb_slack_columns(work: Work) -> SlackColumns | None:
    """A column with a cost goes only if it is free: a bounded one is often a penalty, which would swamp the row."""
    state = (work.removable, work.alive, work.in_C, work.in_P, work.curvature, work.q, work.lower, work.upper)
    columns, rows, entries = slack_columns(work.saddle, *state, work.first_conic)
    return SlackColumns(work, columns, rows, entries) if len(columns) else None
