"""Rows that are a multiple of another node: of a variable (singleton rows) or of a row (duplicates).

Such a row only tightens that node's limits. One that contradicts them is left for the iteration,
which finds the certificate.
"""

from __future__ import annotations

from sparseqp._prepare.presolve.graph import (
    intersect,
    merge_multipliers,
    parallel_rows,
    sole_neighbours,
    unmerge_multipliers,
)
from sparseqp._prepare.presolve.work import Work
from sparseqp._types import Indices, Vector, indices_of


class MergedRows:
    def __init__(self, work: Work, rows: Indices, targets: Indices, ratios: Vector) -> None:
        self.merges = (rows, targets, ratios)
        self.taken, *self.gives = intersect(*self.merges, work.lower, work.upper, work.noise)
        work.remove(rows[self.taken])

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        unmerge_multipliers(*self.merges, self.gives[0], self.gives[1], w)

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        rows, targets, ratios = self.merges
        merge_multipliers(rows, targets, ratios, self.taken, w)

    def repeat(self, work: Work) -> MergedRows:
        rows, targets, ratios = self.merges
        return MergedRows(work, rows[self.taken], targets[self.taken], ratios[self.taken])


def merge_singleton_rows(work: Work) -> MergedRows | None:
    rows = indices_of((work.in_C[work.n :] == 1) & work.removable[work.n :])
    if not len(rows):
        return None
    rows += work.n
    return MergedRows(work, rows, *sole_neighbours(work.K, rows, work.alive))


def merge_duplicate_rows(work: Work) -> MergedRows | None:
    rows, twins, ratios = parallel_rows(work.saddle, work.alive, work.in_C)
    if not len(rows):
        return None
    wanted = work.removable[rows] & (twins < work.first_conic)
    return MergedRows(work, rows[wanted], twins[wanted], ratios[wanted])
