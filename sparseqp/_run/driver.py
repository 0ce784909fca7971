"""Drives the iteration on one model, from its start to its polished end, until the termination test is satisfied."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from time import perf_counter
from typing import TypeAlias

import numpy as np

from sparseqp._active.guess import guess_from_answer, guess_from_iterate
from sparseqp._active.polish import NEAR_THE_END, ActiveSetMethod, EarlyPolish, PolishedPoint
from sparseqp._active.rays import Rays
from sparseqp._base.vectors import set_scaled
from sparseqp._checks.measures import measure
from sparseqp._ipm.correction import Correction
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.loop import Step, steps
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.stall import StallWatch
from sparseqp._ipm.start import cold_start
from sparseqp._kkt.system import NewtonSystem
from sparseqp._run.lopsided import Lopsided
from sparseqp._run.progress import Progress
from sparseqp._run.termination import Termination
from sparseqp._types import Guess, Vector

# Guesses tried on the last iterate, at a factorization each.
POLISH_GUESSES = 3
# A guess that is wrong at more than so many nodes is beyond mending in that many, as each mends some four in five.
FEW = 20
# A guess whose answer errs by this many times the size of the iterate is no mere near miss.
ABSURD = 1.0
# Before the last iterate, a guess is mended only if it is wrong at so few nodes: that mostly saves several steps.
NEARLY_RIGHT = 3
# From an earlier answer, guesses that converge shed at least this much of their wrong nodes each time.
GUESS_PROGRESS = 2 / 3
# Among iterates whose relative residuals are this small, the best is the one with the least gap.
NEARLY_FEASIBLE = 1e-6

Method: TypeAlias = Callable[[Newton, Iterate], PredictorCorrector | HomogeneousStep]


class BestIterate:
    """A copy of the iterate that came nearest to an optimum."""

    def __init__(self, model: Model) -> None:
        self._x, self._w, self._tau = np.zeros(model.n), np.zeros(model.size), 1.0
        self._rank, self.error, self.is_nearly_feasible = inf, inf, False

    def offer(self, point: Iterate) -> None:
        is_nearly_feasible = max(point.primal_error, point.dual_error) <= NEARLY_FEASIBLE
        rank = point.gap / point.tau**2 if is_nearly_feasible else point.error
        if rank < self._rank if is_nearly_feasible == self.is_nearly_feasible else is_nearly_feasible:
            set_scaled(self._x, 1.0, point.x)
            set_scaled(self._w, 1.0, point.w)
            self._tau = point.tau
            self._rank, self.error, self.is_nearly_feasible = rank, point.error, is_nearly_feasible

    def answer(self) -> tuple[Vector, Vector]:
        return self._x / self._tau, self._w / self._tau


class Driver:
    """The model is the scaled problem, or that of the `correction` to an answer to it.

    The iteration pauses when `lopsided` finds cones that should be stated anew.
    """

    def __init__(
        self,
        model: Model,
        system: NewtonSystem,
        termination: Termination,
        progress: Progress,
        correction: Correction | None = None,
        lopsided: Lopsided | None = None,
    ) -> None:
        self.model, self.system, self.termination, self.progress = model, system, termination, progress
        self.best, self._rays, self._correction = BestIterate(model), Rays(model, system), correction
        self.lopsided = lopsided

    def from_scratch(self, method: Method, patience: int) -> None:
        self.iterate(cold_start(self.model, self.system), method, patience)

    def iterate(self, point: Iterate, method: Method, patience: int) -> None:
        end = self._converge(point, method, patience)
        if end and point.error < NEAR_THE_END and len(point.s) and self.can_polish():
            guess, (x, w) = guess_from_iterate(end), point.answer()
            del point, end  # the iteration's vectors make room for those of polishing
            if self._polish(guess, x, w) > ABSURD and not self.termination.is_satisfied() and self.can_polish():
                self.polish_best()  # the last step was rounding noise, and says nothing of the active set

    def can_polish(self) -> bool:
        is_wanted = self.progress.settings.polish and not self.termination.is_exact()
        return is_wanted and self.system.accepts("active set") and not self.progress.is_late()

    def try_active_sets(self, guess: Guess, x: Vector, w: Vector, guesses: int) -> None:
        """In place of Newton steps, and counted as such."""
        active_set = ActiveSetMethod(self.model, self.system, guess, x, w)
        wrong = inf
        for _ in range(guesses):
            polished = active_set.next()
            self._count_step(polished.x, polished.w, 1.0)
            if self._assess_polished(polished) <= 1 or not active_set.has_more or self.progress.reason_to_stop():
                break
            if polished.wrong > max(GUESS_PROGRESS * wrong, FEW):
                break
            wrong = polished.wrong

    def polish_best(self) -> None:
        x, w = self.best.answer()
        self._polish(guess_from_answer(self.model, x, w, is_exact=False), x, w)

    def _converge(self, point: Iterate, method: Method, patience: int) -> Step | None:
        """Step until the aim is met or progress stops, and return that step; None if the run is over."""
        watch, early_polish = StallWatch(self.termination.tolerance, patience), EarlyPolish()
        stepper = method(Newton(self.model, self.system), point)
        for step in steps(point, stepper):
            if point.error <= self.termination.tolerance:
                stepper.free_scratch()  # the checks need as much
            score = self._assess_step(step)
            stepper.is_finishing = score < inf
            if score > 1 and (self.termination.seek_proof(self._rays, step) or self.progress.reason_to_stop()):
                break
            if score <= 1 or watch.is_stalled(point, step.length, score, self.system.level > 0):
                return step
            if self.lopsided and self.lopsided.is_due(point):
                break
            if len(point.s) and self.can_polish() and early_polish.is_due(step, score < inf):
                guess = guess_from_iterate(step)
                del step  # with the scratch goes its direction, to make room
                stepper.free_scratch()
                self._polish(guess, *point.answer(), is_early=True)
                if self.termination.is_exact():
                    break
        return None

    def _assess_step(self, step: Step) -> float:
        """Returns the iterate's score, or infinity if it is too far off to be measured."""
        point = step.point
        self.best.offer(point)
        score = self._assess(*point.answer(), point.error) if point.error <= self.termination.tolerance else inf
        if step.direction:
            self._count_step(point.x, point.w, step.length, point.tau)
        return score

    def _assess_polished(self, polished: PolishedPoint) -> float:
        is_near = polished.error <= self.termination.tolerance
        return self._assess(polished.x, polished.w, polished.error, is_polished=True) if is_near else inf

    def _assess(self, x: Vector, w: Vector, error: float, is_polished: bool = False) -> float:
        if self._correction:
            corrected = self._correction.applied(x, w)
            x, w, error = corrected.x, corrected.w, corrected.error()
        return self.termination.assess(x, w, error, is_polished)

    def _count_step(self, x: Vector, w: Vector, length: float, tau: float = 1.0) -> None:
        self.progress.iterations += 1
        if self.progress.is_watched:
            x, w = x / tau, w / tau
            if self._correction:
                corrected = self._correction.applied(x, w)
                x, w = corrected.x, corrected.w
            answer = self.termination.restore(x, w)
            self.progress.show(answer.x, measure(self.termination.prepared.problem, answer), length)

    def _polish(self, guess: Guess, x: Vector, w: Vector, is_early: bool = False) -> float:
        """Returns the relative error of the last guess."""
        start = perf_counter()
        active_set = ActiveSetMethod(self.model, self.system, guess, x, w)
        mendable = NEARLY_RIGHT if is_early else FEW
        for _ in range(POLISH_GUESSES):
            polished = active_set.next()
            self._assess_polished(polished)
            error, wrong = polished.error, polished.wrong
            del polished  # its vectors make room for those of the next guess
            is_hopeless = not active_set.has_more or wrong > mendable
            # A right guess has more to give only on a curved face, whose last digits a caller may use as a limit.
            if is_hopeless or (wrong and self.termination.is_exact()) or self.progress.is_late():
                break
        self.progress.polish_seconds += perf_counter() - start
        return error
