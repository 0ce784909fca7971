"""Iterative refinement by generalised conjugate residuals, with the factor as the preconditioner.

Plain refinement crawls along the few directions in which regularisation has changed the matrix most.
Making each correction orthogonal, in its image, to those before removes one such direction in each round.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from sparseqp._base.vectors import add_scaled, dot, largest
from sparseqp._types import Vector

MOST_REFINEMENTS = 8
# A round that removes less than this share of the squared residual offers no new direction, and is the last.
NO_GAIN = 1e-8
# Below this share it may be fitting noise, or the factor is poor in several directions and the gain comes with the
# last of them. So the rounds from there on are kept only if they cut the error to this share.
SLOW_GAIN, BREAKTHROUGH = 0.01, 0.1


def refine(
    solution: Vector,
    residual: Vector,
    error: float,
    correct: Callable[[Vector, Vector, Vector], None],
    measure: Callable[[], tuple[float, float]],
) -> float:
    """Improve the solution until its weighted residual, now `error`, is at most 1 or stops falling, and return it.

    `correct(residual, step, image)` writes a correction, and what it takes off the weighted residual.
    `measure()` computes the errors of the solution afresh, as long steps leave the updated residual behind.
    """
    basis: list[tuple[Vector, Vector, float]] = []
    fallback: tuple[Vector, float] | None = None
    room = np.empty((MOST_REFINEMENTS, 2, len(solution)))  # rounds that are not reached take no memory
    while error > 1 and len(basis) < MOST_REFINEMENTS:
        step, image = room[len(basis)]
        correct(residual, step, image)
        for old_step, old_image, old_square in basis:
            overlap = dot(image, old_image) / old_square
            add_scaled(image, -overlap, old_image)
            add_scaled(step, -overlap, old_step)
        if not 0 < (square := dot(image, image)) < inf:
            break
        length = dot(residual, image) / square
        if not (gain := length * length * square / dot(residual, residual)) >= NO_GAIN:
            break
        if gain < SLOW_GAIN and fallback is None:
            fallback = solution.copy(), error
        add_scaled(solution, length, step)
        add_scaled(residual, -length, image)
        basis.append((step, image, square))
        error = largest(residual)
    if fallback and not (error := max(measure())) <= max(BREAKTHROUGH * fallback[1], 1):
        solution[:], error = fallback
    return error
