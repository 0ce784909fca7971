"""Solves the scenarios of a batch one after another, in whichever process or thread it is asked to."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from sparseqp import _inputs as inputs
from sparseqp._changes import UPDATABLE, data_names
from sparseqp._errors import InvalidProblem
from sparseqp._fields import NO_LIMIT, answer_sizes, layout_of, matrices_of
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._solver import Solver
from sparseqp._types import Data, Vector

# An update that was refused travels on as its error, and so keeps its place in the order.
Scenario: TypeAlias = dict[str, Data] | Exception
Outcome: TypeAlias = Result | Exception

_this_thread = threading.local()


@dataclass(frozen=True)
class Batch:
    token: str  # lets a worker know a batch that it has already set up
    problem: Problem
    settings: dict[str, Any]
    warm_start: bool

    def scenario(self, update: object) -> Scenario:
        """A checked copy, taken at once: the caller may fill the same arrays again for the next update."""
        if not isinstance(update, Mapping):
            return InvalidProblem(f"an update must be a mapping such as {{'q': q}}, not {type(update).__name__}")
        if unknown := [key for key in update if key not in UPDATABLE]:
            return InvalidProblem(f"{unknown[0]!r} cannot be updated; the data are {data_names(self.problem)}")
        try:
            changed = self.problem.replace(**update)
        except InvalidProblem as error:
            return error
        return {key: _checked_copy(key, value, changed) for key, value in update.items()}


def _checked_copy(key: str, value: Data, changed: Problem) -> Data:
    """The problem holds most data as they were given, but splits up those of OSQP's form."""
    if key in ("l", "u"):
        return inputs.limits(key, value, len(changed.b) + len(changed.h), NO_LIMIT[key])
    if key == "A" and layout_of(changed):
        return inputs.matrix(key, value, len(changed.q)).to_scipy()
    return getattr(changed, key)


class _ReloadingSolver(Solver):
    def load(self, problem: Problem) -> None:
        """As `update`, but nothing is left of the scenario before."""
        self._set_up(problem, is_new_P=matrices_of(problem).P is not matrices_of(self.problem).P)


class ScenarioSolver:
    """One analysis for all scenarios, and a second for those that loosen an equality of OSQP's form."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self._usual = _ReloadingSolver(batch.problem, **batch.settings, warm_start=False)
        self._loosened: _ReloadingSolver | None = None
        base = self._usual.solve() if batch.warm_start else None
        self._start = base if base is not None and base.status == Status.optimal else None

    def solve(self, scenario: Scenario) -> Outcome:
        if isinstance(scenario, Exception):
            return scenario
        try:
            problem = self.batch.problem.replace(**scenario)
            return self._solver_of(problem).solve(warm_start=self._start_for(problem))
        except Exception as error:
            return error

    def _start_for(self, problem: Problem) -> Result | Vector | None:
        """The base's multipliers do not fit a scenario that adds or drops rows or cones, but its x does."""
        start, base = self._start, self.batch.problem
        if start is None or len(problem.q) != len(base.q):
            return None
        if answer_sizes(problem)[-2:] != (len(start.z_quadratic), len(start.z_cone)):
            return start.x
        if layout_of(problem):
            return start if len(problem.b) + len(problem.h) == len(base.b) + len(base.h) else start.x
        return start if (len(problem.b), len(problem.h)) == (len(base.b), len(base.h)) else start.x

    def _solver_of(self, problem: Problem) -> Solver:
        if len(problem.b) or not len(self.batch.problem.b) or not layout_of(problem):
            self._usual.load(problem)
            return self._usual
        if self._loosened is None:
            self._loosened = _ReloadingSolver(problem, **self.batch.settings, warm_start=False)
        else:
            self._loosened.load(problem)
        return self._loosened


def solve_chunk(batch: Batch, scenarios: list[Scenario]) -> list[Outcome]:
    """The task that executors run. Each thread keeps the solver of its latest batch."""
    solver: ScenarioSolver | None = getattr(_this_thread, "solver", None)
    if solver is None or solver.batch.token != batch.token:
        solver = _this_thread.solver = None  # Frees the old factor before the new one is made.
        solver = _this_thread.solver = ScenarioSolver(batch)
    return [solver.solve(scenario) for scenario in scenarios]
