"""One planned form, ready to factor and solve: condense, run the linear solver, expand."""

from __future__ import annotations

import math
import weakref
from time import perf_counter

import numpy as np

from sparseqp._base.blas import load_blas
from sparseqp._base.machine import usable_cores
from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._kkt.budget import require_room
from sparseqp._kkt.plan import Plan
from sparseqp._kkt.schur.complement import Schur
from sparseqp._kkt.schur.pattern import SchurPattern
from sparseqp._linsolve.protocol import Patience, Resources, Tally, Tolerances
from sparseqp._linsolve.supernodal.solver import SupernodalSolver
from sparseqp._linsolve.symbolic import balanced
from sparseqp._settings import Settings
from sparseqp._types import Saddle, Vector


class CondensedSolver:
    def __init__(self, saddle: Saddle, plan: Plan, settings: Settings, tally: Tally) -> None:
        form, choice, fill = plan.form, plan.choice, plan.symbolic.fill
        self.is_complete, self.patience = not choice.cost.incomplete, Patience()
        if not self.is_complete:
            fill = fill.thinned(choice.cost.incomplete / fill.nonzeros)._replace(nonzeros=choice.cost.incomplete)
        self.form, self.ordering, self.kernel, self.hard_rows = form.name, plan.ordering, choice.kernel, form.hard_rows
        self.nonzeros, self.flops, self.bytes = int(fill.nonzeros), fill.flops, choice.cost.bytes
        self.is_supernodal = choice.solver is SupernodalSolver
        self.factor_seconds = choice.cost.factor + form.assembly_seconds()
        self.solve_seconds = choice.cost.solve + form.condensing_seconds()
        self._tally, self._is_negated = tally, form.sign < 0
        if not choice.cost.is_spread:
            require_room(self.bytes, self.nonzeros, self.is_complete, settings)
        tally.check_set_up_time()
        pattern = _pattern_for_solver(saddle, plan)
        if pattern.has_blocks:
            load_blas()
        signs, start = np.where(pattern.kept < saddle.variables, form.sign, -form.sign), perf_counter()
        threads = settings.threads or usable_cores()
        resources = Resources(threads, settings.memory_limit, settings.scratch, choice.budget, self.patience)
        self.solver = choice.solver(pattern.lower, signs, plan.symbolic, resources)
        tally.seconds[self.kernel] += perf_counter() - start
        weakref.finalize(self, self.solver.close)
        self.schur = Schur(saddle, pattern, form.sign)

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
                self.schur.assemble(curvature, diagonal, *floors, relative)
        else:
            self.schur.assemble(curvature, diagonal, *floors, relative)
        start = perf_counter()
        try:
            return self.solver.factor(deadline)
        finally:
            self._tally.seconds[self.kernel] += perf_counter() - start

    def solve(self, rhs: Vector, solution: Vector, tolerances: Tolerances | None) -> float:
        """The tolerances are at variables and at rows. Returns the residual over them that the solver reports."""
        self._tally.solves += 1
        self.schur.condense(rhs, solution, self.solver.vector)
        start = perf_counter()
        error = self.solver.solve(tolerances[::-1] if tolerances and self._is_negated else tolerances)
        self._tally.seconds[self.kernel] += perf_counter() - start
        self.schur.expand(self.solver.vector, solution)
        return error


def _pattern_for_solver(saddle: Saddle, plan: Plan) -> SchurPattern:
    """It takes the plan's own over, and settles the plan's order."""
    form, pattern, plan.pattern = plan.form, plan.pattern, None
    assert pattern is not None
    if plan.is_reused and not plan.is_full:
        plan.symbolic = balanced(pattern.lower, plan.symbolic)
    if plan.choice.solver.permutes or plan.is_full:
        return pattern
    del pattern  # freed first, to keep the peak down
    # Assembled in the order of elimination, the matrix and its right-hand sides need no permuting.
    return SchurPattern(saddle.K, form.kept[plan.symbolic.order], form.eliminated, form.folded)
