"""What the answers of all models share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp._errors import InvalidProblem
from sparseqp._labels import Index, with_labels
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._solver import Solver
from sparseqp._types import Data, Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Labelled:
    labels: dict[str, Index] | None = field(default=None, repr=False)  # for each array, from pandas arguments

    def labelled(self, name: str) -> Any:
        """A copy of the array of this name, as a pandas series or data frame with the labels of the arguments."""
        if not self.labels:
            raise InvalidProblem(f"{name!r} has no labels, as no argument had any; pass pandas data to the model")
        if name not in self.labels:
            raise InvalidProblem(f"{name!r} has no labels; the arguments gave labels to {', '.join(self.labels)}")
        return with_labels(name, getattr(self, name), self.labels[name])


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer(Labelled):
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
