"""The iterative kernel: a Krylov method, whose preconditioner is as much of the factor as its budget holds."""

from __future__ import annotations

from functools import partial
from math import inf
from time import perf_counter
from typing import ClassVar

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._linsolve.iterative.incomplete import symmetric_product
from sparseqp._linsolve.iterative.krylov import conjugate_gradients
from sparseqp._linsolve.iterative.order import order_for, permuted
from sparseqp._linsolve.iterative.preconditioner import Preconditioner
from sparseqp._linsolve.protocol import Budget, Cost, Inertia, OutOfTime, Purpose, Resources, Tolerances
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.symbolic import Fill, SymbolicFactor
from sparseqp._types import EPSILON, LARGEST_INDEX, Csc, Indices, Vector

# Seconds of one iteration: for its calls, for a node, and for an entry of the matrix or the preconditioner.
CALL_SECONDS, NODE_SECONDS, ENTRY_SECONDS = 15e-6, 20e-9, 2e-9
# Setting up, and each factorization, take about as long as so many iterations; a solve on a mesh takes so many.
SET_UP_ITERATIONS, FACTOR_ITERATIONS, SOLVE_ITERATIONS = 10, 25, 15
# Bytes for a nonzero of the preconditioner, with the one of second order beside it; for an entry; for a column.
NONZERO_BYTES, ENTRY_BYTES, COLUMN_BYTES = 24, 28, 164
# With room for this share of the complete factor, it is best to drop from that as little as can be.
NEARLY_COMPLETE = 0.5
# Otherwise, a fuller preconditioner repays its cost once the solves on the last one took so many iterations.
SLOW_SOLVES = 200
# A solve that needs more iterations has lost the orthogonality of its directions, and seldom ends.
MOST_ITERATIONS = 2000
# Without tolerances, the residual is cut to this share.
ROUGH_SHARE = 1e-4
# With them, to this share at least: a right-hand side within its tolerance still has a direction to give.
LEAST_GAIN = 0.1


class IterativeSolver:
    """A complete factor that is within the budget is the best preconditioner, and needs no iteration."""

    declines: ClassVar[tuple[Purpose, ...]] = ("convexity",)
    permutes: ClassVar[bool] = True

    @staticmethod
    def cost(fill: Fill) -> Cost:
        return StripSolver.cost(fill)

    @staticmethod
    def cost_within(fill: Fill, budget: Budget) -> Cost:
        if (room := _room(fill, budget)) is None:
            return StripSolver.cost(fill)
        iteration = _iteration_seconds(fill, room)
        seconds = SET_UP_ITERATIONS * iteration, FACTOR_ITERATIONS * iteration, SOLVE_ITERATIONS * iteration
        return Cost(*seconds, _bytes(fill, room), incomplete=fill.nodes + room)

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources) -> None:
        room, self.regularized = _room(symbolic.fill, resources.budget), 0
        self._inner: StripSolver | KrylovSolver = (
            StripSolver(lower, signs, symbolic, resources)
            if room is None
            else KrylovSolver(lower, signs, symbolic, resources, room)
        )
        self.vector = self._inner.vector

    def factor(self, deadline: float) -> bool:
        is_usable = self._inner.factor(deadline)
        self.regularized = self._inner.regularized
        return is_usable

    def solve(self, tolerances: Tolerances | None) -> float:
        return self._inner.solve(tolerances)

    def inertia(self) -> Inertia | None:
        return None

    def close(self) -> None:
        """It holds only arrays."""


class KrylovSolver:
    """Its preconditioner has at most `room` entries below the diagonal."""

    regularized = 0

    def __init__(self, lower: Csc, signs: Vector, symbolic: SymbolicFactor, resources: Resources, room: int) -> None:
        self._is_nearly_complete = lower.rows + room >= NEARLY_COMPLETE * symbolic.fill.nonzeros
        order = symbolic.order if self._is_nearly_complete else order_for(lower, signs, symbolic)
        self._matrix = lower
        self._sources: Indices | None = None
        if order is not None:
            self._matrix, self._sources = permuted(lower, order)
        self._order = slice(None) if order is None else order
        self._values, self._signs, self.vector = lower.data, signs[self._order], np.empty(lower.rows)
        self._preconditioner = Preconditioner(self._matrix, self._signs, room)
        self._patience, self._iteration_seconds = resources.patience, _iteration_seconds(symbolic.fill, room)
        self.iterations = 0  # since the last factorization

    def factor(self, deadline: float) -> bool:
        if self._sources is not None:
            self._values.take(self._sources, out=self._matrix.data, mode="clip")  # any other mode makes a copy
        if not largest(self._matrix.data) < inf:
            return False
        self._preconditioner.factor(deadline, may_grow=self._is_nearly_complete or self.iterations > SLOW_SOLVES)
        self.iterations = 0
        return True

    def solve(self, tolerances: Tolerances | None) -> float:
        if not 0 < (top := largest(self.vector)) < inf:
            return 0.0 if top == 0 else inf
        # A tolerance below the rounding error of the right-hand side is left to the caller's refinement.
        allowed = np.maximum(tolerances or (ROUGH_SHARE * top,) * 2, EPSILON * top)
        vector, weights = self.vector[self._order], np.where(self._signs > 0, 1 / allowed[0], 1 / allowed[1])
        multiply, error = partial(symmetric_product, self._matrix), inf
        aim = min(1.0, LEAST_GAIN * largest(vector * weights))
        most = min(MOST_ITERATIONS, self._patience.seconds / self._iteration_seconds - self.iterations)
        for count, error in enumerate(conjugate_gradients(multiply, self._preconditioner.solve, vector, weights)):
            if error <= aim or count >= most:
                break
            if perf_counter() > self._patience.deadline:
                raise OutOfTime
            self.iterations += 1
        self.vector[self._order] = vector
        return 0.0 if tolerances is None and error <= 1 else error


def _room(fill: Fill, budget: Budget) -> int | None:
    """For entries below the diagonal; None if the complete factor is within the budget."""
    if fill.nonzeros <= budget.nonzeros and StripSolver.cost(fill).bytes <= budget.bytes:
        return None
    affordable = (budget.bytes - _bytes(fill, 0)) / NONZERO_BYTES
    return int(max(min(min(budget.nonzeros, fill.nonzeros) - fill.nodes, affordable, LARGEST_INDEX), 0))


def _bytes(fill: Fill, room: int) -> int:
    return int(NONZERO_BYTES * room + ENTRY_BYTES * fill.entries + COLUMN_BYTES * fill.nodes)


def _iteration_seconds(fill: Fill, room: int) -> float:
    return CALL_SECONDS + NODE_SECONDS * fill.nodes + ENTRY_SECONDS * (fill.entries + room)
