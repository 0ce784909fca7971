"""Guesses the active set, finds the exact answer on it, and corrects the guess where that answer refutes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseqp._active.cones import ConicActiveSystem, held_rows, leanings
from sparseqp._active.system import EXACT, PROGRESS, ActiveSystem
from sparseqp._ipm.loop import Iterate
from sparseqp._ipm.model import Model
from sparseqp._ipm.point import Direction, Point
from sparseqp._kernels.products import products
from sparseqp._kernels.steps import is_decided, revise_guess
from sparseqp._kernels.vectors import largest, violation
from sparseqp._kkt import NewtonSystem
from sparseqp._prepare.units import Units
from sparseqp._rows.cones import Pieces
from sparseqp._types import Vector

Guess: TypeAlias = NDArray[np.int8]  # for each node: 1 at its upper limit, −1 at its lower, 0 between

# A violation, or a multiplier of the wrong sign, of this relative size is rounding error and refutes nothing.
MARGIN = 1e-13
# An answer this accurate is enough to refute most wrong guesses.
ROUGH = 1e-8
# The active set is plain once the errors are this small and, in each pair, one side shrinks this much faster.
NEAR, DECIDED = 1e-2, 2.0
# In a cone, the two sides of each pair must differ by this factor.
APART = 100.0


class Vertex(NamedTuple):
    """The answer on one guess, pushed back within its bounds and signs."""

    x: Vector
    w: Vector
    error: float  # relative, before it was pushed back
    wrong: int  # nodes at which it refutes the guess


def guess_from_iterate(point: Point, last: Direction | None) -> Guess:
    model, sides = point.model, point.model.sides
    if last is None:
        is_active = point.lam * model.primal_unit > point.s * model.dual_unit
    else:
        # Near the end an active side's slack shrinks faster than its multiplier (Tapia's indicator), in any units.
        is_active = last.s * point.lam < last.lam * point.s
    if model.cones:
        is_active[-model.cones.rows :] = held_rows(model.cones, *_conic_pair(point, model.cones))
    guess = np.zeros(model.size, np.int8)
    guess[sides.node[is_active]] = sides.sign[is_active]
    return guess


def _conic_pair(point: Point, cones: Pieces) -> tuple[Vector, Vector]:
    """The cones' slacks and multipliers, each over the size of its kind."""
    model = point.model
    sizes = max(point.primal_size, model.primal_unit), max(point.multiplier_size, model.dual_unit)
    balance = model.balance_at(point.curved_size, point.row_multiplier_size, *sizes)
    return point.s[-cones.rows :] * balance, point.lam[-cones.rows :]


def _is_clear(point: Point, last: Direction) -> bool:
    cones = point.model.cones
    if not is_decided(point.s[: -cones.rows if cones else None], point.lam, last.s, last.lam, DECIDED):
        return False
    ratios = np.concatenate(leanings(cones, *_conic_pair(point, cones))) if cones else np.empty(0)
    return not ((ratios > 1 / APART) & (ratios < APART)).any()


class Shortcut:
    """Polishing in place of the last few steps. It is tried once when the active set is clear, and once when the norms
    are met and only single entries lag, as those with a zero slack and a zero multiplier do.
    """

    def __init__(self, polish: Callable[[Iterate], bool]) -> None:
        self._polish, self._was_clear, self._was_met = polish, False, False

    def finishes(self, iterate: Iterate, meets_norms: bool) -> bool:
        point, last = iterate.point, iterate.last
        if self._was_met or not last or max(iterate.errors) >= NEAR:
            return False
        if meets_norms:
            self._was_met = True
        elif not self._was_clear and _is_clear(point, last):
            self._was_clear = True
        else:
            return False
        return self._polish(iterate)


def vertices(model: Model, system: NewtonSystem, guess: Guess, x: Vector, w: Vector) -> Iterator[Vertex]:
    """The primal-dual active-set method: free what pulls the wrong way, hold what is violated, and solve again.

    It may cycle, so the stream ends once a guess is no less wrong than the one before.
    """
    n, is_equality = model.n, model.lower == model.upper
    sizes = Units(max(largest(x), model.primal_unit), max(largest(w), model.dual_unit))
    Px = np.empty(n)
    products(model.saddle, np.append(x, w[n:]), w, Px, np.empty(n))
    balance = model.balance_at(largest(Px), largest(w[n:]), sizes.primal, sizes.dual)
    guess, wrong_before, residual_before = np.where(is_equality, 0, guess), len(guess) + 1, 1.0
    while True:
        limits = np.where(guess > 0, model.upper, model.lower)
        is_active = (guess != 0) | is_equality
        if model.cones:
            active: ActiveSystem = ConicActiveSystem(model, system, is_active, balance, x, w)
        else:
            active = ActiveSystem(system, is_active, balance)
        v, new_w, residual = active.solve(model.q, limits, x, w, ROUGH)
        revised = _revised(model, guess, *active.as_limits(v, new_w), sizes, ROUGH)
        if not np.count_nonzero(revised != guess):  # only a guess that survives is worth the last digits
            if residual > EXACT:
                v, new_w, residual = active.solve(model.q, limits, v[:n], new_w)
            revised = _revised(model, guess, *active.as_limits(v, new_w), sizes, MARGIN)
        values, multipliers = active.as_limits(v, new_w)
        pull, wrong = np.minimum(guess * multipliers, 0.0), int(np.count_nonzero(revised != guess))
        new_w[pull < 0] = 0.0
        error = max(residual, violation(values, model.lower, model.upper) / sizes.primal, largest(pull) / sizes.dual)
        yield Vertex(np.minimum(np.maximum(v[:n], model.lower[:n]), model.upper[:n]), new_w, error, wrong)
        if model.cones and MARGIN < residual < PROGRESS * residual_before:
            x, w, residual_before = v[:n], new_w, residual  # the curvature is taken again, nearer the answer
        elif not 0 < wrong < wrong_before:
            return
        guess, wrong_before = revised, wrong or wrong_before


def _revised(model: Model, guess: Guess, v: Vector, w: Vector, sizes: Units, margin: float) -> Guess:
    revised = guess.copy()
    revise_guess(revised, v, w, model.lower, model.upper, margin * sizes.primal, margin * sizes.dual)
    return revised
