"""A scaled problem as the iteration sees it."""

from __future__ import annotations

from sparseqp._base.vectors import largest
from sparseqp._cones.sides import Sides
from sparseqp._ipm.orthant import Orthant
from sparseqp._ipm.second_order import SecondOrder
from sparseqp._prepare.standard import Standard
from sparseqp._prepare.units import Units

# An iterate's own ‖w‖ / ‖x‖ is trusted within this factor of the problem's; a diverging one says nothing.
BALANCE_RANGE = 1e6
# Multipliers over this many times the gradient cancel each other, as they may where the feasible set has no interior.
CANCELLING = 100.0


class Model:
    n: int
    size: int
    sides: Sides
    cone: Orthant
    primal_unit: float
    dual_unit: float
    objective_unit: float
    balance: float
    _largest_cost: float
    _has_sides: bool

    def __init__(self, problem: Standard, units: Units) -> None:
        self.saddle, self.q, self.cones = problem.saddle, problem.q, problem.cones
        self.lower, self.upper = problem.lower, problem.upper
        self.n, self.size = len(self.q), len(self.lower)
        self._largest_cost = largest(self.q)
        self._problem, self._has_sides = problem, False
        self.primal_unit, self.dual_unit = units.primal, units.dual
        self.balance = self.dual_unit / self.primal_unit
        # Scaling leaves the objective as it is, so the user's 1 means something here too.
        self.objective_unit = min(1.0, self.primal_unit * self.dual_unit)

    def list_sides(self) -> None:
        """Call before starting an iteration. A step on a known active set needs no sides."""
        if not self._has_sides:
            self.sides = Sides(self.lower, self.upper, self.n)
            self.cone = SecondOrder(self._problem, self.cones) if self.cones else Orthant(self.sides)
            self._has_sides = True

    def balance_at(self, curved: float, of_rows: float, x_size: float, w_size: float, tau: float = 1.0) -> float:
        """The size of the multipliers over that of x, from the norms of P x and of the rows' multipliers.

        Those of bounds are left out, as a penalty makes them huge.
        """
        pull = max(curved, of_rows) or w_size
        if not self.cones:  # along a curved boundary, multipliers that cancel are no sign of drift
            pull = min(pull, CANCELLING * max(curved, tau * self._largest_cost) or pull)
        return min(max(pull / x_size, self.balance / BALANCE_RANGE), self.balance * BALANCE_RANGE)
