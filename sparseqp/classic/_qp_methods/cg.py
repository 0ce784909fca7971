"""Projected conjugate gradients for a QP with equality constraints. P is only multiplied, never factored."""

from __future__ import annotations

import numpy as np

from sparseqp._base.sparse import diagonal_and_radius, multiply_transposed
from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._inputs import zero_matrix
from sparseqp._types import EPSILON
from sparseqp.classic._frame.options import Options
from sparseqp.classic._frame.quadratic import QuadraticProgram
from sparseqp.classic._frame.watch import Watch

# Curvature below this share of what the diagonal alone would give marks a direction as flat.
FLAT = 1e-12


def conjugate_gradients(watch: Watch, options: Options) -> None:
    """The preconditioner [diag(P) Aᵀ; A 0], factored once, keeps every direction on the equalities."""
    program = watch.task.program
    assert isinstance(program, QuadraticProgram)
    n, is_held, equations, nothing = program.n, program.is_equality, watch.equations, np.zeros(program.size)
    diagonal = diagonal_and_radius(program.P)[0]
    diagonal = np.where(diagonal > 0, diagonal, 1.0)  # 1 is the size of an entry after scaling
    equations.factor(zero_matrix(n, n), program.C, np.concatenate([diagonal, nothing[n:]]), is_held, 1.0)

    x = program.on_fixed(watch.task.x0)
    motion = program.shortfall(program.values(x))
    dv, dw = equations.solve(nothing[:n], nothing, motion, (largest(motion) or 1.0,) * 2)
    watch.try_farkas_vector(x, np.where(is_held, dw, 0.0))
    x, w, direction, last, step = x + dv[:n], nothing, nothing[:n], np.inf, 0.0
    residual = program.gradient(x)
    rounding = EPSILON * EPSILON * largest(residual)
    while True:
        # Moving the part that the equalities bear into w keeps the residual small, and so its projection accurate.
        dv, dw = equations.solve(residual, nothing, nothing, (largest(residual) or 1.0,) * 2)
        dw = np.where(is_held, dw, 0.0)
        w, residual = w + dw, residual + program.reaction(x, dw)
        watch.see(x, w, step)
        square = -inner(residual, dv[:n])
        if watch.is_optimal or square <= 0 or largest(residual) <= rounding:
            return
        watch.begin_step()
        direction, last = dv[:n] + square / last * direction, square
        image = multiply_transposed(program.P, direction)
        if (curvature := inner(direction, image)) <= FLAT * inner(direction, diagonal * direction):
            watch.try_ray(direction)
            if curvature <= 0:
                return
        step = square / curvature
        x, residual = x + step * direction, residual + step * image
        watch.progress.iterations += 1
