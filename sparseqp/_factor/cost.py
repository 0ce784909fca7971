"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from operator import mul

from sparseqp._factor.shape import Fill
from sparseqp._types import Vector

# Seconds for a call, then for each count of a `Fill`. scripts/fit_cost_model.py measures them and prints this table.
# fmt: off
RATES = {
    #                      call     nodes    entries  nonzeros flops    panels   stored   rows     scattered multiplied
    "cholmod factor":     (1e-5, 20e-9, 8e-9, 4e-9, 0.55e-9, 0, 0, 0, 0, 0),
    "cholmod solve":      (5e-6, 8e-9, 0, 1.7e-9, 0, 0, 0, 0, 0, 0),
    "blocked factor":     (2e-5, 10e-9, 2e-9, 0, 0.015e-9, 80e-9, 1.5e-9, 5e-9, 0.7e-9, 0.3e-9),
    "blocked solve":      (1e-5, 4e-9, 0, 0, 0, 15e-9, 0.5e-9, 1e-9, 0, 0),
    "blocked set-up":     (3e-4, 50e-9, 20e-9, 0, 0, 100e-9, 2e-9, 20e-9, 0, 0),
    "amd":                (1e-4, 200e-9, 60e-9, 0, 0, 0, 0, 0, 0, 0),
    "metis":              (1e-4, 4e-6, 0.35e-6, 0, 0, 0, 0, 0, 0, 0),
}
# fmt: on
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
