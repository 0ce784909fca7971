"""The natural size of a scaled problem's answer. It stands in for 1, so that nothing depends on the user's units."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp._prepare.equilibration import typical_sizes
from sparseqp._prepare.standard import Standard
from sparseqp._types import Vector

# Limits this far below the others are taken for zeros with rounding error.
NEGLIGIBLE_LIMIT = 1e-12
# Units stay within this size and its inverse, so that their products and ratios are finite and positive.
LARGEST_UNIT = 1e100


class Units(NamedTuple):
    primal: float  # of x and C x
    dual: float  # of the gradient and the multipliers


def nearest_to_origin(lower: Vector, upper: Vector) -> Vector:
    """For each node, the value within its limits that is nearest 0."""
    return np.minimum(np.maximum(lower, 0.0), upper)


def units_of(problem: Standard, diagonal: Vector) -> Units:
    """x is as large as the limits force it to be; failing that, as the cost drives it or the limits let it.

    `diagonal` is that of its matrix.
    """
    _, q, lower, upper, _ = problem
    cost, curvature, forced, curved, allowed, driven = typical_sizes(q, diagonal, lower, upper, NEGLIGIBLE_LIMIT)
    curved_share = curved / (len(q) or 1)
    # Curvature holds x back only if most variables have some.
    unforced = allowed if allowed < inf and 2 * curved_share < 1 else min(allowed, driven)
    # Of two sizes far apart, one is rounding error or a limit for form's sake. The one nearer 1 is trusted.
    if forced and (allowed == inf or forced > NEGLIGIBLE_LIMIT * unforced or forced * unforced > 1):
        primal = forced
    else:
        primal = unforced if unforced < inf else cost or 1.0
    return Units(_in_range(primal), _in_range(max(cost, curved_share * curvature * primal) or primal))


def _in_range(unit: float) -> float:
    return LARGEST_UNIT if unit > LARGEST_UNIT else unit if unit > 1 / LARGEST_UNIT else 1 / LARGEST_UNIT
