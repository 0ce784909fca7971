"""A scaled problem as the iteration sees it."""

from __future__ import annotations

from sparseqp._kernels.sides import Sides
from sparseqp._kernels.vectors import largest
from sparseqp._prepare.standard import Standard
from sparseqp._prepare.units import Units, units_of


class Model:
    def __init__(self, problem: Standard, units: Units | None = None) -> None:
        self.saddle, self.q, self.lower, self.upper = problem
        self.n, self.size = self.saddle.variables, self.saddle.size
        self.largest_cost = largest(self.q)
        self.sides = Sides(self.lower, self.upper, self.n)
        self.primal_unit, self.dual_unit = units or units_of(problem)
        self.balance = self.dual_unit / self.primal_unit
        # Scaling leaves the objective as it is, so the user's 1 means something here too.
        self.objective_unit = min(1.0, self.primal_unit * self.dual_unit)
