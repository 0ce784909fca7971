"""Runs the reductions in rounds, and keeps the way back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._kernels.saddle import find_split, restrict
from sparseqp._prepare.presolve.fixed_columns import fix_columns
from sparseqp._prepare.presolve.merged_rows import merge_duplicate_rows, merge_singleton_rows
from sparseqp._prepare.presolve.redundant_rows import drop_redundant_rows
from sparseqp._prepare.presolve.slack_columns import absorb_slack_columns
from sparseqp._prepare.presolve.work import Reduction, Work
from sparseqp._prepare.standard import Standard
from sparseqp._types import Csc, Indices, Mask, Saddle, Vector, indices_of

# A round costs a pass over the matrix, so another follows only if this one removed such a share of the nodes.
WORTHWHILE_SHARE = 0.02
MOST_ROUNDS = 10
# So few nodes cost the iteration less than the calls of another round would.
FEW_NODES = 10

RULES = (merge_singleton_rows, fix_columns, merge_duplicate_rows, absorb_slack_columns, drop_redundant_rows)


class Presolved(NamedTuple):
    reduced: Standard
    is_kept: Mask
    kept: Indices | None  # None if all are
    variables: int  # of the original
    reductions: list[Reduction]

    def undo(self, x: Vector, w: Vector, ray: bool = False) -> tuple[Vector, Vector]:
        """An answer to the original from one to the reduced problem; with `ray`, a certificate from a certificate."""
        if self.kept is None:
            return x, w
        full_x, full_w = np.zeros(self.variables), np.zeros(len(self.is_kept))
        full_x[self.kept[: len(x)]], full_w[self.kept] = x, w
        for reduction in reversed(self.reductions):
            reduction.undo(full_x, full_w, ray)
        return full_x, full_w

    def carry(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        """A guess for the reduced problem from one for the original."""
        if self.kept is None:
            return x, w
        w = w.copy()
        for reduction in self.reductions:
            reduction.carry(w)
        return x[self.kept[: self.reduced.saddle.variables]], w[self.kept]

    def repeat(self, problem: Standard) -> Presolved:
        """The same reductions on a problem with the same matrices."""
        if self.kept is None:
            return self._replace(reduced=problem)
        work = Work(problem)
        reductions = [reduction.repeat(work) for reduction in self.reductions]
        return self._replace(reduced=_remainder(work, self.kept, self.reduced.saddle), reductions=reductions)


def presolve(problem: Standard, protected: Mask | None = None, saddle: Saddle | None = None) -> Presolved:
    """Protected nodes stay. `saddle` is the reduced matrix in case exactly those do, if it is at hand."""
    size, variables = problem.saddle.size, problem.saddle.variables
    if protected is not None and protected.all():
        return Presolved(problem, protected, None, variables, [])
    work = Work(problem, protected)
    reductions = _reduce(work)
    if not work.removed:
        return Presolved(problem, work.alive, None, variables, [])
    kept = indices_of(work.alive)
    if saddle is None or saddle.size != size - work.removed:
        K = Csc(len(kept), *restrict(work.K, kept))
        saddle = Saddle(K, find_split(K, int(np.count_nonzero(work.alive[:variables]))))
    return Presolved(_remainder(work, kept, saddle), work.alive, kept, variables, reductions)


def _reduce(work: Work) -> list[Reduction]:
    reductions: list[Reduction] = []
    for _ in range(MOST_ROUNDS):
        before = work.removed
        reductions += [reduction for rule in RULES if (reduction := rule(work))]
        if work.removed - before <= max(WORTHWHILE_SHARE * (work.saddle.size - before), FEW_NODES):
            break
    return reductions


def _remainder(work: Work, kept: Indices, saddle: Saddle) -> Standard:
    return Standard(saddle, work.q[kept[: saddle.variables]], work.lower[kept], work.upper[kept])
