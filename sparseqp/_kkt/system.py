"""The Newton system as the methods see it: load, factor, solve."""

from __future__ import annotations

from functools import partial
from math import inf

import numpy as np

from sparseqp._base.products import weighted_residual
from sparseqp._base.saddle import hessian_diagonal
from sparseqp._base.vectors import set_scaled
from sparseqp._kkt.auto import factor_or_iterate
from sparseqp._kkt.condensed import CondensedSolver
from sparseqp._kkt.plan import Plan, Planner, step_seconds
from sparseqp._kkt.refinement import refine
from sparseqp._linsolve.protocol import NumericalFailure, Purpose, Tally, Tolerances
from sparseqp._settings import Settings
from sparseqp._types import Intervals, Saddle, Vector

# In the factor no pivot is nearer to zero than its floor. A variable's is the higher, as most forms divide by it.
VARIABLE_FLOOR, ROW_FLOOR = 1e-11, 1e-13
# The factor's diagonal grows by this share: just over its rounding error.
DIAGONAL_GROWTH = 1e-15
# Eliminating an equality before its variables divides by its pivot, so that one keeps half the digits.
HARD_ROW_FLOOR = 1e-8
# A wrong sign raises the floors and the growth by this many powers of ten, up to a limit.
# Each later factorization takes a little back.
RAISE, HIGHEST_LEVEL, RELIEF = 2.0, 14.0, 0.5
# Pivots that are turned but refined away raise them too, from below this level.
STIFFEST_LEVEL = 4.0
# An iterative solver that has missed its tolerance in so many solves running, about four steps, will not recover.
MOST_MISSED_SOLVES = 12


