"""The supernodal L D Lᵀ for quasi-definite matrices, which CHOLMOD lacks."""

from __future__ import annotations

from contextlib import nullcontext
from time import perf_counter
from typing import ClassVar

import numpy as np

from sparseqp._base.team import start_workers
from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._linsolve.cost import Rates
from sparseqp._linsolve.protocol import Cost, Inertia, OutOfTime, Purpose, Resources, Tolerances, inertia_of
from sparseqp._linsolve.supernodal.multipliers import fastest_multiplier
from sparseqp._linsolve.supernodal.numeric import PanelFactor
from sparseqp._linsolve.supernodal.panels import find_rows
from sparseqp._linsolve.supernodal.substitution import SPARE_VALUES, Substitution
from sparseqp._linsolve.supernodal.tasks import factor_tasks, solve_tasks
from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import Csc, Indices, Panels, Vector

SET_UP = Rates(0.00069, entries=2.5e-09, panels=1.5e-07, stored=1.1e-09, rows=1.6e-08)  # within 1.8 times
FACTOR = Rates(
    2.5e-06, flops=1.8e-11, panels=6.5e-08, stored=2.6e-09, rows=2.9e-09, scattered=4.8e-11, multiplied=3.6e-10
)  # within 1.7 times
SOLVE = Rates(1e-06, nodes=6.2e-09, panels=2.2e-09, stored=3.2e-10, rows=8.5e-10)  # within 1.6 times
# Panels take more memory and every core, and their time is predicted less well, so they must be faster by this share.
MARGIN = 0.25
# Beside its values, the factor holds this many bytes for each row below a panel, panel, column and entry of the matrix.
ROW_BYTES, PANEL_BYTES, COLUMN_BYTES, ENTRY_BYTES = 12, 120, 40, 12


class SupernodalSolver:
    declines: ClassVar[tuple[Purpose, ...]] = ()
    permutes: ClassVar[bool] = False

    @staticmethod
    def cost(fill: Fill) -> Cost:
        maps = ROW_BYTES * fill.rows + PANEL_BYTES * fill.panels + COLUMN_BYTES * fill.nodes
        size = int(8 * fill.stored + maps + ENTRY_BYTES * fill.entries)
        return Cost(SET_UP.seconds(fill), FACTOR.seconds(fill), SOLVE.seconds(fill), size, MARGIN)

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        subtraction, least_slice, self._uses_blas = fastest_multiplier()
        self._threads, self._signs, self.regularized = resources.threads, signs, 0
        panels, owner, parent = _panels(lower, symbolic)
        values = np.empty(panels.value_start[-1] + SPARE_VALUES)
        values[-SPARE_VALUES:] = 0
        tasks = factor_tasks(panels, owner, parent, least_slice)
        self._factor = PanelFactor(lower, signs, panels, tasks, values[:-SPARE_VALUES], subtraction, self._threads)
        self._substitution = Substitution(panels, solve_tasks(panels, owner, parent), values, self._threads)
        self.vector = self._substitution.x

    def factor(self, deadline: float) -> bool:
        def poll() -> None:
            if perf_counter() > deadline:
                raise OutOfTime

        start_workers(self._threads)
        with SERIAL_BLAS if self._uses_blas else nullcontext():
            self.regularized = self._factor.factor(poll)
        return self.regularized >= 0

    def solve(self, tolerances: Tolerances | None) -> float:
        self._substitution.solve()
        return 0.0

    def inertia(self) -> Inertia | None:
        return None if self.regularized else inertia_of(self._signs)

    def close(self) -> None:
        """It holds only arrays."""


def _panels(lower: Csc, symbolic: SymbolicFactor) -> tuple[Panels, Indices, Indices]:
    """With the panel of each column, and the parent of each panel."""
    first, last = symbolic.first, symbolic.first[1:] - 1
    width, below = np.diff(first), symbolic.counts[last].astype(np.int64) - 1
    owner = np.repeat(np.arange(len(width), dtype=np.int32), width)
    parent = np.where(below > 0, owner[symbolic.parent[last]], np.int32(-1))
    row_start, value_start = (np.append(0, sizes.cumsum()) for sizes in (below, width * (width + below)))
    rows = find_rows(lower.indptr, lower.indices, first, owner, parent, row_start)
    return Panels(first, row_start, rows, value_start), owner, parent
