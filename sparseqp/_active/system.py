"""The equality-constrained problem on a given active set: behind polishing, warm starts and derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp._active.active_set import move, pivots, residual, start
from sparseqp._base.products import products
from sparseqp._base.vectors import largest
from sparseqp._cones.protocol import Face, NewtonMatrix, Proximal
from sparseqp._kkt.system import NewtonSystem
from sparseqp._types import DECOUPLED, Mask, Saddle, Vector

# The proximal weight. It keeps an answer that is not unique near the point that the solve starts from.
PROXIMAL = 1e-10
# Relative residuals below this are rounding error.
EXACT = 1e-15
# Proximal steps for one answer; each must cut the residual by this factor for another to follow.
MOST_SWEEPS, SWEEP_PROGRESS = 8, 0.1
# A projection has no residual to go by, and takes this many. So does a test for singularity.
PROJECTION_SWEEPS = 3
# Within a step, refinement aims for this share of the residual.
SWEEP_ACCURACY = 1e-3
# The primal and dual sizes count as at least this share of each other.
VANISHING = 1e-6


class Held(NamedTuple):
    """The active set that the current factor is of."""

    is_active: bytes
    balance: float


def balance_of_factor(system: NewtonSystem, is_active: Mask) -> float:
    """That of the current factor if it is of this active set, and otherwise 0."""
    held = system.label
    return held.balance if isinstance(held, Held) and held.is_active == is_active.tobytes() else 0.0


class ActiveSystem:
    """Holds the active nodes at their limits and ignores the rest, on the analysis that the iteration uses.

    It costs one factorization, or none if the last one was of the same flat set. With `faces`, the factor is of their
    curvature at one point. Residuals follow the true boundary, so the sweeps converge on it. With `yielding`, a held
    row misses its limit by that times its multiplier.
    """

    def __init__(
        self,
        system: NewtonSystem,
        saddle: Saddle,
        is_active: Mask,
        balance: float,
        faces: Sequence[Face] = (),
        yielding: Vector | None = None,
    ) -> None:
        self.system, self.is_active, self.faces, self._saddle, n = system, is_active, faces, saddle, saddle.variables
        known = 0.0 if faces or system.saddle is not saddle else balance_of_factor(system, is_active)
        self.balance, self._yielding = known or balance, yielding
        self._rhs, self._change = np.empty(len(is_active)), np.empty(len(is_active))
        self._Px, self._Ctw = np.empty(n), np.empty(n)
        self._is_trusted = known > 0 and system.unrefined_error <= 1 and system.misses == (0, 0)
        if not known:
            matrix = NewtonMatrix(saddle, pivots(is_active, n, PROXIMAL, DECOUPLED, balance))
            for face in faces:
                face.linearize(Proximal(PROXIMAL * balance, PROXIMAL / balance, balance), matrix)
            if yielding is not None:
                matrix.diagonal -= yielding
            system.load(matrix.saddle)
            system.factor(matrix.diagonal, balance)
            system.label = Held(is_active.tobytes(), balance)

    def as_limits(self, v: Vector, w: Vector) -> tuple[Vector, Vector]:
        """The values and multipliers to compare with the limits and their signs."""
        for face in self.faces:
            v, w = v.copy(), w.copy()
            face.as_limits(v, w)
        return v, w

    def solve(
        self, q: Vector, limits: Vector, x: Vector, w: Vector, accuracy: float = EXACT
    ) -> tuple[Vector, Vector, float]:
        """Returns v = (x, C x), w and their relative residual, starting from this x and w.

        Only the limits of active nodes are read.
        """
        v, w = start(self.is_active, limits, x, w)
        return v, w, self.improve(q, limits, v, w, accuracy)

    def improve(self, q: Vector, limits: Vector, v: Vector, w: Vector, accuracy: float = EXACT) -> float:
        """Take a v and w from `solve` further, in place."""
        previous = inf
        for sweep in range(MOST_SWEEPS + 1):
            error, dual_size, primal_size = self._residual(q, limits, v, w)
            if sweep == MOST_SWEEPS or not accuracy < error < SWEEP_PROGRESS * previous:
                break
            previous, aim = error if sweep else inf, max(accuracy, SWEEP_ACCURACY * error)
            # The next sweep measures the step anyway, so on a factor that has proved good the first is not refined.
            self._step(v, w, (aim * dual_size, aim * primal_size), self._is_trusted and not sweep)
        return error

    def project(self, x: Vector, w: Vector) -> tuple[Vector, Vector]:
        """The same with no cost and all limits 0, where residuals have nothing to be measured against but the start."""
        nothing, size = np.zeros(len(w)), max(largest(x), largest(w) / self.balance)
        v, w = start(self.is_active, nothing, x, w)
        for sweep in range(PROJECTION_SWEEPS + 1):
            self._residual(nothing[: len(x)], nothing, v, w)
            if sweep < PROJECTION_SWEEPS:
                self._step(v, w, (EXACT * size * self.balance, EXACT * size))
        return v, w

    def can_meet(self, q: Vector, limits: Vector, allowed: float) -> bool:
        """Whether the sweeps bring the residuals within this, in the units of x, however large the solution grows."""
        n, tolerances = len(q), (allowed * self.balance, allowed)
        v, w = start(self.is_active, limits, np.zeros(n), np.zeros(len(limits)))
        for sweep in range(PROJECTION_SWEEPS + 1):
            self._residual(q, limits, v, w)
            if largest(self._rhs[:n]) <= tolerances[0] and largest(self._rhs[n:]) <= tolerances[1]:
                return True
            if sweep < PROJECTION_SWEEPS:
                self._step(v, w, tolerances)
        return False

    def _residual(self, q: Vector, limits: Vector, v: Vector, w: Vector) -> tuple[float, float, float]:
        """Brings C x, z_box and what is left at the unknowns up to date."""
        products(self._saddle, v, w, self._Px, self._Ctw)
        for face in self.faces:
            face.follow(v, w, limits := limits.copy())
            products(self._saddle, v, w, self._Px, self._Ctw)
        if self._yielding is not None:
            limits = limits + self._yielding * w
        return residual(self.is_active, q, limits, v, w, self._Px, self._Ctw, self.balance, VANISHING, self._rhs)

    def _step(self, v: Vector, w: Vector, tolerances: tuple[float, float], is_trusted: bool = False) -> None:
        for face in self.faces:
            face.to_system(self._rhs)
        self.system.solve(self._rhs, self._change, tolerances, is_trusted)
        for face in self.faces:
            face.from_system(self._change)
        move(self.is_active, len(self._Px), self._change, v, w)
