"""Guesses the active set, from an iterate or from an earlier answer."""

from __future__ import annotations

import numpy as np

from sparseqp._base.products import node_values
from sparseqp._base.vectors import largest
from sparseqp._ipm.loop import Step
from sparseqp._ipm.model import Model
from sparseqp._types import Guess, Mask, Vector

# With no multipliers to go by, a node this close to a limit, relative to the size of x, is taken as active.
TOUCHING = 1e-7


def active_sides(step: Step) -> tuple[Mask, bool]:
    """Those that the iteration is closing, and whether that is clear."""
    point, model = step.point, step.point.model
    if step.direction:
        change = step.direction.pair
    else:  # with no step to go by, the smaller of the two in the problem's units is taken to vanish
        change = np.full(len(point.s), -model.primal_unit), np.full(len(point.s), -model.dual_unit)
    return model.cone.active_by_steps((point.s, point.lam), change, point.balance())


def guess_from_iterate(step: Step) -> Guess:
    return step.point.model.sides.guess(active_sides(step)[0])


def guess_from_answer(model: Model, x: Vector, w: Vector, is_exact: bool) -> Guess:
    """`is_exact` says that inactive multipliers are exactly zero, so they decide even if the limits have moved."""
    v = node_values(model.saddle, x)
    s, lam = model.sides.pairs(v, w)
    touching = None if is_exact else TOUCHING * max(largest(v), model.primal_unit)
    return model.sides.guess(model.cone.active_at(s, lam / model.balance, touching))
