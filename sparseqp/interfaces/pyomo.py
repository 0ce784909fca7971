"""A persistent solver for Pyomo. Importing this module registers it as `SolverFactory("sparseqp")`."""

from __future__ import annotations

import io
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import __version__
from sparseqp._errors import NonConvexError
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._solver import Solver

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.common.tee import TeeStream, capture_output
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common.base import Availability, SolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
    from pyomo.core import Suffix
    from pyomo.core.staleflag import StaleFlagManager
except ImportError as error:
    raise ImportError(
        "this interface needs Pyomo 6.11 or later; install it with: pip install 'sparseqp[pyomo]'"
    ) from error

from sparseqp.interfaces._pyomo_model import Reading

__all__ = ["SparseQP", "to_problem"]

_CONDITIONS = {
    Status.optimal: TerminationCondition.convergenceCriteriaSatisfied,
    Status.primal_infeasible: TerminationCondition.provenInfeasible,
    Status.dual_infeasible: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.iterationLimit,
    Status.time_limit: TerminationCondition.maxTimeLimit,
    Status.interrupted: TerminationCondition.interrupted,
    Status.stalled: TerminationCondition.minStepLength,
}
_PROOFS = (Status.primal_infeasible, Status.dual_infeasible)


def to_problem(model: Any) -> Problem:
    """What the solver is given, under the model's own names, to save or to `explain`."""
    return Reading(model).problem()


@SolverFactory.register("sparseqp", doc="Interior-point solver for sparse convex LPs and QPs")
class SparseQP(SolverBase):  # type: ignore[misc]
    """Keeps its analysis and last optimum from one solve of a model to the next. Options are sparseqp's settings."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._kept: tuple[Solver, Reading, dict[str, Any]] | None = None

    @property
    def last_result(self) -> Result | None:
        """sparseqp's own account of the last solve, with its message, residuals and `info`."""
        return self._kept[0].last_result if self._kept else None

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(self, model: Any, **keywords: Any) -> Any:
        results, log, start = Results(), io.StringIO(), perf_counter()
        results.timing_info.start_timestamp = datetime.now(UTC)
        config = self.config(value=keywords, preserve_implicit=True)
        timer = results.timing_info.timer = config.timer or HierarchicalTimer()
        common = {"time_limit": config.time_limit, "threads": config.threads, "verbose": bool(config.tee)}
        timer.start("read the model")
        reading = Reading(model)
        timer.stop("read the model")
        common["presolve"] = not reading.has_parameters  # a new value may undo a reduction, which costs an analysis
        with capture_output(TeeStream(log, *config.tee)) if config.tee else nullcontext(), _by_name(reading):
            result = self._solver_for(reading, common | config.solver_options.value()).solve()

        StaleFlagManager.mark_all_as_stale()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solver_log, results.solution_loader = log.getvalue(), _Loader(model, reading, result)
        results.termination_condition = _CONDITIONS[result.status]
        results.extra_info.iteration_count = result.iterations
        outcome = f"sparseqp ended with status {result.status}" + (f": {result.message}" if result.message else "")
        if result.status == Status.optimal:
            results.solution_status = SolutionStatus.optimal
            results.incumbent_objective = results.objective_bound = result.objective
        elif config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError(
                f"{outcome}\nPass raise_exception_on_nonoptimal_result=False to get the results."
            )
        else:
            results.solution_status = SolutionStatus.noSolution if result.status in _PROOFS else SolutionStatus.unknown
            if config.load_solutions:
                logging.getLogger("pyomo.sparseqp").warning(outcome)
        if config.load_solutions and result.status not in _PROOFS:
            results.solution_loader.load_solution()
        results.timing_info.wall_time = perf_counter() - start
        return results

    def _solver_for(self, reading: Reading, settings: dict[str, Any]) -> Solver:
        if self._kept and self._kept[2] == settings and reading.has_layout_of(self._kept[1]):
            solver, before, _ = self._kept
            if changes := {name: new for name, new in reading.data.items() if _differ(before.data[name], new)}:
                solver.update(**changes)
        else:
            solver = Solver(reading.problem(), **settings)
        self._kept = solver, reading, settings
        return solver


@contextmanager
def _by_name(reading: Reading) -> Iterator[None]:
    """The solver points at a quadratic constraint by its place, which the model's author does not know."""
    try:
        yield
    except NonConvexError as error:
        words = re.sub(r"quadratic_constraints\[(\d+)\]", lambda at: reading.quadratics[int(at[1])].name, str(error))
        raise NonConvexError(words) from None


def _differ(old: Any, new: Any) -> bool:
    return bool((old != new).nnz) if sp.issparse(new) else isinstance(new, list) or not np.array_equal(old, new)


class _Loader(SolutionLoader):  # type: ignore[misc]
    """A dual or a reduced cost is the derivative of the objective, in its own sense, in the limit that holds."""

    def __init__(self, model: Any, reading: Reading, result: Result) -> None:
        self._model, self._reading, self._result = model, reading, result
        self._sign = 1.0 if reading.maximises else -1.0

    def get_number_of_solutions(self) -> int:
        return int(self._result.status not in _PROOFS)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        return self._picked(self._reading.columns, self._result.x, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        reading = self._reading
        costs = np.r_[self._sign * self._result.z_box, np.zeros(len(reading.fixed))]  # constants have none
        return self._picked([*reading.columns, *reading.fixed], costs, vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        reading, result = self._reading, self._result
        duals = self._sign * np.r_[result.y, result.z, result.z_quadratic * reading.quadratic_signs]
        return dict(
            self._picked([*reading.equalities, *reading.inequalities, *reading.quadratics], duals, cons_to_load)
        )

    def load_import_suffixes(self) -> None:
        sources = {"dual": self.get_duals, "rc": self.get_reduced_costs}
        for suffix in self._model.component_objects(Suffix, active=True):
            if suffix.import_enabled():
                suffix.clear()
                if (source := sources.pop(suffix.local_name, None)) and self.get_number_of_solutions():
                    suffix.update(source())

    def _picked(self, components: Iterable[Any], values: Any, wanted: Iterable[Any] | None) -> Any:
        if not self.get_number_of_solutions():
            raise NoSolutionError(f"there is no solution to load, as the status is {self._result.status}")
        every = ComponentMap(zip(components, (values + 0.0).tolist(), strict=True))
        return every if wanted is None else ComponentMap((each, every[each]) for each in wanted if each in every)
