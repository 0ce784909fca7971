"""The linear system behind every step of these methods, on one analysis."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._base.saddle import stack
from sparseqp._base.sparse import multiply, multiply_transposed, spread
from sparseqp._base.vectors import largest
from sparseqp._inputs import zero_matrix
from sparseqp._kkt import NewtonSystem
from sparseqp._linsolve.protocol import NumericalFailure, Tally
from sparseqp._settings import Settings
from sparseqp._types import DECOUPLED, Csc, Mask, Saddle, Vector
from sparseqp.classic._frame.program import compressed

# Solutions are refined to this share of the sizes at hand: some tens of roundings.
ACCURACY = 1e-14
# An error of this share would show in the answer, so a condensed form gives way to the augmented one.
USELESS = 1e-10


class Equations:
    """Minimises gᵀdx + ½ dxᵀH dx + Σ (pⱼ dvⱼ + ½ θⱼ dvⱼ²) over dv = (dx, J dx), with dv given at the held nodes.

    θ is the stiffness of a node and p its push. The multipliers are dw = p + θ dv where the node is not held,
    and make g + H dx + dw[:n] + Jᵀdw[n:] vanish. A held variable cannot move.
    """

    def __init__(self, settings: Settings, tally: Tally) -> None:
        self._settings, self._tally = settings, tally
        self.system: NewtonSystem | None = None
        self._hessian = self._jacobian = zero_matrix(0, 0)
        self._diagonal = self._stiffness = np.empty(0)
        self._is_held: Mask = np.empty(0, bool)
        self._balance = 1.0
        self.error = 0.0  # the relative residual of the last solve

    def factor(self, hessian: Csc, jacobian: Csc, stiffness: Vector, is_held: Mask, balance: float) -> None:
        """`balance` is the size of the multipliers over that of the variables. An unchanged matrix is kept."""
        n, system = hessian.rows, self.system
        diagonal = np.where(is_held, DECOUPLED, stiffness)
        diagonal[n:] = np.where(is_held[n:], 0.0, -1 / np.maximum(stiffness[n:], 1 / DECOUPLED))
        if system is None or hessian is not self._hessian or jacobian is not self._jacobian:
            system = self._load(stack(hessian, jacobian), is_held)
        elif np.array_equal(diagonal, self._diagonal):
            return
        try:
            system.factor(diagonal, balance)
        except NumericalFailure:
            if not system.uncondense():
                raise
            system.factor(diagonal, balance)
        self._hessian, self._jacobian, self._diagonal = hessian, jacobian, diagonal
        self._stiffness, self._is_held, self._balance = stiffness, is_held.copy(), balance

    def solve(self, g: Vector, push: Vector, motion: Vector, sizes: tuple[float, float]) -> tuple[Vector, Vector]:
        """(dv, dw), with errors small against the `sizes` of gradients and of values."""
        assert self.system is not None
        n, is_held, diagonal = len(g), self._is_held, self._diagonal
        rhs = np.where(is_held, motion, push * diagonal)
        rhs[:n] = np.where(is_held[:n], 0.0, -g - push[:n])
        u = self._refined(rhs, sizes)
        if self.error > USELESS and self.system.uncondense():
            self.system.factor(diagonal, self._balance)
            u = self._refined(rhs, sizes)
        if not largest(u) < np.inf:
            raise NumericalFailure
        dx, is_free = np.where(is_held[:n], 0.0, u[:n]), (self._stiffness[n:] == 0) & ~is_held[n:]
        dw_rows = np.where(is_free, 0.0, u[n:])
        # Taken from its multiplier, a stiff row's change keeps digits that J dx loses.
        dv_rows = np.where(is_held[n:] | is_free, multiply(self._jacobian, dx), (push[n:] - dw_rows) * diagonal[n:])
        holding = -(g + multiply_transposed(self._hessian, dx) + multiply_transposed(self._jacobian, dw_rows))
        dw_variables = np.where(is_held[:n], holding, push[:n] + self._stiffness[:n] * dx)
        return np.concatenate([dx, dv_rows]), np.concatenate([dw_variables, dw_rows])

    def _refined(self, rhs: Vector, sizes: tuple[float, float]) -> Vector:
        assert self.system is not None
        n, u = self._hessian.rows, np.empty(len(rhs))
        # A long step carries rounding errors of its own size, and refinement must not be asked to remove those.
        self.system.solve(rhs, u)
        sizes = (sizes[0], max(sizes[1], largest(u[:n])))
        error = ACCURACY * self.system.solve(rhs, u, (ACCURACY * sizes[0], ACCURACY * sizes[1]))
        self.error = error / max(largest(rhs[:n]) / sizes[0], largest(rhs[n:]) / sizes[1], 1.0)
        return u

    def _load(self, saddle: Saddle, is_held: Mask) -> NewtonSystem:
        """Callbacks may leave out entries that are zero at the time, so the pattern grows when it must."""
        if self.system is not None:
            known = self.system.saddle
            if (data := spread(saddle.K, known.K)) is not None:
                self.system.load(known.with_data(data))
                return self.system
            saddle = _on_both_patterns(saddle, known)
        limits = np.zeros(saddle.size), np.where(is_held, 0.0, np.inf)
        self.system = NewtonSystem(saddle, limits, self._settings, self._tally)
        return self.system


def _on_both_patterns(saddle: Saddle, other: Saddle) -> Saddle:
    n, K, old = saddle.variables, saddle.K, other.K
    rows, columns = np.r_[K.indices, old.indices], np.r_[K.column_indices(), old.column_indices()]
    union = sp.csc_array((np.r_[K.data, np.zeros(len(old.data))], (rows, columns)), shape=(K.rows, K.rows))
    return stack(compressed(union[:n, :n]), compressed(union[n:, :n]))
