"""Preconditioned conjugate gradients, with their iterates smoothed to the least weighted residual.

The recurrences need only symmetry, so they serve a quasi-definite matrix and preconditioner too. Their residuals then
jump about, which the smoothing hides (Zhou and Walker), as it does in Freund and Nachtigal's symmetric QMR.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf
from typing import TypeAlias

import numpy as np

from sparseqp._base.vectors import add_scaled, dot, largest
from sparseqp._types import Vector

# Writes the image of its first argument into its second.
Operator: TypeAlias = Callable[[Vector, Vector], None]


def conjugate_gradients(multiply: Operator, precondition: Operator, vector: Vector, weights: Vector) -> Iterator[float]:
    """Overwrite the right-hand side in `vector` with better and better solutions, starting from 0.

    Yields the largest weighted residual of each. Whoever reads them decides when to stop; they end at a breakdown.
    """
    residual, smoothed = vector.copy(), vector * weights
    lead, direction, image, work = (np.zeros_like(vector) for _ in range(4))  # `lead` is the iterate less the solution
    vector[:], last_square = 0.0, inf
    while True:
        yield largest(smoothed)
        precondition(residual, work)
        square = dot(residual, work)
        add_scaled(work, square / last_square, direction)
        direction, work, last_square = work, direction, square
        multiply(direction, image)
        if not (0 < abs(curvature := dot(direction, image)) < inf and 0 < abs(square) < inf):
            return
        add_scaled(lead, square / curvature, direction)
        add_scaled(residual, -square / curvature, image)

        np.multiply(residual, weights, out=work)
        add_scaled(work, -1.0, smoothed)
        if not 0 < (distance := dot(work, work)) < inf:
            return
        share = -dot(smoothed, work) / distance
        add_scaled(smoothed, share, work)
        add_scaled(vector, share, lead)
        lead *= 1 - share
