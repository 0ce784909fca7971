"""Guesses the active set, finds the exact answer on it, and corrects the guess where that answer refutes it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparseqp._ipm.active import EXACT, ActiveSystem
from sparseqp._ipm.model import Model
from sparseqp._ipm.point import Direction, Point
from sparseqp._kernels.vectors import largest, violation
from sparseqp._kkt import NewtonSystem
from sparseqp._types import Vector

Guess: TypeAlias = NDArray[np.int8]  # for each node: 1 at its upper limit, −1 at its lower, 0 between

# A violation, or a multiplier of the wrong sign, of this relative size is rounding error and refutes nothing.
MARGIN = 1e-13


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
    guess = np.zeros(model.size, np.int8)
    guess[sides.node[is_active]] = sides.sign[is_active]
    return guess


def vertices(
    model: Model, system: NewtonSystem, guess: Guess, x: Vector, w: Vector, accuracy: float = EXACT
) -> Iterator[Vertex]:
    """The primal-dual active-set method: free what pulls the wrong way, hold what is violated, and solve again.

    It may cycle, so the stream ends once a guess is no less wrong than the one before.
    """
    n, is_equality = model.n, model.lower == model.upper
    dual_size = max(largest(w), model.dual_unit)
    balance = dual_size / max(largest(x), model.primal_unit)
    guess, wrong_before = np.where(is_equality, 0, guess), len(guess) + 1
    while True:
        limits = np.where(guess > 0, model.upper, model.lower)
        active = ActiveSystem(system, (guess != 0) | is_equality, balance)
        v, new_w, residual = active.solve(model.q, limits, x, w, accuracy)
        primal_size, pull = max(largest(v), model.primal_unit), np.minimum(guess * new_w, 0.0)
        is_over, is_under = v - model.upper > MARGIN * primal_size, model.lower - v > MARGIN * primal_size
        revised = np.where((guess == 0) & ~is_equality, is_over.view(np.int8) - is_under.view(np.int8), guess)
        revised[pull < -MARGIN * dual_size] = 0
        new_w[pull < 0] = 0.0
        error = max(residual, violation(v, model.lower, model.upper) / primal_size, largest(pull) / dual_size)
        wrong = int(np.count_nonzero(revised != guess))
        yield Vertex(np.minimum(np.maximum(v[:n], model.lower[:n]), model.upper[:n]), new_w, error, wrong)
        if not 0 < wrong < wrong_before:
            return
        guess, wrong_before = revised, wrong
