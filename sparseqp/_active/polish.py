"""Finds the exact answer on a guess at the active set, and corrects the guess where that answer refutes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparseqp._active.active_set import held, push_back, revised
from sparseqp._active.guess import active_sides
from sparseqp._active.system import EXACT, SWEEP_PROGRESS, ActiveSystem, balance_of_factor
from sparseqp._base.products import products
from sparseqp._base.vectors import dot, largest
from sparseqp._ipm.loop import Step
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._types import Guess, Mask, Vector

# A violation, or a multiplier of the wrong sign, of this relative size is rounding error and refutes nothing.
HARMLESS = 1e-13
# An answer this accurate is enough to refute most wrong guesses.
ROUGH = 1e-8
# The active set may be clear once the relative errors are this small.
NEAR_THE_END = 1e-2


class PolishedPoint(NamedTuple):
    """The answer on one guess, pushed back within its bounds and signs."""

    x: Vector
    w: Vector
    error: float  # relative, before it was pushed back
    wrong: int  # nodes at which it refutes the guess


class EarlyPolish:
    """Polishing in place of the last few steps. It is tried once when the active set is clear, and once when the norms
    are met and only single entries lag, as those with a zero slack and a zero multiplier do.
    """

    def __init__(self) -> None:
        self._was_clear, self._was_met = False, False

    def is_due(self, step: Step, meets_norms: bool) -> bool:
        if self._was_met or not step.direction or step.point.error >= NEAR_THE_END:
            return False
        if meets_norms:
            self._was_met = True
        elif not self._was_clear and active_sides(step)[1]:
            self._was_clear = True
        else:
            return False
        return True


class ActiveSetMethod:
    """The primal-dual active-set method: free what pulls the wrong way, hold what is violated, and solve again.

    It may cycle, so it ends once a guess is no less wrong than the one before. The guess is overwritten.
    """

    def __init__(self, model: Model, system: NewtonSystem, guess: Guess, x: Vector, w: Vector) -> None:
        self._model, self._system, self._guess, self._x, self._w = model, system, guess, x, w
        self._primal_size, self._dual_size = max(largest(x), model.primal_unit), max(largest(w), model.dual_unit)
        self._balance, self._wrong, self._residual, self.has_more = 0.0, len(guess) + 1, 1.0, True

    def next(self) -> PolishedPoint:
        model, guess, n = self._model, self._guess, self._model.n
        is_active, limits = held(guess, model.lower, model.upper)
        faces = model.cone.faces(model.place, is_active, self._x, self._w)
        active = ActiveSystem(self._system, model.saddle, is_active, self._balance_for(is_active), faces)
        v, w, residual = active.solve(model.q, limits, self._x, self._w, ROUGH)
        values, signs = active.as_limits(v, w)
        self._guess, wrong = self._revised(guess, values, signs, ROUGH)
        if not wrong:  # only a guess that survives is worth the last digits
            if residual > EXACT and (faces or residual <= ROUGH):  # on flat faces, sweeps that stalled will again
                residual = active.improve(model.q, limits, v, w)
                values, signs = active.as_limits(v, w)
            self._guess, wrong = self._revised(guess, values, signs, HARMLESS)
        outside, pull = push_back(guess, values, signs, model.lower, model.upper, x := v[:n].copy(), w)
        if faces and HARMLESS < residual < SWEEP_PROGRESS * self._residual:
            self._x, self._w, self._residual = x, w.copy(), residual  # the curvature is taken again, nearer the answer
        else:
            self.has_more = 0 < wrong < self._wrong
        self._wrong = wrong or self._wrong
        return PolishedPoint(x, w, max(outside / self._primal_size, residual, pull / self._dual_size), wrong)

    def _balance_for(self, is_active: Mask) -> float:
        if balance := self._balance or balance_of_factor(self._system, is_active):
            return balance
        model, Px, of_rows = self._model, np.empty(self._model.n), self._w[self._model.n :]
        products(model.saddle, np.concatenate([self._x, of_rows]), self._w, Px, np.empty(model.n))
        sizes = largest(of_rows), self._primal_size, self._dual_size
        self._balance = model.balance_at(largest(Px), dot(model.q, self._x), *sizes)
        return self._balance

    def _revised(self, guess: Guess, v: Vector, w: Vector, margin: float) -> tuple[Guess, int]:
        model = self._model
        return revised(guess, v, w, model.lower, model.upper, margin * self._primal_size, margin * self._dual_size)
