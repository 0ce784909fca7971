"""A scaled problem as the iteration sees it: its sides, and the natural size of its answer."""

from __future__ import annotations

import numpy as np

from sparseqp._kernels.saddle import hessian_diagonal
from sparseqp._kernels.sides import Sides
from sparseqp._kernels.vectors import mean_magnitude
from sparseqp._standard import Standard

# Limits this far below the others are taken for zeros with rounding error.
NEGLIGIBLE = 1e-12


class Model:
    """`primal_unit` and `dual_unit` stand in for 1 wherever a size is needed, so no step depends on the user's units."""

    def __init__(self, problem: Standard) -> None:
        self.saddle, self.q, self.lower, self.upper = problem
        self.n, self.size = self.saddle.variables, self.saddle.size
        self.sides = Sides(self.lower, self.upper, self.n)
        self.nearest = np.minimum(np.maximum(0.0, self.lower), self.upper)  # to the origin, within the limits
        cost, curvature = mean_magnitude(self.q), mean_magnitude(hessian_diagonal(self.saddle)[0])
        self.primal_unit = self._size_of_x(cost, curvature)
        self.dual_unit = max(cost, curvature * self.primal_unit) or self.primal_unit
        self.objective_unit = min(1.0, self.primal_unit * self.dual_unit)  # scaling leaves the objective as it is
        self.balance = self.dual_unit / self.primal_unit

    def _size_of_x(self, cost: float, curvature: float) -> float:
        """As far as the limits force x from the origin; failing that, as far as the cost drives it or they let it go."""
        forced, limits = mean_magnitude(self.nearest), np.abs(self.sides.limit)
        reaches = [cost / curvature] if cost and curvature else []
        if len(limits := limits[limits > forced / NEGLIGIBLE]):
            reaches.append(float(np.exp(np.log(limits).sum() / len(limits))))
        elif forced:
            return forced
        unforced = min(reaches, default=cost or 1.0)
        return forced if forced > NEGLIGIBLE * unforced else unforced