class NewtonSystem:
    """Solves (K + diag(d)) u = r, where K = [P Cᵀ; C 0] and d is ≥ 0 at variables and ≤ 0 at rows.

    The pattern is analysed once, here. The factor is of a regularized and perhaps condensed matrix;
    solutions are refined against the system as stated, so neither leaves a trace in them.
    """

    def __init__(self, saddle: Saddle, limits: Intervals, settings: Settings, tally: Tally) -> None:
        """The `limits` of the nodes only inform the plan, which asks for the equalities and the free variables."""
        self.saddle, self.tally, self._settings = saddle, tally, settings
        self.curvature = hessian_diagonal(saddle)[0]
        self.diagonal, self._residual = np.zeros(saddle.size), np.empty(saddle.size)
        self.unrefined_error = 0.0  # of the last solve that was measured
        self.reported_error = 0.0  # by the linear solver, of the last solve: 0 for a complete factor
        self.misses = (0.0, 0.0)  # unrefined residuals at (variables, rows), if this factor missed a tolerance
        self.deadline = inf  # by `perf_counter`; a long factorization stops there
        self._balance, self._limits = 1.0, limits
        planner = self._planner()
        self._adopt(factor_or_iterate(planner, limits) if settings.kernel == "auto" else planner.choose(limits))

    def _planner(self) -> Planner:
        return Planner(self.saddle, self._settings, self.tally, self.curvature)

    def _adopt(self, plan: Plan) -> None:
        self.condensed = CondensedSolver(self.saddle, plan, self._settings, self.tally)
        self.tally.analyses += 1
        # `auto` iterates for as long as that is cheaper than the complete factor that it passed over.
        self.can_complete, self._missed_solves = plan.rival is not None, 0
        self.has_fallen_short = False  # whether this linear solver has reported a miss; a run clears it
        self.condensed.patience.seconds = step_seconds(plan.rival.cost) if plan.rival else inf
        self.label: object = None  # a caller may mark the current factor as its own; any change clears the mark
        self.relax()

    def accepts(self, purpose: Purpose) -> bool:
        return purpose not in self.condensed.solver.declines

    def relax(self) -> None:
        """Forget the regularization that earlier matrices needed."""
        self.level = 0.0

    def stiffen(self) -> None:
        """If this factor has turned pivots, regularize the next one more. Its small residuals can hide wild steps."""
        if self.condensed.solver.regularized and self.level < STIFFEST_LEVEL:
            self.level += RAISE

    def uncondense(self) -> bool:
        """Switch to the augmented form after a numerical failure, if that is allowed and is a change."""
        if self._settings.form != "auto" or self.condensed.form == "augmented":
            return False
        try:
            self._adopt(self._planner().choose_augmented())
        except MemoryError:
            return False
        return True

    def complete(self) -> bool:
        """Switch from an incomplete factor to a complete one, if `auto` chose the former and the latter fits."""
        if not self.can_complete:
            return False
        try:
            self._adopt(self._planner().choose(self._limits))
        except MemoryError:
            self.can_complete, self.condensed.patience.seconds = False, inf
            return False
        return True

    def load(self, saddle: Saddle) -> None:
        """Take these values of K, on the same pattern. They cost nothing if they are the last that were loaded."""
        if saddle is not self.saddle:
            self.label, self.curvature = None, hessian_diagonal(saddle)[0]
            self.condensed.schur.load(saddle.K)
            self.saddle = saddle  # last, so that a load cut short by Ctrl-C is done again

    def factor(self, diagonal: Vector, balance: float = 1.0) -> None:
        """`balance` is the size of the multipliers over that of the variables; it shares out the regularization."""
        self.label, self.misses = None, (0.0, 0.0)
        if self._missed_solves >= MOST_MISSED_SOLVES:
            self._missed_solves = 0
            raise NumericalFailure
        if diagonal is not self.diagonal:
            self.diagonal[:] = diagonal
        self._balance, self.level = balance, max(self.level - RELIEF, 0.0)
        self._factor()

    def _factor(self) -> None:
        diagonal, balance = self.diagonal, self._balance
        if len(hard := self.condensed.hard_rows):
            diagonal = diagonal.copy()
            diagonal.put(hard, np.minimum(diagonal.take(hard), -HARD_ROW_FLOOR / balance))
        while self.level <= HIGHEST_LEVEL:
            self.tally.factorizations += 1
            boost = 10.0**self.level
            floors = (VARIABLE_FLOOR * boost * balance, ROW_FLOOR * boost / balance)
            if self.condensed.factor(self.curvature, diagonal, floors, DIAGONAL_GROWTH * boost, self.deadline):
                return
            self.level += RAISE
        self.relax()
        raise NumericalFailure

    def solve(
        self, rhs: Vector, solution: Vector, tolerances: Tolerances | None = None, is_trusted: bool = False
    ) -> float:
        """Write the solution, refined until its residuals at (variables, rows) are within the tolerances.

        Returns the residual over its tolerance. It is not measured without tolerances, nor if the factor `is_trusted`
        and the linear solver reports that it met them.
        """
        self.reported_error = self._solve(rhs, solution, tolerances)
        if self.reported_error > 1 and self.can_complete:
            if self.complete():
                self._factor()
            self.reported_error, is_trusted = self._solve(rhs, solution, tolerances), False
        self.has_fallen_short |= self.reported_error > 1
        has_missed = self.reported_error > 1 and not self.condensed.is_complete  # refining would only start it again
        self._missed_solves = self._missed_solves + 1 if has_missed else 0
        if tolerances is None or has_missed or (is_trusted and self.reported_error <= 1):
            return self.reported_error
        # Regularized pivots are kept as long as refinement can make up for them.
        while not (error := self._refine(rhs, solution, tolerances)) <= 1 and self.condensed.solver.regularized:
            if self.level + RAISE > HIGHEST_LEVEL:
                break
            self.level += RAISE
            self._factor()
            self.reported_error = self.condensed.solve(rhs, solution, tolerances)
        return error

    def _solve(self, rhs: Vector, solution: Vector, tolerances: Tolerances | None) -> float:
        self.condensed.patience.deadline = self.deadline
        return self.condensed.solve(rhs, solution, tolerances)

    def _refine(self, rhs: Vector, solution: Vector, tolerances: Tolerances) -> float:
        at_variables, at_rows = tolerances
        if not (at_variables > 0 and at_rows > 0):  # they have underflowed
            raise NumericalFailure
        weights = 1 / at_variables, 1 / at_rows
        measure = partial(weighted_residual, self.saddle, self.diagonal, solution, rhs, *weights, self._residual)
        errors = measure()
        self.unrefined_error = max(errors)
        if not self.unrefined_error > 1:
            return self.unrefined_error
        self.misses = (errors[0] * at_variables, errors[1] * at_rows)
        return refine(solution, self._residual, self.unrefined_error, partial(self._correct, tolerances), measure)

    def _correct(self, tolerances: Tolerances, residual: Vector, step: Vector, image: Vector) -> None:
        n, (at_variables, at_rows) = self.saddle.variables, tolerances
        set_scaled(image[:n], at_variables, residual[:n])
        set_scaled(image[n:], at_rows, residual[n:])
        self.condensed.solve(image, step, tolerances)
        weighted_residual(self.saddle, self.diagonal, step, None, -1 / at_variables, -1 / at_rows, image)
