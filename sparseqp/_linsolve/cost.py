"""Predicted seconds of the linear algebra. Only ratios matter, and no clock is read, so choices repeat.

Each solver holds its own rates. scripts/fit_cost_model.py measures them all on one machine, and prints them with the
factor within which they predict nine in ten of its samples.
"""

from __future__ import annotations

from operator import mul

from sparseqp._linsolve.symbolic import Fill


class Rates:
    """Seconds for a call, and for each count of a `Fill`, by its name."""

    def __init__(self, call: float = 0.0, **of_counts: float) -> None:
        self._call, self._of_counts = call, [of_counts.get(name, 0.0) for name in Fill._fields]

    def seconds(self, fill: Fill) -> float:
        total: float = sum(map(mul, self._of_counts, fill), self._call)
        return total


ORDERING_RATES = {
    "amd": Rates(7.9e-05, nodes=2.6e-07, entries=2.2e-08, rows=2.2e-08),  # within 2.5 times
    "metis": Rates(nodes=4.2e-06, entries=2.7e-07),  # within 1.7 times
    "natural": Rates(),
}
# AMD scans the neighbours of a node each time one of them is eliminated.
AMD_SQUARED_DEGREE = 1.5e-9
