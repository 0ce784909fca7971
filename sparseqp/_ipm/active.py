"""The equality-constrained problem on a given active set: behind polishing, warm starts and derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._kernels.saddle import products
from sparseqp._kernels.vectors import largest
from sparseqp._kkt import DECOUPLED, NewtonSystem
from sparseqp._types import Mask, Vector

# The proximal weight. It keeps an answer that is not unique near the point that the solve starts from.
PROXIMAL = 1e-10
# Relative residuals below this are rounding error.
EXACT = 1e-15
# Proximal steps for one answer; each must cut the residual by this factor for another to follow.
SWEEPS, PROGRESS = 3, 0.1
# Within a step, refinement aims for this share of the residual.
SWEEP_ACCURACY = 1e-3


class Held(NamedTuple):
    """The active set that the current factor is of."""

    is_active: Mask
    balance: float


class ActiveSystem:
    """Holds the active nodes at their limits and ignores the rest, on the analysis that the iteration uses.

    It costs one factorization, or none if the last one was of the same active set.
    """

    def __init__(self, system: NewtonSystem, is_active: Mask, balance: float) -> None:
        n, held = system.saddle.variables, system.holder
        if not (isinstance(held, Held) and np.array_equal(held.is_active, is_active)):
            diagonal = np.where(is_active, -PROXIMAL / balance, -DECOUPLED / balance)
            diagonal[:n] = np.where(is_active[:n], DECOUPLED * balance, PROXIMAL * balance)
            system.factor(diagonal, balance)
            system.holder = held = Held(is_active, balance)
        self.system, self.is_active, self.balance = system, is_active, held.balance
        self._is_unknown = is_active.copy()
        np.logical_not(is_active[:n], out=self._is_unknown[:n])

    def solve(
        self, q: Vector, limits: Vector, x: Vector, w: Vector, accuracy: float = EXACT
    ) -> tuple[Vector, Vector, float]:
        """Returns v = (x, C x), w and their relative residual, starting from this x and w.

        Only the limits of active nodes are read.
        """
        saddle, n, is_active = self.system.saddle, len(x), self.is_active
        v, w = np.where(is_active, limits, 0.0), np.where(is_active, w, 0.0)
        np.copyto(v[:n], x, where=self._is_unknown[:n])
        Px, Ctw, rhs, step = np.empty(n), np.empty(n), np.empty(len(v)), np.empty(len(v))
        previous = np.inf
        for sweep in range(SWEEPS + 1):
            products(saddle, v, w, Px, Ctw)
            w[:n] = rhs[:n] = -(Px + q + Ctw)
            np.subtract(limits[n:], v[n:], out=rhs[n:])
            rhs = np.where(self._is_unknown, rhs, 0.0)
            dual_size, primal_size = largest(Px, q, Ctw), largest(v)
            dual, primal = largest(rhs[:n]), largest(rhs[n:])
            error = max(dual and dual / dual_size, primal and primal / max(primal_size, primal))
            if sweep == SWEEPS or not accuracy < error < PROGRESS * previous:
                break
            previous = error if sweep else np.inf
            aim = max(accuracy, SWEEP_ACCURACY * error)
            sizes = (dual_size or self.balance * primal, max(primal_size, primal) or dual / self.balance)
            self.system.solve(rhs, step, (aim * sizes[0], aim * sizes[1]))
            step *= self._is_unknown
            v[:n] += step[:n]
            w[n:] += step[n:]
        w[:n] *= is_active[:n]
        return v, w, error
