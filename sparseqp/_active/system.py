"""The equality-constrained problem on a given active set: behind polishing, warm starts and derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._kernels.products import products
from sparseqp._kernels.vectors import largest
from sparseqp._kkt import DECOUPLED, NewtonSystem
from sparseqp._types import Mask, Saddle, Vector

# The proximal weight. It keeps an answer that is not unique near the point that the solve starts from.
PROXIMAL = 1e-10
# Relative residuals below this are rounding error.
EXACT = 1e-15
# Proximal steps for one answer; each must cut the residual by this factor for another to follow.
SWEEPS, PROGRESS = 3, 0.1
# Within a step, refinement aims for this share of the residual.
SWEEP_ACCURACY = 1e-3
# The primal and dual sizes count as at least this share of each other.
VANISHING = 1e-6


class Held(NamedTuple):
    """The active set that the current factor is of."""

    is_active: Mask
    balance: float


class ActiveSystem:
    """Holds the active nodes at their limits and ignores the rest, on the analysis that the iteration uses.

    It costs one factorization, or none if the last one was of the same active set.
    """

    def __init__(self, system: NewtonSystem, is_active: Mask, balance: float) -> None:
        held = system.holder
        if isinstance(held, Held) and np.array_equal(held.is_active, is_active):
            self._hold(system, system.saddle, is_active, held.balance)
        else:
            self._hold(system, system.saddle, is_active, balance)
            system.factor(self._diagonal(), balance)
            system.holder = Held(is_active, balance)

    def _hold(self, system: NewtonSystem, saddle: Saddle, is_active: Mask, balance: float) -> None:
        n = saddle.variables
        self.system, self._saddle, self.is_active, self.balance = system, saddle, is_active, balance
        self._is_unknown = is_active.copy()
        np.logical_not(is_active[:n], out=self._is_unknown[:n])

    def _diagonal(self) -> Vector:
        n, balance = self._saddle.variables, self.balance
        diagonal = np.where(self.is_active, -PROXIMAL / balance, -DECOUPLED / balance)
        diagonal[:n] = np.where(self.is_active[:n], DECOUPLED * balance, PROXIMAL * balance)
        return diagonal

    def as_limits(self, v: Vector, w: Vector) -> tuple[Vector, Vector]:
        """The values and multipliers to compare with the limits and their signs."""
        return v, w

    def solve(
        self, q: Vector, limits: Vector, x: Vector, w: Vector, accuracy: float = EXACT
    ) -> tuple[Vector, Vector, float]:
        """Returns v = (x, C x), w and their relative residual, starting from this x and w.

        Only the limits of active nodes are read.
        """
        n, previous = len(x), np.inf
        v, w = self._start(limits, x, w)
        for sweep in range(SWEEPS + 1):
            rhs, dual_size = self._residual(q, limits, v, w)
            dual, primal = largest(rhs[:n]), largest(rhs[n:])
            # Where one side's terms all vanish, rounding in the other's is what a residual can be held to.
            primal_size = max(largest(v), primal, VANISHING * max(dual_size, dual) / self.balance)
            dual_size = max(dual_size, dual, VANISHING * primal_size * self.balance)
            error = max(dual / dual_size, primal / primal_size) if primal_size else 0.0
            if sweep == SWEEPS or not accuracy < error < PROGRESS * previous:
                break
            previous, aim = error if sweep else np.inf, max(accuracy, SWEEP_ACCURACY * error)
            self._step(rhs, v, w, (aim * dual_size, aim * primal_size))
        return v, w, error

    def project(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        """The same with no cost and all limits 0, where residuals have nothing to be measured against but the start."""
        zeros, size = np.zeros(len(w)), max(largest(x), largest(w) / self.balance)
        v, w = self._start(zeros, x, w)
        for sweep in range(SWEEPS + 1):
            rhs = self._residual(zeros[: len(x)], zeros, v, w)[0]
            if sweep < SWEEPS:
                self._step(rhs, v, w, (EXACT * size * self.balance, EXACT * size))
        return v, w

    def _start(self, limits: Vector, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        v = np.where(self.is_active, limits, 0.0)
        np.copyto(v[: len(x)], x, where=self._is_unknown[: len(x)])
        return v, np.where(self.is_active, w, 0.0)

    def _residual(self, q: Vector, limits: Vector, v: Vector, w: Vector) -> tuple[Vector, float]:
        """Brings C x and z_box up to date. Returns what is left at the unknowns, and the gradient's size."""
        n = len(q)
        Px, Ctw, rhs = np.empty(n), np.empty(n), np.empty(len(v))
        products(self._saddle, v, w, Px, Ctw)
        rhs[:n] = -(Px + q + Ctw)
        np.subtract(limits[n:], v[n:], out=rhs[n:])
        np.copyto(w[:n], rhs[:n], where=self.is_active[:n])
        return np.where(self._is_unknown, rhs, 0.0), largest(Px, Ctw)

    def _step(self, rhs: Vector, v: Vector, w: Vector, tolerances: tuple[float, float]) -> None:
        n, step = self.system.saddle.variables, np.empty(len(v))
        self.system.solve(rhs, step, tolerances)
        step *= self._is_unknown
        v[:n] += step[:n]
        w[n:] += step[n:]
