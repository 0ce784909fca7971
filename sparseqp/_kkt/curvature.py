"""Looks for negative curvature with products alone. To find none proves nothing.

Conjugate gradients on A x = b leave the residual p(A) b, where p(0) = 1. While every direction has positive curvature
the roots of p are positive, so |p| > 1 at a negative eigenvalue, and the part of b along its eigenvector never shrinks.
A small residual thus shows that a random b had next to no such part (Royer, O'Neill and Wright).
"""

from __future__ import annotations

import numpy as np

from sparseqp._base.products import weighted_residual
from sparseqp._base.vectors import add_scaled, dot
from sparseqp._types import Saddle, Vector

# The part of b along any direction is a standard normal number. It is below this about as often as this.
UNLIKELY_PART = 1e-6
# k steps find an eigenvalue of about −(log n / 4k)² times the largest: with these, −5e-5 at a million variables.
MOST_STEPS = 500


def finds_negative_curvature(saddle: Saddle, diagonal: Vector, shift: Vector) -> bool:
    """In K + diag(shift), where `diagonal` is K's own. Scaling it to a unit diagonal is the only preconditioner."""
    if not (raised := diagonal + shift).min() > 0:  # and yet that node has a neighbour
        return True
    inverse, residual = 1 / raised, np.sqrt(raised) * np.random.default_rng(0).standard_normal(saddle.size)
    direction, image, scaled = inverse * residual, np.empty(saddle.size), np.empty(saddle.size)
    square = dot(residual, direction)
    for _ in range(MOST_STEPS):
        weighted_residual(saddle, shift, direction, None, -1.0, -1.0, image)
        if not (curvature := dot(direction, image)) > 0:
            return True
        add_scaled(residual, -square / curvature, image)
        np.multiply(inverse, residual, out=scaled)
        last_square, square = square, dot(residual, scaled)
        if square < UNLIKELY_PART**2:
            break
        add_scaled(scaled, square / last_square, direction)
        direction, scaled = scaled, direction
    return False
