"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from operator import mul

from sparseqp._factor.shape import Fill
from sparseqp._types import Vector

# Seconds for a call, then for each count of a `Fill`. scripts/fit_cost_model.py measures them and prints this table,
# with the factor within which it predicts nine in ten of its samples.
RATES = {
    "cholmod factor": (5.2e-06, 0, 1.3e-08, 6.1e-09, 6.6e-10, 0, 0, 0, 0, 0),  # within 1.5 times
    "cholmod solve": (2.6e-06, 8.7e-09, 0, 1.2e-09, 0, 0, 0, 0, 0, 0),  # within 1.6 times
    "columns factor": (1e-06, 4e-09, 2e-09, 4e-09, 4e-10, 0, 0, 0, 0, 0),
    "columns solve": (1e-06, 6e-09, 0, 1.2e-09, 0, 0, 0, 0, 0, 0),
    "columns set-up": (5e-06, 1e-08, 5e-09, 1e-08, 0, 0, 0, 0, 0, 0),
    "blocked factor": (1.4e-05, 0, 8.1e-10, 0, 2.6e-11, 7e-08, 4e-09, 7.4e-10, 4.5e-10, 0),  # within 1.5 times
    "blocked solve": (1.4e-05, 9.1e-09, 0, 0, 0, 0, 5.4e-10, 1.2e-09, 0, 0),  # within 1.6 times
    "blocked set-up": (0.00039, 0, 9.4e-09, 0, 0, 1.5e-07, 1.6e-09, 1.9e-08, 0, 0),  # within 2.3 times
    "amd": (0.00011, 1.8e-07, 3.3e-08, 0, 0, 0, 0, 2e-08, 0, 0),  # within 3.7 times
    "metis": (0, 4.6e-06, 3e-07, 0, 0, 0, 0, 0, 0, 0),  # within 1.8 times
}
# AMD scans the neighbours of a node each time one of them is eliminated.
AMD_SQUARED_DEGREE = 1.5e-9


def seconds(work: str, fill: Fill) -> float:
    call, *rates = RATES[work]
    total: float = sum(map(mul, rates, fill), call)
    return total


def panel_seconds(entries: Vector, products: Vector, scattered: Vector, updates: Vector) -> Vector:
    """Of each panel on one thread: rough, as it only shares out the work."""
    return 60e-9 + 2e-9 * entries + 0.05e-9 * products + 0.6e-9 * scattered + 40e-9 * updates


def panel_solve_seconds(entries: Vector) -> Vector:
    return 25e-9 + 0.8e-9 * entries
