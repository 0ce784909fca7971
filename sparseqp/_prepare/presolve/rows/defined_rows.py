"""Inequalities on a sum that an equality has given a name, as a flow names a difference of angles.

With y + c f = b, the row ρ y is ρ b − ρ c f, and so only bounds f.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._prepare.presolve.graph import shift_limits
from sparseqp._prepare.presolve.rows.definitions import definitions
from sparseqp._prepare.presolve.rows.merged_rows import MergedRows
from sparseqp._prepare.presolve.work import FEW_NODES, Work
from sparseqp._types import Indices, Mask, Vector

# The equality is sought only among so many rows, which keeps the work linear.
MOST_SEARCHED = 32
# The row takes on the rounding error of ρ b, which may be this many times its limits.
MOST_SHIFT = 1e3


class Definitions(NamedTuple):
    rows: Indices
    equalities: Indices
    columns: Indices
    c: Vector
    rho: Vector

    def only(self, wanted: Mask) -> Definitions:
        return Definitions._make(each[wanted] for each in self)


class DefinedRows:
    def __init__(self, work: Work, found: Definitions) -> None:
        rows, equalities, columns, c, rho = found
        limits, b = (work.lower[rows], work.upper[rows]), work.lower[equalities]
        shifts = rho * np.where(np.isfinite(b), b, 0.0)  # a repeat may free an equality made of two inequalities
        work.noise[rows] += np.abs(rho) * work.noise[equalities]
        shift_limits(rows, shifts, shifts, work.lower, work.upper, work.noise)
        self.merged = MergedRows(work, rows, columns, -rho * c)
        work.lower[rows], work.upper[rows] = limits  # one that contradicts the bounds stays as it was
        self.definitions = found.only(self.merged.taken)

    def undo(self, x: Vector, w: Vector, ray: bool) -> None:
        rows, equalities, _, _, rho = self.definitions
        self.merged.undo(x, w, ray)
        np.subtract.at(w, equalities, rho * w[rows])

    def reduce_guess(self, x: Vector, w: Vector) -> None:
        rows, equalities, _, _, rho = self.definitions
        self.merged.reduce_guess(x, w)
        np.add.at(w, equalities, rho * w[rows])

    def repeat(self, work: Work) -> DefinedRows:
        return DefinedRows(work, self.definitions)


def merge_defined_rows(work: Work) -> DefinedRows | None:
    state = (work.removable, work.alive, work.in_C, work.lower, work.upper)
    found = Definitions(*definitions(work.saddle, *state, work.first_conic, MOST_SEARCHED))
    if len(found.rows) > FEW_NODES:
        limits = np.minimum(np.abs(work.lower[found.rows]), np.abs(work.upper[found.rows]))
        found = found.only(np.abs(found.rho * work.lower[found.equalities]) <= MOST_SHIFT * limits)
    return DefinedRows(work, found) if len(found.rows) > FEW_NODES else None
