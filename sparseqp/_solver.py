"""Set-up, update and solve.

Problem → presolve → scale → analyse (once) → [factor → predict → correct → step → test]* → polish → undo → certify
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sparseqp._base.machine import usable_cores
from sparseqp._base.threads import Threads
from sparseqp._base.turn import Turn
from sparseqp._base.vectors import largest
from sparseqp._changes import UPDATABLE, data_names
from sparseqp._checks.answers import answer_in, field_of
from sparseqp._checks.measures import measure
from sparseqp._checks.proofs import crossed_limits
from sparseqp._errors import InvalidProblem
from sparseqp._fields import layout_of, matrices_of
from sparseqp._kkt import ConvexityTest
from sparseqp._linsolve.protocol import OutOfTime, Tally
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import nearest_to_origin
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Info, Interrupted, Result, Status
from sparseqp._run.attempts import Run
from sparseqp._run.hints import Hint, fitted
from sparseqp._run.progress import Progress
from sparseqp._run.report import Stopwatch, describe, measures_of_proof, report, zero_answer
from sparseqp._settings import Settings, parse_settings, settings_for_one_solve
from sparseqp._types import Data

if TYPE_CHECKING:
    from sparseqp._active.derivatives import Derivative, Gradients
    from sparseqp._active.tangent import Tangent

# Room for every attempt of a run; few problems take a tenth of this.
DEFAULT_MAX_ITER = 400
OUT_OF_TIME = "time_limit was reached during set-up; this is only the start"

Start: TypeAlias = "Result | Mapping[str, Any] | Data | bool | None"


class Solver:
    """Analyses a problem once, then solves it, and its updates, as often as asked.

    One solver serves one call at a time, and refuses a second; separate solvers are independent.
    """

    def __init__(self, problem: Problem, **settings: Any) -> None:
        require_problem(problem)
        self._settings = parse_settings(settings)
        self._tally = Tally(set_up_deadline=self._set_up_deadline())
        self._turn = Turn()
        self._threads = self._settings.threads or usable_cores()
        self._convexity = ConvexityTest(self._settings, self._tally.set_up_deadline)
        self._prepared: Prepared | None = None
        self._hint: Hint | None = None
        self._hinted = problem  # the problem that the hint solves
        self._last: Result | None = None
        self._tangent: Tangent | None = None  # of the last derivative, until the next update or solve
        self._stopwatch = Stopwatch(self._tally)
        self._set_up(problem, is_new_P=True)

    @property
    def problem(self) -> Problem:
        """The problem as last updated."""
        return self._problem

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def info(self) -> Info:
        """The form, ordering and predicted size of the factor, known before any solve."""
        return describe(self._prepared.system if self._prepared else None, self._stopwatch.of_set_up())

    @property
    def last_result(self) -> Result | None:
        """The result of the last solve, even one that Ctrl-C cut short."""
        return self._last

    def update(self, **data: Data) -> None:
        """Change any of P, q, G, h, h_lower, A, b, lb, ub, offset, cones and quadratic_constraints.

        A refused update changes nothing. Rows may be added or dropped. A problem from `Problem.from_two_sided` also
        takes l, u, and its own A and P.
        """
        if not data.keys() <= UPDATABLE:
            unknown = min(data.keys() - UPDATABLE)
            raise InvalidProblem(f"{unknown!r} cannot be updated; the data are {data_names(self._problem)}")
        with self._turn.take():
            self._set_up(self._problem.replace(**data), is_new_P="P" in data)

    def _set_up_deadline(self) -> float:
        """None, as later solves will need the analysis."""
        return math.inf

    def _set_up(self, problem: Problem, is_new_P: bool) -> None:
        start, prepared, crossing = perf_counter(), self._prepared, crossed_limits(problem)
        self._tangent = None
        if self._settings.verbose:
            print(repr(problem), flush=True)
        if prepared and crossing is None and prepared.is_kept_whole_for(problem):
            prepared = Prepared(problem, self._settings, self._tally, prepared)
        else:
            with np.errstate(all="ignore"), Threads(self._threads):
                postponed = self._convexity.begin(matrices_of(problem).P) if is_new_P else None
                if crossing is None:
                    prepared = Prepared(problem, self._settings, self._tally, prepared)
                if postponed:
                    postponed(prepared is not None and prepared.system.condensed.is_complete)
        self._problem, self._prepared, self._crossing, self._is_solved = problem, prepared, crossing, False
        phases = prepared.seconds if prepared and crossing is None else (0.0, 0.0, 0.0)
        self._stopwatch.charge(phases, perf_counter() - start)

    def solve(self, warm_start: Start = None, **settings: Any) -> Result:
        """Solve from a `Result`, a mapping like it or an x; by default from the last optimum, with False from scratch.

        `settings` hold for this solve alone. Those that shaped the analysis cannot change.
        """
        with self._turn.take():
            own = settings_for_one_solve(self._settings, settings) if settings else self._settings
            return self._solve(self._hint_from(warm_start), Progress(own, DEFAULT_MAX_ITER, self._stopwatch.set_up))

    def _solve(self, hint: Hint | None, progress: Progress) -> Result:
        if progress.settings.verbose:
            progress.open(self.info)
        self._is_solved, self._tangent = False, None
        if self._crossing is not None or self._prepared is None:
            status, answer = Status.primal_infeasible, zero_answer(self._problem)
            measures = measures_of_proof(self._problem, status)
            return self._publish(report(status, answer, measures, progress, self.info, self._crossing))
        with np.errstate(all="ignore"), Threads(self._threads):
            run = Run(self._prepared, progress, hint)
            try:
                return self._conclude(run, run.solve())
            except KeyboardInterrupt:
                raise Interrupted(self._conclude(run, Status.interrupted)) from None

    def _conclude(self, run: Run, status: Status) -> Result:
        result = run.result(status, self._stopwatch)
        if status is Status.optimal:
            self._hint, self._hinted, self._is_solved = run.next_hint(), self._problem, True
        return self._publish(result)

    def _publish(self, result: Result) -> Result:
        if layout := layout_of(self._problem):
            vars(result)["y_two_sided"] = layout.join(result.y, result.z)  # no one else has seen it yet
        self._last = result
        return result

    def _hint_from(self, start: Start) -> Hint | None:
        if start is None or isinstance(start, bool):
            if self._hint is None or not (self._settings.warm_start if start is None else start):
                return None
            return fitted(self._hint, self._hinted, self._problem)
        if not isinstance(start, Result | Mapping):
            start = {"x": start}
        if field_of(start, "status") in (Status.primal_infeasible, Status.dual_infeasible):
            return None  # a certificate is no guess at a solution
        try:
            if field_of(start, "x") is None:
                raise InvalidProblem("it has no x")
            answer = answer_in(self._problem, self._vectors_of(start) if isinstance(start, Result) else start)
        except InvalidProblem as error:
            raise InvalidProblem(f"warm_start does not fit the problem: {error}") from None
        if not all(largest(vector) < math.inf for vector in answer):
            raise InvalidProblem("warm_start holds nan or inf; every entry must be a finite number")
        return Hint(answer, isinstance(start, Result) and start.info.polished)

    def _vectors_of(self, start: Result) -> object:
        """Rows of OSQP's form may have gone from the equalities to the inequalities since this result."""
        rows, layout = start.y_two_sided, layout_of(self._problem)
        if rows is None or layout is None or len(rows) != len(layout.order):
            return start
        y, z = np.split(rows[layout.order], [layout.equalities])
        return {
            "x": start.x,
            "y": y,
            "z": z,
            "z_box": start.z_box,
            "z_quadratic": start.z_quadratic,
            "z_cone": start.z_cone,
        }

    def derivative(self, *, at: Result | None = None, **changes: Data) -> Derivative:
        """How an optimum moves as the data move in this direction, or in many, along a leading axis.

        That is the last optimum, or `at`: any optimal result of the current data. The names are those of `update`,
        with F and g for the cones.
        """
        from sparseqp._active.sensitivity import forward  # late, as few programs need it

        with self._turn.take(), np.errstate(all="ignore"), Threads(self._threads):
            return forward(self._tangent_at(at), changes)

    def adjoint(
        self,
        dx: Data = None,
        *,
        dy: Data = None,
        dz: Data = None,
        dz_box: Data = None,
        dz_quadratic: Data = None,
        dz_cone: Data = None,
        at: Result | None = None,
    ) -> Gradients:
        """The gradient of a loss in all the data, from its gradient in the last optimum, or in the optimum `at`.

        Many losses stand along a leading axis.
        """
        from sparseqp._active.sensitivity import adjoint

        weights = {"dx": dx, "dy": dy, "dz": dz, "dz_box": dz_box, "dz_quadratic": dz_quadratic, "dz_cone": dz_cone}
        with self._turn.take(), np.errstate(all="ignore"), Threads(self._threads):
            return adjoint(self._tangent_at(at), weights)

    def _tangent_at(self, at: Result | None) -> Tangent:
        from sparseqp._active.tangent import Tangent

        optimum = self._optimum_in(at) if at is not None else self._hint if self._is_solved else None
        if not (optimum and self._prepared and self._crossing is None):
            raise InvalidProblem("derivatives need an optimum of the current data; call solve, and check its status")
        if not (self._tangent and all(map(np.array_equal, self._tangent.answer, optimum.answer))):
            self._tangent = None  # its memory is free for the next
            self._tangent = Tangent(self._prepared, *optimum, self._settings)
        return self._tangent

    def _optimum_in(self, at: Result) -> Hint:
        from sparseqp._active.optimum import fault_as_optimum

        if not isinstance(at, Result):
            raise InvalidProblem(f"at must be a Result, not {type(at).__name__}")
        if at.status != Status.optimal:
            raise InvalidProblem(f"at must be an optimal result; its status is {at.status}")
        try:
            answer = answer_in(self._problem, self._vectors_of(at))
        except InvalidProblem as error:
            raise InvalidProblem(f"at does not fit the problem: {error}") from None
        if fault := fault_as_optimum(self._problem, answer, at, self._settings):
            raise InvalidProblem(f"at is no optimum of the current data: {fault}; update to its data, or call solve")
        return Hint(answer, at.info.polished)


class SingleUseSolver(Solver):
    """No later solve needs its analysis, so it gives up its set-up once `time_limit` has passed."""

    def _set_up_deadline(self) -> float:
        return math.inf if self._settings.time_limit is None else perf_counter() + self._settings.time_limit

    def _set_up(self, problem: Problem, is_new_P: bool) -> None:
        start = perf_counter()
        try:
            super()._set_up(problem, is_new_P)
        except OutOfTime:
            self._problem, self._crossing = problem, crossed_limits(problem)
            self._stopwatch.charge((0.0, 0.0, 0.0), perf_counter() - start)
        self._tally.set_up_deadline = math.inf  # the run has its own, and a best iterate to return

    def _solve(self, hint: Hint | None, progress: Progress) -> Result:
        if self._prepared or self._crossing is not None:
            return super()._solve(hint, progress)
        problem = self._problem
        answer = hint.answer if hint else zero_answer(problem)._replace(x=nearest_to_origin(problem.lb, problem.ub))
        with np.errstate(all="ignore"):
            measures = measure(problem, answer)
        return self._publish(report(Status.time_limit, answer, measures, progress, self.info, OUT_OF_TIME))
