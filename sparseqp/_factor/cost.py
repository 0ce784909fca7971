"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from operator import mul

from sparseqp._factor.shape import Fill
from sparseqp._types import Vector

# Seconds for a call, then for each count of a `Fill`. scripts/fit_cost_model.py measures them and prints this table,
# with the factor within which it predicts nine in ten of its samples.
RATES = {
    "cholmod factor": (5e-06, 7e-10, 2.5e-09, 1.2e-08, 4.1e-10, 0, 0, 0, 0, 0),  # within 1.2 times
    "cholmod solve": (2.5e-06, 7.1e-09, 0, 8.6e-10, 0, 0, 0, 0, 0, 0),  # within 1.3 times
    "columns factor": (3.2e-07, 2e-09, 4.3e-10, 1.4e-09, 3.8e-10, 0, 0, 0, 0, 0),  # within 1.2 times
    "columns solve": (2.8e-07, 3.7e-09, 0, 1.2e-09, 0, 0, 0, 0, 0, 0),  # within 1.4 times
    "columns set-up": (1e-05, 3e-09, 4e-09, 9.9e-09, 0, 0, 0, 0, 0, 0),  # within 2.1 times
    "blocked factor": (1e-06, 0, 0, 0, 2.8e-11, 6.6e-08, 4.4e-09, 1.2e-09, 5e-10, 0),  # within 1.5 times
    "blocked solve": (8.1e-07, 1.1e-08, 0, 0, 0, 0, 4.1e-10, 8.3e-10, 0, 0),  # within 2.0 times
    "blocked set-up": (0.00027, 0, 3.7e-09, 0, 0, 1.1e-07, 1e-09, 1.3e-08, 0, 0),  # within 1.6 times
    "amd": (5.4e-05, 1.8e-07, 1.5e-08, 0, 0, 0, 0, 1.1e-08, 0, 0),  # within 2.4 times
    "metis": (0, 3.5e-06, 1.2e-07, 0, 0, 0, 0, 0, 0, 0),  # within 2.0 times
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
