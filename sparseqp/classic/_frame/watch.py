"""Follows one run: measures each iterate on the user's data, keeps the best, and gives the verdict."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from sparseqp._checks.entrywise import NO_FAULT, Fault, worst_entry
from sparseqp._checks.measures import Measures
from sparseqp._checks.proofs import Proof, crossed_limits
from sparseqp._linsolve.protocol import NumericalFailure, Tally
from sparseqp._problem import Problem
from sparseqp._result import Answer, Interrupted, Result, Status, Timings
from sparseqp._run.progress import HEADER, Progress
from sparseqp._run.report import describe, measures_of_proof, report
from sparseqp._settings import Settings
from sparseqp._types import EPSILON, Vector
from sparseqp.classic._frame.equations import Equations
from sparseqp.classic._frame.task import Task

# Once the gap is this far inside the tolerance, lowering it cannot mend whatever still fails the test.
OVERSHOOT = 1e-6
# Below this relative error the residuals say which iterate is best. Further out, the violation beyond FEASIBLE does,
# and then the objective.
NEAR, FEASIBLE = 1e-5, 1e-9


class Halt(Exception):
    """Ends a run from any depth: a limit is reached, a proof is found, or no step helps."""

    def __init__(self, status: Status, message: str | None = None) -> None:
        self.status, self.message = status, message


class Watch:
    """A method that returns, or stalls, is `optimal` only if the best iterate passes the test."""

    def __init__(self, method: str, task: Task, settings: Settings, default_max_iter: int, started: float) -> None:
        self.method, self.task, self.settings, self.tally = method, task, settings, Tally()
        self.progress = Progress(settings, default_max_iter, perf_counter() - started)
        self.equations = Equations(settings, self.tally)
        self.objective = self.excess = math.inf  # of the latest iterate
        self._best: tuple[Answer, Measures, Fault] | None = None
        self._proof: Proof | None = None
        self._shown, self._set_up = -1, self.progress.seconds()

    @property
    def is_optimal(self) -> bool:
        return self.excess <= 1

    def allowed_gap(self) -> float:
        """Relative to the objective itself, which can be far smaller than the terms that the test compares with."""
        return self.settings.eps_abs + self.settings.eps_rel * abs(self.objective)

    def is_finished_at(self, gap: float) -> bool:
        """For the m/t or the surrogate gap of a method that follows the central path."""
        if self.is_optimal:
            return gap <= self.allowed_gap()
        return gap <= max(OVERSHOOT * self.allowed_gap(), EPSILON * abs(self.objective))

    def begin_step(self) -> None:
        if status := self.progress.reason_to_stop():
            raise Halt(status)

    def end_step(self, x: Vector, w: Vector, step: float) -> None:
        self.progress.iterations += 1
        self.see(x, w, step)

    def end_unfinished_step(self, x: Vector, w: Vector, step: float) -> None:
        """For an iterate that cannot be the answer, and so is measured only if the user is watching."""
        self.progress.iterations += 1
        if self.progress.is_watched:
            self.see(x, w, step)

    def see(self, x: Vector, w: Vector, step: float = 0.0) -> None:
        """Measure a candidate. Only the first of each iteration is shown to the user."""
        answer = self.task.restore(x, w)
        measures = self.task.measure(answer)
        self.objective, self.excess = measures.objective, measures.excess(self.settings.eps_abs, self.settings.eps_rel)
        fault = NO_FAULT
        if self.excess <= 1 and isinstance(problem := self.task.problem, Problem):
            fault = worst_entry(problem, answer, self.settings.eps_abs, self.settings.eps_rel)
            self.excess = max(self.excess, fault.excess)
        if self._best is None or self._rank(measures, fault) <= self._rank(*self._best[1:]):
            self._best = (answer, measures, fault)
        if self.progress.is_watched and self._shown < self.progress.iterations:
            self._shown = self.progress.iterations
            self.progress.show(answer.x, measures, step)

    def try_farkas_vector(self, x: Vector, w: Vector) -> None:
        if proof := self.task.farkas_proof(x, w, self.settings.eps_infeasible):
            self._proof = proof
            raise Halt(Status.primal_infeasible)

    def try_ray(self, dx: Vector) -> None:
        if proof := self.task.ray_proof(dx, self.settings.eps_infeasible):
            self._proof = proof
            raise Halt(Status.dual_infeasible)

    def run(self, method: Callable[[], object]) -> Result:
        self.progress.say(f"{self.task.problem!r}\n{HEADER}")
        status, message = Status.stalled, None
        try:
            if words := crossed_limits(self.task.linear):
                self._proof = Proof(self.task.restore(0 * self.task.x0, np.zeros(self.task.program.size)), 0.0)
                raise Halt(Status.primal_infeasible, words)
            method()
        except Halt as halt:
            status, message = halt.status, halt.message
        except NumericalFailure:
            message = "the Newton system could not be solved; this is the best iterate"
        except KeyboardInterrupt:
            raise Interrupted(self._result(Status.interrupted, None)) from None
        return self._result(status, message)

    def _rank(self, m: Measures, fault: Fault) -> tuple[float, float, float]:
        """Less is better. All that pass are equal, so that the latest is kept: its objective is the sharpest."""
        excess, distance = m.excess(self.settings.eps_abs, self.settings.eps_rel), m.excess(NEAR, NEAR)
        if min(excess, distance) <= 1:
            return max(excess, 1.0), max(fault.excess, 1.0), 0.0
        if distance == math.inf:
            return math.inf, math.inf, math.inf
        violation = max(m.primal_residual - FEASIBLE * (1 + m.primal_scale), 0.0)
        return math.inf, violation, -m.objective if self.task.linear.negated else m.objective

    def _result(self, status: Status, message: str | None) -> Result:
        if self._proof is not None:
            answer, measures = self._proof.answer, measures_of_proof(self.task.linear, status)
        else:
            if self._best is None:
                self.see(self.task.x0, np.zeros(self.task.program.size))
            assert self._best is not None
            answer, measures, fault = self._best
            if fault.excess > 1 and status == Status.stalled:
                message = fault.words()
            excess = max(measures.excess(self.settings.eps_abs, self.settings.eps_rel), fault.excess)
            if excess <= 1 and status != Status.interrupted:
                status, message = Status.optimal, None
        total = self.progress.seconds()
        kernels = {name: self.tally.seconds[name] for name in ("cholmod", "blocked", "mumps", "iterative")}
        timings = Timings(presolve=self._set_up, iterate=total - self._set_up, total=total, **kernels)
        info = describe(self.equations.system, timings, method=self.method)
        info = replace(info, analyses=self.tally.analyses, factorizations=self.tally.factorizations)
        return report(status, answer, measures, self.progress, info, message)
