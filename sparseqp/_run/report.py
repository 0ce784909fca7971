"""Builds the result that any method hands back."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._checks.measures import Measures
from sparseqp._fields import Frozen, answer_sizes, holding
from sparseqp._kkt.system import NewtonSystem
from sparseqp._linsolve.protocol import Tally
from sparseqp._problem import Problem
from sparseqp._result import Answer, Info, Result, Status, Timings
from sparseqp._run.progress import Progress

WORDS = {
    Status.optimal: "",
    Status.primal_infeasible: "no point meets the constraints; (y, z, z_box) proves it",
    Status.dual_infeasible: "the objective improves without end along x, which no constraint blocks",
    Status.iteration_limit: "max_iter was reached; this is the best iterate",
    Status.time_limit: "time_limit was reached; this is the best iterate",
    Status.interrupted: "the run was stopped; this is the best iterate",
    Status.stalled: "progress stopped before the tolerance was met; this is the best iterate",
}


def _record(kind: type[Frozen], **fields: object) -> Frozen:
    """The constructor of a frozen dataclass sets its fields one by one, which shows in a loop of small solves."""
    return holding(kind, fields)


class Stopwatch:
    """The seconds that no result has reported yet: those of the last set-up, and those inside the kernels."""

    def __init__(self, tally: Tally) -> None:
        self._in_kernels = tally.seconds
        self.charge((0.0, 0.0, 0.0), 0.0)

    def charge(self, phases: tuple[float, float, float], set_up: float) -> None:
        (self.presolve, self.scale, self.analyse), self.set_up = phases, set_up

    def of_set_up(self) -> Timings:
        return Timings(presolve=self.presolve, scale=self.scale, analyse=self.analyse, total=self.set_up)

    def settle(self, progress: Progress) -> Timings:
        total = progress.seconds()
        timings = _record(
            Timings,
            presolve=self.presolve,
            scale=self.scale,
            analyse=self.analyse,
            iterate=total - self.set_up - progress.polish_seconds,
            polish=progress.polish_seconds,
            total=total,
            **self._in_kernels,
        )
        self._in_kernels.clear()
        self.charge((0.0, 0.0, 0.0), 0.0)
        return timings


def describe(
    system: NewtonSystem | None,
    timings: Timings,
    method: str = "ipm",
    warm_started: bool = False,
    polished: bool = False,
) -> Info:
    if system is None:
        return Info(method=method, kernel="none", timings=timings)
    condensed = system.condensed
    return _record(
        Info,
        method=method,
        form=condensed.form,
        ordering=condensed.ordering,
        kernel=condensed.kernel,
        supernodal=condensed.is_supernodal,
        factor_nonzeros=condensed.nonzeros,
        factor_flops=condensed.flops,
        factor_bytes=condensed.bytes,
        analyses=system.tally.analyses,
        factorizations=system.tally.factorizations,
        warm_started=warm_started,
        polished=polished,
        timings=timings,
    )


def report(
    status: Status, answer: Answer, measures: Measures, progress: Progress, info: Info, message: str | None = None
) -> Result:
    if progress.settings.verbose:
        progress.say(f"{status} after {progress.iterations} iterations and {info.timings.total:.3f} s")
    return _record(
        Result,
        status=status,
        objective=measures.objective,
        primal_residual=measures.primal_residual,
        dual_residual=measures.dual_residual,
        gap=measures.gap,
        iterations=progress.iterations,
        message=WORDS[status] if message is None else message,
        x=answer.x,
        y=answer.y,
        z=answer.z,
        z_box=answer.z_box,
        z_quadratic=answer.z_quadratic,
        z_cone=answer.z_cone,
        y_two_sided=None,
        info=info,
        history=tuple(progress.history),
    )


def measures_of_proof(problem: Problem, status: Status) -> Measures:
    """An infeasible problem has the worst objective and an unbounded one the best; residuals do not apply."""
    is_worst = (status == Status.primal_infeasible) != problem.negated
    return Measures(math.inf if is_worst else -math.inf, *[math.nan] * 6)


def zero_answer(problem: Problem) -> Answer:
    return Answer(*map(np.zeros, answer_sizes(problem)))
