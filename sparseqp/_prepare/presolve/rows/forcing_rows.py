"""Rows that meet a limit only with every variable at a bound. They leave no interior, so multipliers drift.

The row closes its variables' bounds, and they then go as fixed variables.
"""

from __future__ import annotations

import numpy as np

from sparseqp._prepare.presolve.implications import force, force_held, release
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Vector

# The row's multiplier is a reduced cost over an entry; one that is tiny beside the others would swamp their columns.
WIDEST_ROW = 1e6


class ForcingRows:
    def __init__(self, work: Work, rows: Indices, sides: Indices, owners: Indices) -> None:
        self.K, self.rows, self.sides, self.owners = work.columns(rows), rows, sides, owners
        self.is_signed = work.lower[rows] != work.upper[rows]
        work.remove(rows)
        self.alive = work.alive.copy()

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Many multipliers would do. The least is a vertex of them, as derivatives need, and keeps a proof short."""
        is_signed = np.ones_like(self.is_signed) if ray else self.is_signed
        release(self.K, self.rows, self.sides, is_signed, self.owners, self.alive, w)

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """All that their multipliers touch goes too."""

    def repeat(self, work: Work) -> ForcingRows:
        setters = force_held(work.K, self.rows, self.owners, work.alive, work.lower, work.upper)
        return ForcingRows(work, self.rows, self.sides, setters)


def drop_forcing_rows(work: Work) -> ForcingRows | None:
    rows, sides, owners = force(work.saddle, work.removable, work.alive, work.lower, work.upper, work.noise, WIDEST_ROW)
    return ForcingRows(work, rows, sides, owners) if len(rows) else None
