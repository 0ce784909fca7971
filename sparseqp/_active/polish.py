"""Guesses the active set, finds the exact answer on it, and corrects the guess where that answer refutes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sparseqp._active.active_set import drop_wrong_signs, guess_by_steps, held, revised
from sparseqp._active.cones import ConicActiveSystem, held_rows, leanings
from sparseqp._active.system import EXACT, PROGRESS, ActiveSystem, balance_of_factor
from sparseqp._base.elements import (
    clipped,
    empty,
    filled,
    joined,
    part,
)
from sparseqp._base.products import products
from sparseqp._base.vectors import largest, violation
from sparseqp._cones.steps import is_decided
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.loop import Step
from sparseqp._ipm.model import Model
from sparseqp._kkt.system import NewtonSystem
from sparseqp._rows.cones import ConeLayout
from sparseqp._types import Guess, Mask, Vector

# A violation, or a multiplier of the wrong sign, of this relative size is rounding error and refutes nothing.
MARGIN = 1e-13
# An answer this accurate is enough to refute most wrong guesses.
ROUGH = 1e-8
# The active set is plain once the errors are this small and, in each pair, one side shrinks this much faster.
NEAR, DECIDED = 1e-2, 2.0
# In a cone, the two sides of each pair must differ by this factor.
APART = 100.0


@dataclass
class PolishedPoint:
    """The answer on one guess, pushed back within its bounds and signs."""

    x: Vector
    w: Vector
    error: float  # relative, before it was pushed back
    wrong: int  # nodes at which it refutes the guess


def guess_from_iterate(point: Iterate, last: Direction | None) -> Guess:
    """Near the end an active side's slack shrinks faster than its multiplier (Tapia's indicator), in any units."""
    model, sides = point.model, point.model.sides
    if last is None:  # with no step to go by, the smaller of the two in the problem's units is taken to vanish
        ds, dlam = filled(len(point.s), -model.primal_unit), filled(len(point.s), -model.dual_unit)
    else:
        ds, dlam = last.s, last.lam
    guess = guess_by_steps(model.size, sides.node, sides.sign, point.s, point.lam, ds, dlam)
    if model.cones:
        guess[-model.cones.rows :] = np.where(held_rows(model.cones, *_conic_pair(point, model.cones)), -1, 0)
    return guess


def _conic_pair(point: Iterate, cones: ConeLayout) -> tuple[Vector, Vector]:
    """The cones' slacks and multipliers, each over the size of its kind."""
    model = point.model
    x_size, w_size = max(point.primal_size, model.primal_unit), max(point.multiplier_size, model.dual_unit)
    balance = model.balance_at(point.curved_size, point.row_multiplier_size, x_size, w_size)
    return point.s[-cones.rows :] * balance, point.lam[-cones.rows :]


def _is_clear(point: Iterate, last: Direction) -> bool:
    cones = point.model.cones
    if not cones:
        return is_decided(point.s, point.lam, last.s, last.lam, DECIDED)
    ratios = np.concatenate(leanings(cones, *_conic_pair(point, cones)))
    is_close = (ratios > 1 / APART) & (ratios < APART)
    return not is_close.any() and is_decided(point.s[: -cones.rows], point.lam, last.s, last.lam, DECIDED)


class EarlyPolish:
    """Polishing in place of the last few steps. It is tried once when the active set is clear, and once when the norms
    are met and only single entries lag, as those with a zero slack and a zero multiplier do.
    """

    _was_clear: bool
    _was_met: bool

    def __init__(self) -> None:
        self._was_clear, self._was_met = False, False

    def is_due(self, iterate: Step, meets_norms: bool) -> bool:
        point, last = iterate.point, iterate.last
        if self._was_met or not last or point.error >= NEAR:
            return False
        if meets_norms:
            self._was_met = True
        elif not self._was_clear and _is_clear(point, last):
            self._was_clear = True
        else:
            return False
        return True


class ActiveSetMethod:
    """The primal-dual active-set method: free what pulls the wrong way, hold what is violated, and solve again.

    It may cycle, so it ends once a guess is no less wrong than the one before. The guess is overwritten.
    """

    _model: Model
    _system: NewtonSystem
    _primal_size: float
    _dual_size: float
    _balance: float
    _residual: float
    _wrong: int
    has_more: bool

    def __init__(self, model: Model, system: NewtonSystem, guess: Guess, x: Vector, w: Vector) -> None:
        self._model, self._system, self._guess, self._x, self._w = model, system, guess, x, w
        self._primal_size, self._dual_size = max(largest(x), model.primal_unit), max(largest(w), model.dual_unit)
        self._balance, self._wrong, self._residual, self.has_more = 0.0, len(guess) + 1, 1.0, True

    def next(self) -> PolishedPoint:
        model, guess = self._model, self._guess
        is_active, limits = held(guess, model.lower, model.upper)
        active = self._active_system(is_active)
        v, w, residual = active.solve(model.q, limits, self._x, self._w, ROUGH)
        values, signs = active.as_limits(v, w)
        self._guess, wrong = self._revised(guess, values, signs, ROUGH)
        if not wrong:  # only a guess that survives is worth the last digits
            if residual > EXACT:
                v, w, residual = active.solve(model.q, limits, part(v, 0, model.n), w, EXACT)
                values, signs = active.as_limits(v, w)
            self._guess, wrong = self._revised(guess, values, signs, MARGIN)
        outside, pull = violation(values, model.lower, model.upper), drop_wrong_signs(guess, signs, w)
        x = clipped(part(v, 0, model.n), model.lower, model.upper)
        if model.cones and MARGIN < residual < PROGRESS * self._residual:
            self._x, self._w, self._residual = x, w.copy(), residual  # the curvature is taken again, nearer the answer
        else:
            self.has_more = 0 < wrong < self._wrong
        self._wrong = wrong or self._wrong
        return PolishedPoint(x, w, max(residual, outside / self._primal_size, pull / self._dual_size), wrong)

    def _active_system(self, is_active: Mask) -> ActiveSystem:
        model, balance = self._model, self._balance or balance_of_factor(self._system, is_active)
        if not balance:
            Px, of_rows = empty(model.n), part(self._w, model.n, model.size)
            products(model.saddle, joined(self._x, of_rows), self._w, Px, empty(model.n))
            balance = self._balance = model.balance_at(
                largest(Px), largest(of_rows), self._primal_size, self._dual_size, 1.0
            )
        if model.cones:
            return ConicActiveSystem(model, self._system, is_active, balance, self._x, self._w)
        return ActiveSystem(self._system, is_active, balance)

    def _revised(self, guess: Guess, v: Vector, w: Vector, margin: float) -> tuple[Guess, int]:
        model = self._model
        return revised(guess, v, w, model.lower, model.upper, margin * self._primal_size, margin * self._dual_size)
