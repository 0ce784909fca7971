"""Equalities of two variables, which make one an affine copy of the other: column = ratio · target + shift.

The target takes over the column's entries, cost, curvature and bounds. This alone of the rules changes the matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._base.saddle import find_split
from sparseqp._prepare.presolve.graph import gather, intersect, unmerge_multipliers
from sparseqp._prepare.presolve.rows.doubletons import doubletons, fold, fold_costs
from sparseqp._prepare.presolve.work import FEW_NODES, Work
from sparseqp._types import EPSILON, Csc, Indices, Mask, Saddle, Vector

# The target's residual is shared with its copy, which sees it times the ratio or its inverse.
WIDEST_RATIO = 1e3
# The rows of the two columns meet in C H⁻¹Cᵀ once they share a variable; more new pairs than this can fill the factor.
MOST_FILL = 16
# A new matrix costs several passes over the old one, which a smaller share of the rows would not win back.
WORTHWHILE_SHARE = 0.01


class Copies(NamedTuple):
    rows: Indices
    columns: Indices
    targets: Indices
    pivots: Vector
    ratios: Vector

    def only(self, wanted: Mask) -> Copies:
        rows, columns, targets, pivots, ratios = self
        return Copies(rows[wanted], columns[wanted], targets[wanted], pivots[wanted], ratios[wanted])


class DoubletonRows:
    def __init__(self, work: Work, copies: Copies) -> None:
        rows, columns, targets, pivots, ratios = self.copies = copies
        self.K, self.cost = work.columns(columns), work.q[columns]
        self.bounds = work.lower[columns], work.upper[columns]
        # Two inequalities can make up the equality, and a repeat frees both if neither has a multiplier.
        self.shifts = np.where(np.isfinite(work.lower[rows]), work.lower[rows], 0.0) / pivots
        _, *self.gives = _pass_bounds(copies, self.shifts, work.lower, work.upper, work.noise)
        work.substitute(columns, self.shifts)
        fold_costs(columns, targets, ratios, work.q, work.cost_noise)
        work.remove(np.concatenate([columns, rows]))
        K = Csc(work.K.rows, *fold(work.K, work.alive, columns, targets, ratios))
        work.load(Saddle(K, find_split(K, work.n)))

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        """The column takes back the multiplier of a bound that it gave, and its stationarity gives the row's."""
        rows, columns, targets, pivots, ratios = self.copies
        values = ratios * x[targets]
        x[columns] = values if ray else np.minimum(np.maximum(values + self.shifts, self.bounds[0]), self.bounds[1])
        unmerge_multipliers(columns, targets, ratios, self.gives[0], self.gives[1], w)
        w[rows] = -(gather(self.K, x, w) + w[columns] + (0.0 if ray else self.cost)) / pivots

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        np.add.at(w, self.copies.targets, self.copies.ratios * w[self.copies.columns])

    def repeat(self, work: Work) -> DoubletonRows:
        return DoubletonRows(work, self.copies)


def substitute_doubleton_rows(work: Work) -> DoubletonRows | None:
    """A copy whose bounds contradict its target's is left for the iteration, which finds the certificate."""
    state = (work.removable, work.alive, work.in_C, work.in_P, work.lower, work.upper)
    copies = Copies(*doubletons(work.saddle, *state, WIDEST_RATIO, MOST_FILL))
    if len(copies.rows) <= FEW_NODES or len(copies.rows) < WORTHWHILE_SHARE * np.count_nonzero(work.alive[work.n :]):
        return None
    shifts = work.lower[copies.rows] / copies.pivots
    fits = _pass_bounds(copies, shifts, work.lower.copy(), work.upper.copy(), work.noise.copy())[0]
    return DoubletonRows(work, copies.only(fits)) if fits.any() else None


def _pass_bounds(
    copies: Copies, shifts: Vector, lower: Vector, upper: Vector, noise: Vector
) -> tuple[Mask, Mask, Mask]:
    """Less its shift, a column is a multiple of its target, as a singleton row is."""
    rows, columns, targets, pivots, ratios = copies
    lower[columns] -= shifts
    upper[columns] -= shifts
    noise[columns] += noise[rows] / np.abs(pivots) + EPSILON * np.abs(shifts)
    return intersect(columns, targets, ratios, lower, upper, noise)
