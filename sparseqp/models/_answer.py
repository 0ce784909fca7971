"""What the answers of all models share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._solver import Solver
from sparseqp._types import Data, Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer:
    status: Status = field(init=False)
    problem: Problem = field(repr=False)
    result: Result = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", self.result.status)


def point(result: Result) -> Vector:
    """A copy of x, or NaN where the result is a certificate, which must not pass for an answer."""
    if result.status in (Status.primal_infeasible, Status.dual_infeasible):
        return np.full(len(result.x), np.nan)
    return result.x.copy()


def solve_in_turn(
    first: Problem, later: Iterable[dict[str, Data]], settings: dict[str, Any]
) -> Iterator[tuple[Problem, Result]]:
    """Solves `first` and then each update of it, on one analysis."""
    solver = Solver(first, **settings)
    yield first, solver.solve()
    for update in later:
        solver.update(**update)
        yield solver.problem, solver.solve()
