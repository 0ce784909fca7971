"""One solve: the attempts in order, and the loop that each of them runs."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import islice
from time import perf_counter
from typing import NamedTuple

from sparseqp._active.polish import Guess, Shortcut, guess_from_iterate, vertices
from sparseqp._active.warm import guess_from_answer, warm_start
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.loop import Iterate, iterates
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.point import Point
from sparseqp._ipm.stall import StallWatch
from sparseqp._ipm.start import cold_start
from sparseqp._ipm.step import PredictorCorrector
from sparseqp._kkt import NumericalFailure
from sparseqp._prepare.prepared import Prepared
from sparseqp._result import Answer, Status
from sparseqp._run.judge import Judge
from sparseqp._run.progress import Progress
from sparseqp._types import Vector

# Guesses tried on the last iterate, at a factorization each.
POLISH_GUESSES = 3
# A guess that is wrong at more than so many nodes, plus this share of all, is beyond mending in that many.
FEW, FEW_SHARE = 20, 1e-3
# Guesses tried from an earlier answer.
WARM_GUESSES = 8
# Iterations without progress before an attempt is given up; a warm one has a cold one to fall back on.
PATIENCE, WARM_PATIENCE = 20, 3

Method = type[PredictorCorrector | HomogeneousStep]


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
        """Each attempt starts afresh, unless the one before it reached a verdict or a limit."""
        attempts = [self._from_scratch, self._homogeneous, self._uncondensed]
        for attempt in [self._from_hint, *attempts] if self.hint else attempts:
            self.system.relax()
            with suppress(NumericalFailure):
                attempt()
            if status := self.judge.verdict() or self.progress.reason_to_stop():
                return status
            if self.judge.has_met_rounding() and attempt != self._from_hint:
                break
        return Status.stalled

    def _from_hint(self) -> None:
        """First the hint's active set, and corrections of it; then the iteration, from near the hint."""
        assert self.hint is not None
        x, w = self.prepared.carry(self.hint.answer)
        if self.progress.settings.polish and not self.progress.reason_to_stop():
            guess = guess_from_answer(self.model, x, w, self.hint.is_exact)
            for vertex in islice(vertices(self.model, self.system, guess, x, w), WARM_GUESSES):
                self._count_step(vertex.x, vertex.w, 1.0)
                if self.judge.weigh_vertex(vertex) <= 1 or self.progress.reason_to_stop():
                    return
        self._iterate(warm_start(self.model, x, w), PredictorCorrector, WARM_PATIENCE)

    def _from_scratch(self) -> None:
        self._iterate(cold_start(self.model, self.system), PredictorCorrector, PATIENCE)

    def _homogeneous(self) -> None:
        self.progress.say("restarting on the homogeneous embedding")
        self._iterate(cold_start(self.model, self.system), HomogeneousStep, PATIENCE)

    def _uncondensed(self) -> None:
        if self.system.uncondense():
            self.progress.say("restarting on the augmented form")
            self._from_scratch()

    def _iterate(self, point: Point, method: Method, patience: int) -> None:
        last = self._converge(point, method, patience)
        if last and self._can_polish(point):
            guess, (x, w) = guess_from_iterate(point, last.last), point.answer()
            del point, last  # the iteration's vectors make room for those of polishing
            self._polish(guess, x, w)

    def _converge(self, point: Point, method: Method, patience: int) -> Iterate | None:
        """Step until the tolerance is met or progress stops, and return that iterate; None if the run is over."""
        watch, shortcut = StallWatch(self.judge.tolerance, patience), Shortcut(self._polish_early)
        for iterate in iterates(point, method(Newton(self.model, self.system), point)):
            score = self._weigh(iterate)
            if score > 1 and (self.judge.seek_proof(iterate) or self.progress.reason_to_stop()):
                break
            if score <= 1 or watch.is_stalled(iterate, score):
                return iterate
            if self._can_polish(point) and shortcut.finishes(iterate):
                break
        return None

    def _weigh(self, iterate: Iterate) -> float:
        point, score = iterate.point, self.judge.weigh_iterate(iterate)
        if iterate.last:
            self._count_step(point.x, point.w, iterate.length, point.tau)
        return score

    def _can_polish(self, point: Point) -> bool:
        return self.progress.settings.polish and len(point.s) > 0 and not self.progress.is_late()

    def _polish_early(self, iterate: Iterate) -> bool:
        self._polish(guess_from_iterate(iterate.point, iterate.last), *iterate.point.answer(), guesses=1)
        return self.judge.is_exact()

    def _count_step(self, x: Vector, w: Vector, length: float, tau: float = 1.0) -> None:
        self.progress.iterations += 1
        if self.progress.is_watched:
            shown = self.judge.candidate(x / tau, w / tau, math.inf)
            self.progress.show(shown.answer.x, shown.measures, length)

    def _polish(self, guess: Guess, x: Vector, w: Vector, guesses: int = POLISH_GUESSES) -> None:
        start = perf_counter()
        for vertex in islice(vertices(self.model, self.system, guess, x, w), guesses):
            self.judge.weigh_vertex(vertex)
            if self.judge.is_exact() or vertex.wrong > FEW + FEW_SHARE * self.model.size or self.progress.is_late():
                break
        self.polish_seconds += perf_counter() - start
