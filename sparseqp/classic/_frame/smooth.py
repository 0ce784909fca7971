"""A smooth convex problem given by callbacks, and its program."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._base.sparse import multiply
from sparseqp._base.vectors import largest
from sparseqp._checks.measures import inner
from sparseqp._errors import InvalidProblem
from sparseqp._fields import matrices_of
from sparseqp._problem import Problem
from sparseqp._types import Csc, Data, Vector
from sparseqp.classic._frame.program import Bend, Program, compressed

# A difference of two values below this share of their size is mostly rounding, and is taken from gradients instead.
RESOLVED_DIFFERENCE = 1e-11


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SmoothProblem:
    """Minimise objective(x) subject to constraints(x) ≤ 0, A x = b and lb ≤ x ≤ ub, all functions convex.

    `hessian(x)` is that of the objective, `jacobian(x)` has a row for each constraint, and
    `constraint_hessian(x, z)` is Σ zᵢ ∇²constraintᵢ(x), left out if they are linear. Matrices are sparse or dense.
    Outside its domain a function returns inf or NaN. `x0` lies in every domain; it need not be feasible.
    """

    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Data]
    hessian: Callable[[Vector], Data] | None
    x0: Vector
    constraints: Callable[[Vector], Data] | None
    jacobian: Callable[[Vector], Data] | None
    constraint_hessian: Callable[[Vector, Vector], Data] | None
    _linear: Problem

    def __init__(
        self,
        objective: Callable[[Vector], float],
        gradient: Callable[[Vector], Data],
        hessian: Callable[[Vector], Data] | None = None,
        *,
        x0: Data,
        constraints: Callable[[Vector], Data] | None = None,
        jacobian: Callable[[Vector], Data] | None = None,
        constraint_hessian: Callable[[Vector, Vector], Data] | None = None,
        A: Data = None,
        b: Data = None,
        lb: Data = None,
        ub: Data = None,
    ) -> None:
        functions = {
            "objective": objective,
            "gradient": gradient,
            "hessian": hessian,
            "constraints": constraints,
            "jacobian": jacobian,
            "constraint_hessian": constraint_hessian,
        }
        for name, function in functions.items():
            if not callable(function) and (function is not None or name in ("objective", "gradient")):
                raise InvalidProblem(f"{name} is a {type(function).__name__}; it must be a function")
        if (constraints is None) != (jacobian is None) or (constraints is None and constraint_hessian is not None):
            raise InvalidProblem("constraints and jacobian go together, and constraint_hessian needs both")
        x0 = inputs.vector("x0", x0)
        vars(self).update(functions, x0=x0, _linear=Problem(None, np.zeros(len(x0)), A=A, b=b, lb=lb, ub=ub))

    def __repr__(self) -> str:
        return f"SmoothProblem({len(self.x0)} variables, {len(self._linear.b)} equalities)"


def linear_part(problem: SmoothProblem) -> Problem:
    """Its equalities and bounds."""
    return problem._linear


class SmoothProgram(Program):
    """Checks whatever the callbacks return, and hands them copies, so that neither side can spoil the other."""

    def __init__(self, problem: SmoothProblem, x0: Vector) -> None:
        self._problem, linear, count = problem, problem._linear, 0
        if problem.constraints is not None:
            count = len(inputs.vector("constraints(x0)", problem.constraints(x0.copy())))
        self._A = matrices_of(linear).A
        inputs.number("objective(x0)", problem.objective(x0.copy()))
        self._last = (x0.copy(), inputs.vector("gradient(x0)", problem.gradient(x0.copy()), len(x0)))
        lower = np.concatenate([linear.lb, linear.b, np.full(count, -math.inf)])
        super().__init__(len(x0), lower, np.concatenate([linear.ub, linear.b, np.zeros(count)]), count)

    def objective(self, x: Vector) -> float:
        """An edge at which the value is finite but the slope is not, as of x log x, counts as outside."""
        value = float(inputs.flat("objective(x)", self._problem.objective(x.copy()), 1)[0])
        return value if math.isfinite(value) and largest(self.gradient(x)) < math.inf else math.inf

    def gradient(self, x: Vector) -> Vector:
        if not np.array_equal(x, self._last[0]):
            self._last = (x.copy(), inputs.flat("gradient(x)", self._problem.gradient(x.copy()), self.n))
        return self._last[1]

    def values(self, x: Vector) -> Vector:
        parts = [x, multiply(self._A, x)]
        if self._problem.constraints is not None:
            parts.append(inputs.flat("constraints(x)", self._problem.constraints(x.copy()), self.curved))
        return np.concatenate(parts)

    def jacobian(self, x: Vector) -> Csc:
        A = self._A
        if self._problem.jacobian is None:
            return A
        rows = inputs.matrix("jacobian(x)", self._problem.jacobian(x.copy()), self.n)
        if rows.rows != self.curved:
            raise InvalidProblem(
                f"jacobian(x) has {rows.rows} rows; it needs one for each of {self.curved} constraints"
            )
        return compressed(sp.csc_array(sp.vstack([A.to_scipy(), rows.to_scipy()], format="csc")))

    def hessian(self, x: Vector, w: Vector, with_objective: bool = True) -> Csc:
        problem, terms = self._problem, []
        if with_objective:
            if problem.hessian is None:
                raise InvalidProblem("this method needs second derivatives; pass hessian to SmoothProblem")
            terms.append(inputs.symmetric_matrix("hessian(x)", problem.hessian(x.copy()), self.n))
        if problem.constraint_hessian is not None:
            weighted = problem.constraint_hessian(x.copy(), w[self.size - self.curved :].copy())
            terms.append(inputs.symmetric_matrix("constraint_hessian(x, z)", weighted, self.n))
        if len(terms) == 2:
            return compressed(sp.csc_array(terms[0].to_scipy() + terms[1].to_scipy()))
        return terms[0] if terms else inputs.zero_matrix(self.n, self.n)

    def bend(self, x: Vector, dx: Vector, with_objective: bool = True) -> Bend:
        first = self.size - self.curved
        values, slopes = self.values(x)[first:], multiply(self.jacobian(x), dx)[first - self.n :]
        objective, slope = (self.objective(x), inner(self.gradient(x), dx)) if with_objective else (0.0, 0.0)

        def at(step: float) -> tuple[float, Vector]:
            there, rises = x + step * dx, np.zeros(self.size)
            rise = self.objective(there) - objective - step * slope if with_objective else 0.0
            rises[first:] = self.values(there)[first:] - values - step * slopes
            if not math.isfinite(rise + rises.sum()):
                return math.inf, np.zeros(self.size)
            # The trapezoid rule on the slopes is exact for a quadratic, as any smooth function is on a short step.
            if with_objective and abs(rise) <= RESOLVED_DIFFERENCE * (1 + abs(objective)):
                rise = step * (inner(self.gradient(there), dx) - slope) / 2
            if (is_lost := np.abs(rises[first:]) <= RESOLVED_DIFFERENCE * (1 + np.abs(values))).any():
                turn = multiply(self.jacobian(there), dx)[first - self.n :] - slopes
                rises[first:][is_lost] = step * turn[is_lost] / 2
            return rise, rises

        return at
