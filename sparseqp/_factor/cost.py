"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from operator import mul

from sparseqp._factor.shape import Fill
from sparseqp._types import Vector

# Seconds for a call, then for each count of a `Fill`. scripts/fit_cost_model.py measures them and prints this table,
# with the factor within which it predicts nine in ten of its samples.
RATES = {
    "cholmod factor": (5.7e-06, 8.8e-09, 0, 1.1e-08, 4.9e-10, 0, 0, 0, 0, 0),  # within 1.4 times
    "cholmod solve": (2.1e-06, 8e-09, 0, 9e-10, 0, 0, 0, 0, 0, 0),  # within 1.6 times
    "blocked factor": (1e-05, 0, 0, 0, 1.8e-11, 6.5e-08, 3e-09, 0, 5.5e-10, 5.5e-10),  # within 1.5 times
    "blocked solve": (1.1e-05, 8e-09, 0, 0, 0, 0, 4.4e-10, 1e-09, 0, 0),  # within 1.6 times
    "blocked set-up": (0.00029, 4.2e-09, 0, 0, 0, 1.5e-07, 2e-09, 2.1e-08, 0, 0),  # within 2.1 times
    "amd": (7.6e-05, 1.6e-07, 1.8e-08, 0, 0, 0, 0, 2.3e-08, 0, 0),  # within 3.8 times
    "metis": (0, 4e-06, 3e-07, 0, 0, 0, 0, 0, 0, 0),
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
