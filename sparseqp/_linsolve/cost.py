"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat."""

from __future__ import annotations

from sparseqp._linsolve.symbolic import Fill
from sparseqp._types import Vector

# Seconds for a call, then for each count of a `Fill`. scripts/fit_cost_model.py measures them and prints this table,
# with the factor within which it predicts nine in ten of its samples.
RATES = {
    "cholmod factor": (6e-06, 5.4e-10, 3.9e-09, 1.1e-08, 4.7e-10, 0, 0, 0, 0, 0),  # within 1.6 times
    "cholmod solve": (3e-06, 8.7e-09, 0, 9.9e-10, 0, 0, 0, 0, 0, 0),  # within 1.9 times
    "cholmod set-up": (8.3e-05, 6e-08, 1.5e-08, 9e-10, 0, 0, 0, 0, 0, 0),  # within 2.9 times
    "columns factor": (3.5e-07, 3.9e-09, 0, 2.7e-09, 4.9e-11, 2.1e-09, 0, 8e-09, 0, 6.4e-10),  # within 1.5 times
    "columns solve": (3e-07, 3.7e-09, 0, 4.6e-10, 0, 2.5e-09, 0, 5.1e-10, 0, 0),  # within 1.6 times
    "columns set-up": (1.5e-05, 3.3e-08, 1.4e-08, 2e-09, 0, 0, 0, 3e-09, 0, 0),  # within 2.2 times
    "blocked factor": (1.7e-06, 0, 0, 0, 2e-11, 6.7e-08, 3.5e-09, 4.9e-09, 3.6e-10, 7.9e-10),  # within 1.5 times
    "blocked solve": (1.1e-06, 8.4e-09, 0, 0, 0, 0, 4.8e-10, 1.3e-09, 0, 0),  # within 1.7 times
    "blocked set-up": (0.0003, 0, 9.1e-09, 0, 0, 1.5e-07, 4.8e-10, 1.6e-08, 0, 0),  # within 1.8 times
    "amd": (7.9e-05, 2.6e-07, 2.2e-08, 0, 0, 0, 0, 2.2e-08, 0, 0),  # within 2.5 times
    "metis": (0, 4.2e-06, 2.7e-07, 0, 0, 0, 0, 0, 0, 0),  # within 1.7 times
}
# AMD scans the neighbours of a node each time one of them is eliminated.
AMD_SQUARED_DEGREE = 1.5e-9


def predicted(work: str, fill: Fill) -> float:
    call, node, entry, nonzero, flop, panel, stored, row, scattered, multiplied = RATES[work]
    of_columns = float(node) * fill.nodes + float(entry) * fill.entries + float(nonzero) * fill.nonzeros
    of_panels = float(panel) * fill.panels + float(stored) * fill.stored + float(row) * fill.rows
    of_updates = float(flop) * fill.flops + float(scattered) * fill.scattered + float(multiplied) * fill.multiplied
    return float(call) + of_columns + of_panels + of_updates


def panel_seconds(entries: Vector, products: Vector, scattered: Vector, updates: Vector) -> Vector:
    """Of each panel on one thread: rough, as it only shares out the work."""
    return 60e-9 + 2e-9 * entries + 0.05e-9 * products + 0.6e-9 * scattered + 40e-9 * updates


def panel_solve_seconds(entries: Vector) -> Vector:
    return 25e-9 + 0.8e-9 * entries
