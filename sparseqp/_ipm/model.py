"""A scaled problem as the iteration sees it."""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np

from sparseqp._base.vectors import largest, mean_magnitude
from sparseqp._cones.nonnegative import Nonnegative
from sparseqp._cones.product import product_of
from sparseqp._cones.protocol import Place
from sparseqp._cones.sides import Sides
from sparseqp._ipm.parameters import BALANCE_RANGE
from sparseqp._prepare.standard import Standard
from sparseqp._prepare.units import Units


class Model:
    """Every finite limit of an inequality is a side, and the slacks of all sides together lie in one `cone`."""

    def __init__(self, problem: Standard, units: Units) -> None:
        self.saddle, self.q, self.lower, self.upper = problem.saddle, problem.q, problem.lower, problem.upper
        self._problem = problem
        self.n, self.size = n, size = len(self.q), len(self.lower)
        self.sides = Sides(self.lower, self.upper, n)
        self.cone = product_of([Nonnegative(self.sides.count - (size - problem.linear_nodes)), *problem.cones])
        self.place = Place(self.saddle, self.sides, slice(0, size), slice(n - self.cone.auxiliaries, n))
        self.primal_unit, self.dual_unit = units
        self.balance = self.dual_unit / self.primal_unit
        # Scaling leaves the objective as it is, so the user's 1 means something here too.
        self.objective_unit = min(1.0, self.primal_unit * self.dual_unit)

    @cached_property
    def _sizes_of_data(self) -> tuple[float, float]:
        """The largest cost, and the sum of the limits."""
        limits = self.sides.limit, self.sides.right_side
        return largest(self.q), sum(mean_magnitude(each) * len(each) for each in limits) or inf

    def without_cost(self) -> Model:
        """If its limits conflict, all its multipliers point along the proof, with no optimal ones mixed in."""
        problem = self._problem.with_vectors(np.zeros(self.n), self.lower, self.upper)
        return Model(problem, Units(self.primal_unit, self.dual_unit))

    def balance_at(
        self, curved: float, cost: float, of_rows: float, x_size: float, w_size: float, tau: float = 1.0
    ) -> float:
        """The size of the multipliers over that of x, from ‖P x‖, qᵀx and the norm of the rows' multipliers.

        Those of bounds are left out, as a penalty makes them huge. So is what the others have beyond their need: they
        must balance the gradient, and their products with the limits must add up to the cost.
        """
        pull, (largest_cost, sum_of_limits) = max(curved, of_rows) or w_size, self._sizes_of_data
        if needed := max(curved, tau * largest_cost, abs(cost) / sum_of_limits):
            pull = min(pull, self.cone.multiplier_range * needed)
        return min(max(pull / x_size, self.balance / BALANCE_RANGE), self.balance * BALANCE_RANGE)
