"""Solves a linopy model in memory. linopy's list of solvers is closed, so call `solve(model)` for `model.solve()`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._solver import Solver
from sparseqp._types import Vector

try:
    import linopy
    from linopy import constants
except ImportError as error:
    raise ImportError("this interface needs linopy; install it with: pip install 'sparseqp[linopy]'") from error

if not hasattr(linopy.Model, "assign_result") or not hasattr(linopy.Variable, "solver_scaling"):
    raise ImportError(f"linopy {linopy.__version__} is too old; upgrade it with: pip install 'linopy>=0.10.1'")

__all__ = ["reduced_costs", "solve", "to_problem"]

_CONDITIONS = {
    Status.optimal: "optimal",
    Status.primal_infeasible: "infeasible",
    Status.dual_infeasible: "unbounded",
    Status.iteration_limit: "iteration_limit",
    Status.time_limit: "time_limit",
    Status.interrupted: "user_interrupt",
    Status.stalled: "other",  # "suboptimal" would count as "ok", and promise a feasible point
}


def solve(model: linopy.Model, **settings: Any) -> tuple[str, str]:
    """Returns linopy's status and termination condition, and leaves the model as `Model.solve` does.

    The keywords are sparseqp's settings. Each dual is the objective's derivative in that right-hand side.
    """
    _require_continuous(model)
    model.constraints.sanitize_infinities()
    matrices = model.matrices
    solver = Solver(_problem(model, matrices), **settings)
    model.reset_solution()
    model.solver = None
    result = solver.solve()

    status = constants.Status.from_termination_condition(_CONDITIONS[result.status])
    status.legacy_status = result.message or str(result.status)
    solution = constants.Solution()
    if status.is_ok:
        is_equality, multipliers = matrices.sense == "=", np.empty(len(matrices.b))
        multipliers[is_equality], multipliers[~is_equality] = result.y, result.z
        duals = multipliers if solver.problem.negated else -multipliers
        solution = constants.Solution(
            _by_label(result.x, matrices.vlabels, model.variables),
            _by_label(duals + 0.0, matrices.clabels, model.constraints),
            result.objective,
        )
    report = constants.SolverReport(runtime=result.info.timings.total, barrier_iterations=result.iterations)
    outcome: tuple[str, str] = model.assign_result(
        constants.Result(status, solution, solver_name="sparseqp", report=report)
    )
    return outcome


def to_problem(model: linopy.Model) -> Problem:
    """What the solver is given, to save or to `explain`. Names are linopy's labels, as in `x7` and `c12`."""
    _require_continuous(model)
    return _problem(model, model.matrices)


def reduced_costs(model: linopy.Model) -> dict[str, Any]:
    """For each variable of a solved model, a `DataArray` of the objective's derivative in the bound that holds it."""
    if model.status != "ok":
        raise InvalidProblem(f"reduced costs need a solution, and the model's status is {model.status!r}")
    matrices, scale = model.matrices, model.objective.scaling
    # The matrices are in linopy's scaled units, and the solution in the user's.
    costs = matrices.c if matrices.Q is None else matrices.c + matrices.Q @ (matrices.sol * matrices.var_scaling)
    if matrices.A is not None:
        duals = np.zeros(_label_count(model.constraints))
        for _, constraint in model.constraints.items():
            duals[slice(*constraint.range)] = (scale * constraint.dual.values / constraint.scaling.values).ravel()
        costs = costs - matrices.A.T @ duals[matrices.clabels]
    by_label = _by_label(costs * matrices.var_scaling / scale, matrices.vlabels, model.variables)
    return {
        name: variable.solution.copy(data=by_label[slice(*variable.range)].reshape(variable.shape)).rename(name)
        for name, variable in model.variables.items()
    }


def _require_continuous(model: linopy.Model) -> None:
    if not isinstance(model, linopy.Model):
        raise InvalidProblem(f"expected a linopy.Model, not {type(model).__name__}")
    for kind, group in (
        ("binary variables", model.binaries),
        ("integer variables", model.integers),
        ("semi-continuous variables", model.semi_continuous),
        ("special ordered sets", model.variables.sos),
        ("indicator constraints", model.indicator_constraints),
    ):
        if names := [name for name, member in group.items() if (member.labels != -1).any()]:
            raise InvalidProblem(
                f"sparseqp solves continuous problems, and the model has {kind}: {', '.join(map(repr, names))}"
            )
    if model.objective.expression.empty:
        raise InvalidProblem("the model has no objective; to find any feasible point, use add_objective(0 * x)")


def _problem(model: linopy.Model, matrices: Any) -> Problem:
    maximises = model.objective.sense == "max"
    sign = -1.0 if maximises else 1.0
    rows = sp.csr_array((0, len(matrices.vlabels))) if matrices.A is None else matrices.A
    equal, other = np.flatnonzero(matrices.sense == "="), np.flatnonzero(matrices.sense != "=")
    return Problem(
        None if matrices.Q is None else sign * matrices.Q,
        sign * matrices.c,
        G=rows[other],
        h=np.where(matrices.sense == "<", matrices.b, np.inf)[other],
        A=rows[equal],
        b=matrices.b[equal],
        lb=matrices.lb,
        ub=matrices.ub,
        h_lower=np.where(matrices.sense == ">", matrices.b, -np.inf)[other],
        negated=maximises,
        variable_names=[f"x{label}" for label in matrices.vlabels.tolist()],
        equality_names=[f"c{label}" for label in matrices.clabels[equal].tolist()],
        inequality_names=[f"c{label}" for label in matrices.clabels[other].tolist()],
    )


def _by_label(values: Vector, labels: Any, group: Any) -> Vector:
    """Masked labels get NaN."""
    spread = np.full(_label_count(group), np.nan)
    spread[labels] = values
    return spread


def _label_count(group: Any) -> int:
    return max((int(member.range[1]) for _, member in group.items()), default=0)
