"""Rows that can never bind: empty ones, free ones, and those implied by the bounds."""

from __future__ import annotations

from sparseqp._prepare.presolve.graph import implied_rows
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Vector


class RedundantRows:
    def __init__(self, work: Work, rows: Indices) -> None:
        self.rows = rows
        work.remove(rows)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """Their multipliers stay 0."""

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        """They have none to hand on."""

    def repeat(self, work: Work) -> RedundantRows:
        return RedundantRows(work, self.rows)


def drop_redundant_rows(work: Work) -> RedundantRows | None:
    rows = implied_rows(work.saddle, work.removable, work.alive, work.lower, work.upper, work.noise)
    return RedundantRows(work, rows) if len(rows) else None
