"""One planned form, ready to factor and solve: condense, run the kernel, expand."""

from __future__ import annotations

import math

from sparseqp._base.blas import load_blas
from sparseqp._base.elements import filled, joined, picked
from sparseqp._base.machine import usable_cores, usable_memory
from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._errors import MemoryLimitError
from sparseqp._kkt.plan import Plan, step_costs
from sparseqp._kkt.schur.complement import Schur
from sparseqp._kkt.schur.pattern import SchurPattern
from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.protocol import Factor, Tally
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.symbolic import balanced
from sparseqp._settings import Settings
from sparseqp._types import Csc, Saddle, Vector

# A factor this small fits anywhere, so the machine is not asked.
HARMLESS_BYTES = 2**26


class DirectSolver:
    factor_seconds: float
    solve_seconds: float
    is_supernodal: bool
    schur: Schur
    _tally: Tally

    def __init__(self, saddle: Saddle, plan: Plan, settings: Settings, tally: Tally) -> None:
        form, fill = plan.form, plan.shape.fill
        self.form, self.ordering, self.hard_rows = form.name, plan.ordering, form.hard_rows
        self.kernel, self.is_supernodal = "cholmod" if plan.kernel == "cholmod" else "blocked", plan.kernel == "blocked"
        self.nonzeros, self.flops, self.bytes = int(fill.nonzeros), fill.flops, fill.bytes(plan.kernel)
        self.factor_seconds, self.solve_seconds = step_costs(form, fill, plan.kernel)
        _require_room(self.bytes, self.nonzeros, settings.memory_limit)
        pattern, n = _outline_for_kernel(saddle, plan), len(saddle.split)
        if pattern.has_blocks:
            load_blas()
        signs = picked(joined(filled(n, form.sign), filled(saddle.size - n, -form.sign)), pattern.kept)
        self.numeric: Factor = _factor_of(pattern.lower, signs, plan, settings, tally)
        self.schur, self._tally = Schur(saddle, pattern, form.sign), tally

    def factor(
        self,
        curvature: Vector,
        diagonal: Vector,
        floors: tuple[float, float],
        relative: float,
        deadline: float = math.inf,
    ) -> bool:
        """False if rounding has made the factor useless."""
        if self.schur.uses_blas:
            with SERIAL_BLAS:
                self.schur.assemble(curvature, diagonal, floors[0], floors[1], relative)
        else:
            self.schur.assemble(curvature, diagonal, floors[0], floors[1], relative)
        return self.numeric.refactor(deadline)

    def solve(self, rhs: Vector, solution: Vector) -> None:
        self._tally.solves += 1
        self.schur.condense(rhs, solution, self.numeric.rhs)
        self.schur.expand(self.numeric.solve(), solution)


def _outline_for_kernel(saddle: Saddle, plan: Plan) -> SchurPattern:
    """It takes the plan's own over, and settles the plan's order."""
    form, pattern, plan.pattern = plan.form, plan.pattern, None
    assert pattern is not None
    if plan.is_reused and not plan.is_full:
        plan.shape = balanced(pattern.lower, plan.shape)
    if plan.kernel == "columns" or plan.is_full:
        return pattern
    del pattern  # freed first, to keep the peak down
    # Assembled in the order of elimination, the matrix and its right-hand sides need no permuting.
    return SchurPattern(saddle.K, form.kept[plan.shape.order], form.eliminated, form.folded)


def _factor_of(lower: Csc, signs: Vector, plan: Plan, settings: Settings, tally: Tally) -> Factor:
    if plan.kernel == "columns":
        return StripSolver(lower, signs, plan.shape, tally)
    if plan.kernel == "cholmod":
        return CholmodSolver(lower, signs, tally, plan.shape.fill.needs_wide_indices())
    from sparseqp._linsolve.supernodal.solver import SupernodalSolver  # late, as it loads SciPy's BLAS

    return SupernodalSolver(lower, signs, plan.shape, settings.threads or usable_cores(), tally)


def _require_room(size: int, nonzeros: int, limit: float | None) -> None:
    if limit is None:
        limit = usable_memory() if size > HARMLESS_BYTES else math.inf
    if size > limit:
        raise MemoryLimitError(
            f"the factor is predicted to hold {nonzeros:,} nonzeros in {size:,} bytes, over the memory limit of "
            f"{limit:,.0f} bytes; raise memory_limit, or state the problem with less coupling"
        )
