"""The supernodal L D Lᵀ for quasi-definite matrices, which CHOLMOD lacks."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from sparseqp._base.blas import load_blas
from sparseqp._base.team import start_workers
from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._linsolve import cost
from sparseqp._linsolve.protocol import OutOfTime, Tally
from sparseqp._linsolve.supernodal import panels as symbolic
from sparseqp._linsolve.supernodal.numeric import TALLEST_SLICE, PanelFactor
from sparseqp._linsolve.supernodal.substitution import Substitution
from sparseqp._linsolve.symbolic import SymbolicFactor
from sparseqp._types import Csc, Indices, Panels, Schedule, Vector

# The work is cut into about this many tasks. That does not depend on the threads, so neither do the bits.
TASKS = 16
# A task is worth handing over from the first of these seconds, and must end within the second so that a run can stop.
SHORTEST_TASK, LONGEST_TASK = 1e-4, 0.1
# A long panel is cut into this many slices of rows, if each has so many rows, and so much work for each update in it.
SLICES, LEAST_SLICE, LEAST_SLICED_UPDATE = 4, 32, 1e-7

load_blas()


class SupernodalSolver:
    """The factor of a lower triangle, in its order of elimination, for whatever values it holds when asked."""

    def __init__(self, lower: Csc, signs: Vector, shape: SymbolicFactor, threads: int, tally: Tally) -> None:
        start, self._tally, self._threads, self.regularized = perf_counter(), tally, threads, 0
        panels, owner, parent = _panels(lower, shape)
        update_start, updates, products, scattered = symbolic.list_updates(panels, owner)
        width, entries, visits = np.diff(panels.first), np.diff(panels.value_start), np.diff(update_start)
        seconds = cost.panel_seconds(entries, products + entries * width / 2, scattered, visits)
        slices = _slices(entries // width, seconds, visits)
        values, order = np.empty(panels.value_start[-1]), _schedule(parent, seconds)
        self._factorizer = PanelFactor(
            lower, signs, panels, update_start, updates, slices, seconds, order, values, threads
        )

        order = _schedule(parent, cost.panel_solve_seconds(entries))
        places, shared_rows, slot_start = symbolic.give_private_rows(panels, order)
        self._substitution = Substitution(panels._replace(rows=places), order, shared_rows, slot_start, values, threads)
        self.rhs = self._substitution.x
        tally.blocked_seconds += perf_counter() - start

    def refactor(self, deadline: float = math.inf) -> bool:
        def poll() -> None:
            if perf_counter() > deadline:
                raise OutOfTime

        start = perf_counter()
        start_workers(self._threads)
        try:
            with SERIAL_BLAS:
                self.regularized = self._factorizer.factor(poll)
        finally:
            self._tally.blocked_seconds += perf_counter() - start
        return self.regularized >= 0

    def solve(self) -> Vector:
        start = perf_counter()
        with SERIAL_BLAS:
            self._substitution.solve()
        self._tally.blocked_seconds += perf_counter() - start
        return self.rhs


def _panels(lower: Csc, shape: SymbolicFactor) -> tuple[Panels, Indices, Indices]:
    """With the panel of each column, and the parent of each panel."""
    first, last = shape.first, shape.first[1:] - 1
    width, below = np.diff(first), shape.counts[last].astype(np.int64) - 1
    owner = np.repeat(np.arange(len(width), dtype=np.int32), width)
    parent = np.where(below > 0, owner[shape.parent[last]], np.int32(-1))
    row_start, value_start = (np.append(0, sizes.cumsum()) for sizes in (below, width * (width + below)))
    rows = symbolic.find_rows(lower.indptr, lower.indices, first, owner, parent, row_start)
    return Panels(first, row_start, rows, value_start), owner, parent


def _slices(height: Vector, seconds: Vector, visits: Vector) -> Indices:
    worthwhile = np.minimum(seconds / np.maximum(SHORTEST_TASK, LEAST_SLICED_UPDATE * visits), height / LEAST_SLICE)
    needed = -(-height // TALLEST_SLICE)
    slices: Indices = np.maximum(np.minimum(worthwhile // 2 * 2, SLICES), needed).astype(np.int32)
    return slices


def _schedule(parent: Indices, seconds: Vector) -> Schedule:
    return symbolic.schedule(parent, seconds, min(max(seconds.sum() / TASKS, 2 * SHORTEST_TASK), LONGEST_TASK))
