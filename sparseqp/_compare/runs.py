"""Runs every solver on each problem and judges the answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sparseqp
from sparseqp._compare.cases import Case
from sparseqp._compare.process import Measured, SolverFailed, measure
from sparseqp._compare.solvers import SOLVERS, Claim
from sparseqp._problem import Problem
from sparseqp._result import Status

# The solvers' defaults are near 1e-8, each in its own norm and scale; this leaves room for those differences.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Run:
    """One solver on one problem: a row of the CSV file."""

    problem: str
    family: str
    variables: int
    solver: str
    verdict: str
    seconds: float = math.nan
    iterations: int | None = None
    peak_megabytes: float = math.nan
    objective: float = math.nan
    note: str = ""
    factorizations: int | None = None
    factor_nonzeros: int | None = None

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"


class Comparison:
    """`runs` holds a run of every solver, in order, for each problem that was added."""

    def __init__(
        self,
        solvers: Sequence[str],
        time_limit: float,
        progress: Callable[[str], None],
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.runs: list[Run] = []
        self.time_limit, self.settings = time_limit, dict(settings or {})
        self.tolerance = tolerance_under(self.settings)
        self._solvers, self._progress = solvers, progress

    def settings_of(self, solver: str) -> dict[str, Any]:
        return self.settings if solver == "sparseqp" else {}

    def add(self, case: Case, problem: Problem) -> None:
        row = []
        for solver in self._solvers:
            run = self._run(Run(case.name, case.family, len(problem.q), solver, "skipped"), problem)
            details = f" in {run.seconds:.3g} s" if run.passed else f" ({run.note})" if run.note else ""
            self._progress(f"{run.problem}: {solver}: {run.verdict}{details}")
            row.append(run)
        self.runs += row

    def _run(self, run: Run, problem: Problem) -> Run:
        if problem.quadratic_constraints and run.solver != "sparseqp":
            return replace(run, note="quadratic constraints are not passed to other solvers")
        if problem.cones is not None and not SOLVERS[run.solver].takes_cones:
            return replace(run, note="it does not take cones")
        if run.family and any(_too_slow_already(earlier, run) for earlier in self.runs):
            return replace(run, note="out of time on a smaller size")
        try:
            measured = measure(run.solver, problem, self.time_limit, **self.settings_of(run.solver))
            return judged(run, problem, measured, self.tolerance)
        except TimeoutError:
            return replace(run, verdict="time limit")
        except SolverFailed as failure:
            return replace(run, verdict="error", note=str(failure))


def tolerance_under(settings: Mapping[str, Any]) -> float:
    """No answer is held to more than was asked for."""
    return float(max(TOLERANCE, *(settings.get(name, 0) for name in ("eps_abs", "eps_rel", "eps_infeasible"))))


def judged(run: Run, problem: Problem, measured: Measured, tolerance: float = TOLERANCE) -> Run:
    claim = measured.claim
    run = replace(run, seconds=measured.seconds, iterations=claim.iterations, peak_megabytes=measured.peak_megabytes)
    run = replace(run, factorizations=claim.factorizations, factor_nonzeros=claim.factor_nonzeros)
    if claim.status not in (Status.optimal, Status.primal_infeasible, Status.dual_infeasible):
        return replace(run, verdict="gave up")
    if fault := fault_in(problem, claim, tolerance):
        return replace(run, verdict="inaccurate" if claim.status == Status.optimal else "unproven", note=fault)
    if claim.status != Status.optimal:
        return replace(run, verdict="pass", note=str(claim.status))
    objective = float(claim.x @ (0.5 * (problem.P @ claim.x) + problem.q)) + problem.offset
    return replace(run, verdict="pass", objective=-objective if problem.negated else objective)


def fault_in(problem: Problem, claim: Claim, tolerance: float = TOLERANCE) -> str:
    """Empty if the data bear the claim out."""
    try:
        report = sparseqp.certify(
            problem, claim, eps_abs=tolerance, eps_rel=tolerance, eps_infeasible=tolerance, entrywise=False
        )
    except ValueError as error:
        return str(error)
    return "" if report else report.reason


def solvers_of(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(run.solver for run in runs))


def by_problem(runs: Sequence[Run]) -> list[Sequence[Run]]:
    width = len(solvers_of(runs))
    return [runs[start : start + width] for start in range(0, len(runs), width)]


def _too_slow_already(earlier: Run, run: Run) -> bool:
    same = (earlier.solver, earlier.family) == (run.solver, run.family)
    return same and earlier.verdict == "time limit" and earlier.variables < run.variables
