"""The optimality conditions of second-order cones, as pairs of a slack and a multiplier for the entrywise test.

With s = F x + g and its multiplier λ, each cone makes two pairs:

    s₀ − ‖s₁‖ and λ₀                 off the boundary, there is no multiplier
    ‖s₁‖ and λ₁ + λ₀ s₁ / ‖s₁‖       off the apex, the multiplier is normal to the boundary

The gap sees only the square of the second, so without it x could be wrong by the root of the tolerance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sparseqp._checks.entries import add_products, narrow_margins
from sparseqp._rows.cones import ConeLayout, Cones, matrix_of
from sparseqp._types import Vector


class Nodes(NamedTuple):
    """Curved constraints, each as a value with an upper limit."""

    values: Vector
    terms: Vector
    upper: Vector
    multipliers: Vector


def cone_nodes(cones: Cones, x: Vector, z: Vector, rounding: float, residual: Vector, column_terms: Vector) -> Nodes:
    """The first pair of every cone, then the second. Also adds their part to the dual residual and its terms.

    s may err by the share `rounding` of its terms.
    """
    pieces, s, terms = ConeLayout(cones.sizes), cones.g.copy(), np.abs(cones.g)
    z = pieces.raised(z)  # a multiplier outside its cone then shows in the dual residual
    add_products(matrix_of(cones), x, -z, s, residual, terms, column_terms)
    norms, tail_terms, heads, limits = pieces.norms(s), pieces.norms(terms), z[pieces.heads], cones.g[pieces.heads]
    aside = np.maximum.reduceat(np.abs(pieces.tails(z) + pieces.spread(heads) * pieces.directions(s)), pieces.heads)
    aside = np.where(norms > 0, np.maximum(aside - heads * rounding * tail_terms / norms, 0.0), 0.0)
    return Nodes(
        np.concatenate([norms - s[pieces.heads] + limits, -norms]),
        np.concatenate([terms[pieces.heads] + tail_terms, tail_terms]),
        np.concatenate([limits, np.zeros(pieces.count)]),
        np.concatenate([heads, aside]),
    )


def cone_margins(cones: Cones, column_tolerances: Vector) -> Vector:
    """For each pair, the multiplier that is within the tolerance of every column in the cone."""
    margins = np.full(len(cones.g), math.inf)
    narrow_margins(matrix_of(cones), column_tolerances, margins)
    return np.tile(np.minimum.reduceat(margins, ConeLayout(cones.sizes).heads), 2)
