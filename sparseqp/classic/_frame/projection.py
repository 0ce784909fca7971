"""The nearest point at which some nodes have given values."""

from __future__ import annotations

import numpy as np

from sparseqp._base.vectors import largest
from sparseqp._types import Mask, Vector
from sparseqp.classic._frame.watch import Watch

# Equalities that a projection misses by more than this share of x are suspected of having no solution.
MISSED = 1e-9


def project(watch: Watch, x: Vector, is_held: Mask, targets: Vector) -> Vector:
    """Only linear rows may be held. If they contradict each other, the run ends with the proof where there is one."""
    program, n = watch.task.program, len(x)
    moved = np.where(is_held[:n], targets[:n], x)
    if not is_held[n:].any():
        return moved
    _factor(watch, x, is_held)
    nothing = np.zeros(program.size)
    motion = np.where(is_held, targets - program.values(moved), 0.0)
    size = largest(motion, moved) or 1.0
    dv, dw = watch.equations.solve(nothing[:n], nothing, motion, (size, size))
    missed = np.where(is_held, dv - motion, 0.0)
    if largest(missed) > MISSED * size:
        watch.try_farkas_vector(x, np.where(is_held, dw, 0.0))
        watch.try_farkas_vector(x, missed)
    return moved + dv[:n]


def cancelling(watch: Watch, x: Vector, is_held: Mask, w: Vector) -> Vector:
    """These multipliers of the held nodes, corrected so that their gradients cancel to rounding."""
    _factor(watch, x, is_held)
    nothing, excess = np.zeros(len(w)), watch.task.program.reaction(x, w)
    _, dw = watch.equations.solve(excess, nothing, nothing, (largest(w),) * 2)
    return np.where(is_held, w + dw, 0.0)


def _factor(watch: Watch, x: Vector, is_held: Mask) -> None:
    """With the identity in place of the Hessian, which lends its pattern so that the analysis serves later steps."""
    program = watch.task.program
    pattern, stiffness = program.hessian(x, np.ones(program.size)), np.zeros(program.size)
    stiffness[: program.n] = 1.0
    watch.equations.factor(pattern.with_data(0 * pattern.data), program.jacobian(x), stiffness, is_held, 1.0)
