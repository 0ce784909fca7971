"""Singleton columns that act as a row's slack: linear variables that occur in one row only.

With r for the rest of the row, lower ≤ r + a x ≤ upper becomes lower − max(a x) ≤ r ≤ upper − min(a x).
In an equality x = (b − r) / a, so its cost q x moves onto the rest of the row, and −q / a onto its multiplier.
"""

from __future__ import annotations

import numpy as np

from sparseqp._kernels.presolve import gather, sole_neighbours
from sparseqp._prepare.presolve.work import Work
from sparseqp._prepare.standard import cone
from sparseqp._types import Indices, Vector, indices_of


class SlackColumns:
    def __init__(self, work: Work, columns: Indices, rows: Indices, entries: Vector) -> None:
        self.K, self.columns, self.rows, self.entries = work.K, columns, rows, entries
        self.limits = lower, upper, lb, ub = (
            work.lower[rows],
            work.upper[rows],
            work.lower[columns],
            work.upper[columns],
        )
        self.shift = np.where(lower == upper, -work.q[columns] / entries, 0.0)
        work.lower[rows] = lower - np.maximum(entries * lb, entries * ub)
        work.upper[rows] = upper - np.minimum(entries * lb, entries * ub)
        work.substitute(rows, self.shift)
        work.remove(columns)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Of the values that suit the row, take the one nearest 0."""
        lower, upper, lb, ub = map(cone, self.limits) if ray else self.limits
        rest = gather(self.K, self.rows, x, w)
        wanted = np.minimum(np.maximum(0.0, lower - rest), upper - rest) / self.entries
        x[self.columns] = np.minimum(np.maximum(wanted, lb), ub)
        w[self.columns] = -self.entries * w[self.rows]
        if not ray:
            w[self.rows] += self.shift

    def carry(self, w: Vector) -> None:
        w[self.rows] -= self.shift

    def repeat(self, work: Work) -> SlackColumns:
        return SlackColumns(work, self.columns, self.rows, self.entries)


def absorb_slack_columns(work: Work) -> SlackColumns | None:
    """A column with a cost goes only if it is free: a bounded one is often a penalty, which would swamp the row."""
    n = work.n
    columns = indices_of((work.in_C[:n] == 1) & (work.curvature[:n] == 0) & work.removable[:n])
    if not len(columns):
        return None
    rows, entries = sole_neighbours(work.K, columns, work.alive)
    is_free = (work.lower[columns] == -np.inf) & (work.upper[columns] == np.inf)
    suits = (work.q[columns] == 0) | (is_free & (work.lower[rows] == work.upper[rows]))
    chosen = indices_of(suits & (work.in_P[columns] == 0) & (rows < work.first_conic))
    if not len(chosen):
        return None
    holder = np.empty(work.saddle.size, np.int32)
    holder[rows[chosen]] = chosen
    chosen = chosen[holder[rows[chosen]] == chosen]  # one to a row
    return SlackColumns(work, columns[chosen], rows[chosen], entries[chosen])
