"""One planned form, ready to factor and solve: condense, CHOLMOD, expand."""

from __future__ import annotations

import math
import os
from pathlib import Path

import numpy as np

from sparseqp._errors import MemoryLimitError
from sparseqp._factor.bordered import BorderedFactor
from sparseqp._factor.cholmod import Factor, Tally
from sparseqp._kernels.schur import Schur
from sparseqp._kernels.vectors import have_same_signs
from sparseqp._kkt.plan import Plan, lower_triangle, step_costs
from sparseqp._types import Csc, Saddle, Vector

CONTAINER_MEMORY = Path("/sys/fs/cgroup/memory.max")
# A factor this small fits anywhere, so the machine is not asked.
HARMLESS_BYTES = 2**26
SPACER = -1  # among the kept nodes of a `Schur`


class DirectSolver:
    def __init__(self, saddle: Saddle, plan: Plan, memory_limit: float | None, tally: Tally) -> None:
        form, fill = plan.form, plan.fill
        self.form, self.ordering, self.supernodal = form.name, plan.ordering, plan.supernodal
        self.hard_rows = form.hard_rows
        self.nonzeros, self.bytes = int(fill.nonzeros), fill.bytes(plan.supernodal)
        self.factor_seconds, self.solve_seconds = step_costs(form, fill, plan.supernodal)
        _require_room(self.bytes, self.nonzeros, memory_limit)

        def analyse(lower: Csc) -> Factor:
            wide, threaded = fill.needs_wide_indices(), fill.wants_threads()
            return Factor(lower, "natural", tally, supernodal=self.supernodal, wide=wide, threaded=threaded)

        self._factor: Factor | BorderedFactor
        order = plan.factor.order
        if self.supernodal or fill.needs_wide_indices():
            # Assembled in the order of elimination, the matrix reaches the supernodal kernel without a copy.
            del plan.schur, plan.factor  # freed first, to keep the peak down
            border = form.border if self.supernodal else 0
            if border:
                order = order[np.argsort(order >= len(order) - border, kind="stable")]
            kept = form.kept[order]
            # A supernode's columns are consecutive, so a spacer between two of them cuts it.
            if self.supernodal and len(plan.cuts):
                kept = np.insert(kept, np.minimum(plan.cuts, len(kept) - border), SPACER)
            self.schur = Schur(saddle, kept, form.eliminated, form.folded, form.sign)
            lower = lower_triangle(self.schur)
            self._factor = BorderedFactor(lower, border, analyse) if border else analyse(lower)
        else:
            self.schur, self._factor, kept = plan.schur, plan.factor, form.kept[order]
        self._reduced = np.empty(len(self.schur.kept))
        self._signs = np.where(kept < saddle.variables, form.sign, -form.sign)

    def factor(self, curvature: Vector, diagonal: Vector, floors: tuple[float, float], relative: float) -> bool:
        """False if rounding has turned a pivot's sign."""
        self.schur.assemble(curvature, diagonal, *floors, relative)
        if not self._factor.refactor():
            return False
        if isinstance(self._factor, BorderedFactor) or self.supernodal:
            return True
        return have_same_signs(self._factor.pivots(), self._signs)

    def solve(self, rhs: Vector, solution: Vector) -> None:
        self.schur.condense(rhs, solution, self._reduced)
        self.schur.expand(self._factor.solve(self._reduced), solution)


def _require_room(size: int, nonzeros: int, limit: float | None) -> None:
    if limit is None:
        limit = _machine_memory() if size > HARMLESS_BYTES else math.inf
    if size > limit:
        raise MemoryLimitError(
            f"the factor is predicted to hold {nonzeros:,} nonzeros in {size:,} bytes, over the memory limit of "
            f"{limit:,.0f} bytes; raise memory_limit, or state the problem with less coupling"
        )


def _machine_memory() -> float:
    size = math.inf
    if hasattr(os, "sysconf"):
        size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(size, int(CONTAINER_MEMORY.read_text()))
    except (OSError, ValueError):  # no container, or one with no limit
        return size
