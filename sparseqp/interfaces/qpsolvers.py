"""A solver for qpsolvers: after `register()`, pass `solver="sparseqp"`."""

from __future__ import annotations

import re
from time import perf_counter
from typing import Any

import numpy as np

from sparseqp._errors import InvalidProblem
from sparseqp._inputs import flat
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._settings import parse_settings
from sparseqp._solver import Solver
from sparseqp._types import Data

try:
    import qpsolvers
except ImportError as error:
    raise ImportError("this interface needs qpsolvers; install it with: pip install 'sparseqp[qpsolvers]'") from error

__all__ = ["register"]

_NAME = "sparseqp"
# Older versions solve from a table of their own, which `register` does not reach. The extra has the same floor.
_OLDEST = "4.11"


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


if _release(qpsolvers.__version__) < _release(_OLDEST):
    raise ImportError(
        f"this interface needs qpsolvers {_OLDEST} or later, not {qpsolvers.__version__}; "
        f"upgrade it with: pip install 'qpsolvers>={_OLDEST}'"
    )


# Callers of qpsolvers catch its errors, and callers of sparseqp a ValueError.
class _BadProblem(InvalidProblem, qpsolvers.ProblemError):  # type: ignore[misc]
    pass


class _BadSetting(InvalidProblem, qpsolvers.ParamError):  # type: ignore[misc]
    pass


def register() -> None:
    """Make `solver="sparseqp"` work in `solve_qp`, `solve_problem` and `solve_ls`. A second call changes nothing."""
    qpsolvers.solvers.solve_function[_NAME] = _solve_problem
    for listing in (qpsolvers.available_solvers, qpsolvers.sparse_solvers):
        if _NAME not in listing:
            listing.append(_NAME)


def _solve_problem(problem: Any, initvals: Data = None, **settings: Any) -> Any:
    try:
        parse_settings(settings)
    except InvalidProblem as error:
        raise _BadSetting(str(error)) from error
    start = perf_counter()
    try:
        solver = Solver(Problem(*problem.unpack()), **settings)
        built = perf_counter()
        result = solver.solve(warm_start=_start(initvals, solver.problem))
    except InvalidProblem as error:
        raise _BadProblem(str(error)) from error
    solution = qpsolvers.Solution(problem)
    solution.build_time, solution.solve_time = built - start, perf_counter() - built
    solution.found, solution.extras = result.status == Status.optimal, {"status": result.status, "result": result}
    # A certificate is no solution; it stays in the extras.
    if result.status not in (Status.primal_infeasible, Status.dual_infeasible):
        solution.x, solution.y, solution.z, solution.obj = result.x, result.y, result.z, result.objective
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.z_box
    return solution


def _start(initvals: Data, problem: Problem) -> Data:
    """On sparse data `solve_ls` appends a variable and an equality for each residual, but not its guess."""
    if isinstance(initvals, list | tuple):
        initvals = flat("initvals", initvals, None)
    if initvals is not None and 0 < len(problem.q) - np.size(initvals) <= len(problem.b):
        return np.append(initvals, np.zeros(len(problem.q) - np.size(initvals)))
    return initvals
