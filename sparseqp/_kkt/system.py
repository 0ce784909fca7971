"""The contract between the methods and the linear algebra: load, factor, solve."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._kernels.saddle import apply, hessian_diagonal
from sparseqp._kernels.vectors import add_scaled, dot, largest, weighted_difference
from sparseqp._kkt.cholmod import Tally
from sparseqp._kkt.direct import DirectSolver
from sparseqp._kkt.plan import choose
from sparseqp._settings import Settings
from sparseqp._types import Mask, Saddle, Vector

FLOOR = 1e-13
PFLOOR = 1e-7
REL = 1e-15
UP = 2
DECAY = 0.5
MINGAIN = 0.01
GAIN = 0.1
ROUNDS = 8


class NumericalFailure(ArithmeticError):
    """No regularisation gave a usable factor. Methods turn this into a status."""


class NewtonSystem:
    """Solves (K + diag(d)) u = r, where K = [P Cᵀ; C 0] and d is ≥ 0 at variables and ≤ 0 at rows.

    The pattern is analysed once, here. The factor is of a regularised and perhaps condensed matrix;
    solutions are refined against the system as stated, so neither leaves a trace in them.
    """

    def __init__(self, saddle: Saddle, is_equality: Mask, settings: Settings, tally: Tally) -> None:
        self.saddle, self.tally, self._settings, self._is_equality = saddle, tally, settings, is_equality
        self._curvature = hessian_diagonal(saddle)[0]
        self._diagonal, self._residual = np.zeros(saddle.size), np.empty(saddle.size)
        self._analyse(settings.form)

    def _analyse(self, form: str) -> None:
        plan = choose(self.saddle, self._is_equality, form, self._settings.ordering, self.tally)
        self.direct = DirectSolver(self.saddle, plan, self._settings.memory_limit, self.tally)
        self.tally.analyses += 1
        self.holder: object = None  # a caller may mark the current factor as its own; any change clears the mark
        self.relax()

    def relax(self) -> None:
        """Forget the regularisation that earlier matrices needed."""
        self.level = 0.0

    def uncondense(self) -> bool:
        """Switch to the augmented form after a numerical failure, if that is allowed and is a change."""
        if self._settings.form != "auto" or self.direct.form == "augmented":
            return False
        self._analyse("augmented")
        return True

    def load(self, saddle: Saddle) -> None:
        """Take new values of K, on the same pattern."""
        self.saddle, self._curvature = saddle, hessian_diagonal(saddle)[0]
        self.direct.schur.load(saddle.K)
        self.holder = None

    def factor(self, diagonal: Vector, balance: float = 1.0) -> None:
        """`balance` is the size of the multipliers over that of the variables; it shares out the regularisation."""
        self._diagonal[:], self.holder = diagonal, None
        self.level = max(self.level - DECAY, 0.0)
        while self.level <= 14:
            self.tally.factorizations += 1
            floor = FLOOR * 10**self.level
            floors = (floor * balance, floor / balance)
            if self.direct.form == "normal_primal":
                floors = (floors[0], max(floors[1], PFLOOR / balance))
            if self.direct.factor(self._curvature, diagonal, floors, REL * 10**self.level):
                return
            self.level += UP
        self.relax()
        raise NumericalFailure

    def solve(self, rhs: Vector, solution: Vector, tolerances: tuple[float, float] | None = None) -> float:
        """Write the solution, refined until its residuals at (variables, rows) are within the tolerances.

        Returns the residual over its tolerance. With no tolerances, nothing is refined or measured.
        """
        self.direct.solve(rhs, solution)
        self.tally.solves += 1
        self.refinements = 0
        if tolerances is None:
            return 0.0
        n, head, tail = self.saddle.variables, 1 / tolerances[0], 1 / tolerances[1]
        residual = self._residual
        apply(self.saddle, self._diagonal, solution, residual)
        error = weighted_difference(rhs, residual, n, head, tail)
        # Generalised conjugate residuals: each correction is made orthogonal, in its image, to those before.
        basis: list[tuple[Vector, Vector, float]] = []
        size = dot(residual, residual) if error > 1 else 0.0
        while error > 1 and len(basis) < ROUNDS:
            step, image = np.empty_like(rhs), np.empty_like(rhs)
            np.multiply(residual[:n], tolerances[0], out=image[:n])
            np.multiply(residual[n:], tolerances[1], out=image[n:])
            self.direct.solve(image, step)
            self.tally.solves += 1
            self.refinements += 1
            apply(self.saddle, self._diagonal, step, image)
            image[:n] *= head
            image[n:] *= tail
            for old_step, old_image, old_square in basis:
                overlap = -dot(image, old_image) / old_square
                add_scaled(image, overlap, old_image)
                add_scaled(step, overlap, old_step)
            if not 0 < (square := dot(image, image)) < math.inf:
                break
            length = dot(residual, image) / square
            gain = length * length * square / size
            if gain < MINGAIN:
                break
            add_scaled(solution, length, step)
            add_scaled(residual, -length, image)
            basis.append((step, image, square))
            error, size = largest(residual), dot(residual, residual)
            if gain < GAIN:
                break
        return error
