"""One solve: the attempts in order, and the loop that each of them runs."""

from __future__ import annotations

import math
from itertools import islice
from time import perf_counter
from typing import NamedTuple

from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.point import Point
from sparseqp._ipm.polish import guess_from_iterate, vertices
from sparseqp._ipm.stall import StallWatch
from sparseqp._ipm.start import cold_start
from sparseqp._ipm.step import PredictorCorrector
from sparseqp._ipm.warm import guess_from_answer, warm_start
from sparseqp._judge import Judge
from sparseqp._measures import Answer
from sparseqp._prepared import Prepared
from sparseqp._progress import Progress
from sparseqp._result import Status

# Guesses tried on the last iterate, at a factorization each.
POLISH_GUESSES = 2
# Guesses tried from an earlier answer, as long as each is wrong at fewer nodes than the one before.
WARM_GUESSES = 6
# Iterations without progress before an attempt is given up; a warm one has a cold one to fall back on.
PATIENCE, WARM_PATIENCE = 20, 3
DEBUG = 0
HOM = 0


class Hint(NamedTuple):
    """Where to start from."""

    answer: Answer
    is_exact: bool  # inactive multipliers are zero, and active ones are not


class Run:
    def __init__(self, prepared: Prepared, progress: Progress, hint: Hint | None) -> None:
        self.prepared, self.progress, self.hint = prepared, progress, hint
        self.model, self.system = Model(prepared.scaled), prepared.newton_system()
        self.judge = Judge(prepared, self.model, progress.settings)
        self.polish_seconds = 0.0

    def solve(self) -> Status:
        """Each attempt starts afresh if the one before it stalled short of the answer."""
        attempts = [self._from_hint] if self.hint else []
        for attempt in (*attempts, self._from_scratch, self._homogeneous, self._uncondensed)[HOM:]:
            try:
                self.system.relax()
                status = attempt()
            except ArithmeticError:
                status = Status.stalled
            if self.judge.is_satisfied():
                return Status.optimal
            # Once the scaled problem is solved, what remains is rounding error, and a restart cannot help.
            if status != Status.stalled or (self.judge.best is not None and attempt != self._from_hint):
                break
        return status

    def _from_hint(self) -> Status:
        assert self.hint is not None
        x, w = self.prepared.carry(self.hint.answer)
        if self.progress.settings.polish and not self.progress.reason_to_stop():
            guess, wrong = guess_from_answer(self.model, x, w, self.hint.is_exact), math.inf
            for vertex in islice(vertices(self.model, self.system, guess, x, w), WARM_GUESSES):
                self.progress.iterations += 1
                if self.progress.is_watched:
                    shown = self.judge.candidate(vertex.x, vertex.w, vertex.error)
                    self.progress.show(shown.answer.x, shown.measures, 1.0)
                if DEBUG:
                    print("warm", vertex.wrong, vertex.error)
                if self.judge.weigh_vertex(vertex) <= 1:
                    return Status.optimal
                if vertex.wrong >= wrong or self.progress.reason_to_stop():
                    break
                wrong = vertex.wrong
        return self._iterate(warm_start(self.model, x, w), PredictorCorrector, WARM_PATIENCE)

    def _from_scratch(self) -> Status:
        return self._iterate(cold_start(self.model, self.system), PredictorCorrector, PATIENCE)

    def _homogeneous(self) -> Status:
        self.progress.say("restarting on the homogeneous embedding")
        return self._iterate(cold_start(self.model, self.system), HomogeneousStep, PATIENCE)

    def _uncondensed(self) -> Status:
        if not self.system.uncondense():
            return Status.stalled
        self.progress.say("restarting on the augmented form")
        return self._from_scratch()

    def _iterate(self, point: Point, method: type[PredictorCorrector | HomogeneousStep], patience: int) -> Status:
        judge, progress = self.judge, self.progress
        stepper, watch = method(Newton(self.model, self.system)), StallWatch(judge.tolerance, patience)
        last, length = None, 0.0
        while True:
            errors = point.errors(judge.objective_unit)
            if not sum(errors) < math.inf:
                return Status.stalled
            if DEBUG:
                print(
                    f"{progress.iterations:3} p {errors[0]:.1e} d {errors[1]:.1e} g {errors[2]:.1e} mu {point.mu:.1e} drag {point.primal_drag:.1e} {point.dual_drag:.1e} obj {(point.xPx / 2 / point.tau + point.qx) / point.tau:.8e} x {point.primal_size:.0e} w {abs(point.w).max():.0e} step {length:.3f} lev {self.system.level} sol {self.system.tally.solves} err {self.system.unrefined_error:.0e} tau {point.tau:.0e} {judge.best and judge.best.measures[1:4]}"
                )
            if progress.is_watched and last:
                shown = judge.candidate(*point.answer(), max(errors))
                progress.show(shown.answer.x, shown.measures, length)
            score = judge.weigh_iterate(point, max(errors))
            if score > 1 and (status := judge.find_proof(point, last) or progress.reason_to_stop()):
                return status
            if score <= 1 or watch.is_stalled(point, errors, score):
                self._polish(point, last)
                return Status.stalled
            length, last = stepper.step(point), stepper.direction
            progress.iterations += 1

    def _polish(self, point: Point, last) -> None:
        if not self.progress.settings.polish or not len(point.s) or self.progress.is_late():
            return
        start = perf_counter()
        for vertex in islice(
            vertices(self.model, self.system, guess_from_iterate(point, last), *point.answer()), POLISH_GUESSES
        ):
            score = self.judge.weigh_vertex(vertex)
            if DEBUG:
                print("polish", vertex.wrong, vertex.error, score)
            if (score <= 1 and self.judge.best and self.judge.best.is_polished) or self.progress.is_late():
                break
        self.polish_seconds += perf_counter() - start
