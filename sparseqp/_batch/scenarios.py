"""Solves the scenarios of a batch one after another, in whichever process or thread it is asked to."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from sparseqp._errors import InvalidProblem
from sparseqp._problem import DATA_FIELDS, Problem
from sparseqp._result import Result, Status
from sparseqp._solver import Solver
from sparseqp._types import Data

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
        if unknown := [key for key in update if key not in DATA_FIELDS]:
            return InvalidProblem(f"{unknown[0]!r} cannot be updated; the data are {', '.join(DATA_FIELDS)}")
        try:
            changed = self.problem.replace(**update)
        except InvalidProblem as error:
            return error
        return {key: getattr(changed, key) for key in update}


class ScenarioSolver:
    """One analysis, and the means to undo each scenario before the next."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self._changed = batch, set[str]()
        self._solver = Solver(batch.problem, **batch.settings, warm_start=False)
        base = self._solver.solve() if batch.warm_start else None
        self._start = base if base is not None and base.status == Status.optimal else None

    def solve(self, scenario: Scenario) -> Outcome:
        if isinstance(scenario, Exception):
            return scenario
        undo = {key: getattr(self.batch.problem, key) for key in self._changed - scenario.keys()}
        try:
            self._solver.update(**undo, **scenario)
            self._changed = set(scenario)
            return self._solver.solve() if self._start is None else self._solver.solve(warm_start=self._start)
        except Exception as error:
            return error


def solve_chunk(batch: Batch, scenarios: list[Scenario]) -> list[Outcome]:
    """The task that executors run. Each thread keeps the solver of its latest batch."""
    solver: ScenarioSolver | None = getattr(_this_thread, "solver", None)
    if solver is None or solver.batch.token != batch.token:
        solver = _this_thread.solver = None  # Frees the old factor before the new one is made.
        solver = _this_thread.solver = ScenarioSolver(batch)
    return [solver.solve(scenario) for scenario in scenarios]
