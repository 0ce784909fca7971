"""One solve: its attempts in order, and the corrections of an answer that is near but not right."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf

from sparseqp._active.guess import guess_from_answer
from sparseqp._ipm.correction import Approximation, Correction
from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._ipm.model import Model
from sparseqp._ipm.parameters import CORRECTION_PATIENCE, PATIENCE, WARM_PATIENCE
from sparseqp._ipm.start import warm_start
from sparseqp._linsolve.protocol import NumericalFailure
from sparseqp._prepare.conic import Conic
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import units_of
from sparseqp._result import Result, Status
from sparseqp._run.driver import Driver, Method
from sparseqp._run.hints import Hint, hint_of
from sparseqp._run.lopsided import Lopsided
from sparseqp._run.progress import Progress
from sparseqp._run.report import WORDS, Stopwatch, describe, measures_of_proof, report
from sparseqp._run.termination import NEARLY, Candidate, Termination

# Guesses tried from an earlier answer.
WARM_GUESSES = 8
# A correction gains about five digits or widens a radius by four, so this many span the range of a double.
CORRECTIONS = 6
# Each restatement of a quadratic constraint about the answer at least squares the error that its rounding caused.
RESTATEMENTS = 3
# Each boost gains at least three digits, so this many span the sides that doubles can tell apart, and more.
BOOSTS = 8
# Where the user's test fails although the scaled problem is solved this well, rounding is the cause.
ROUNDING_LEVEL = 1e-11


class Run:
    def __init__(self, prepared: Prepared, progress: Progress, hint: Hint | None) -> None:
        self.progress, self.hint, self._boosts_left, self._has_doubted = progress, hint, BOOSTS, False
        self._take(prepared)

    def _take(self, prepared: Prepared, best: Candidate | None = None) -> None:
        self.prepared, self.system = prepared, prepared.newton_system()
        self.model = Model(prepared.scaled, units_of(prepared.scaled, self.system.curvature))
        self.termination = Termination(prepared, self.model, self.progress.settings, best)
        lopsided = Lopsided(prepared, self.model) if prepared.conic and self._boosts_left else None
        self._driver = Driver(self.model, self.system, self.termination, self.progress, lopsided=lopsided)

    def solve(self) -> Status:
        """Each attempt starts afresh, unless the one before it reached a verdict or a limit."""
        self.system.deadline, self.system.has_fallen_short = self.progress.deadline(), False
        try:
            return self._run_attempts()
        finally:
            self.system.deadline = inf  # derivatives use the system later

    def _run_attempts(self) -> Status:
        if self.hint:
            self._attempt(self._from_hint, self.hint)
            if self.termination.is_exact() and not self.termination.is_in_doubt():
                return Status.optimal
            if self.termination.verdict():
                self._correct()
        for attempt in (self._from_scratch, self._factored, self._homogeneous, self._uncondensed):
            if self.termination.verdict() or self._is_over():
                break
            if attempt == self._factored and not self.system.can_complete:
                continue
            self._attempt(attempt)
            self._correct()
            if self._has_met_rounding():
                break
            if not self.termination.verdict():
                self._assess_best_iterate()  # it may keep the promise, though it missed the aim
                self._settle_doubt()
        if not self.termination.is_satisfied():
            self._assess_best_iterate()
        self._settle_doubt()
        return self.termination.verdict() or self.progress.reason_to_stop() or Status.stalled

    def _attempt(self, attempt: Callable[..., None], *arguments: object) -> None:
        """It starts with no added regularization, and ends quietly at a breakdown."""
        self.system.relax()
        with suppress(NumericalFailure):
            attempt(*arguments)

    def _resume(self, method: Method) -> None:
        """While the iteration has paused at lopsided cones, state them evenly, and go on from the same point."""
        while (lopsided := self._driver.lopsided) and lopsided.boosts:
            self.progress.say(f"evening out the sides of {len(lopsided.boosts.heads):,} cones")
            self._boosts_left -= 1
            self._restate(lopsided.conic.boosted(lopsided.boosts))
            self._driver.iterate(lopsided.carried_to(self.prepared, self.model), method, PATIENCE)

    def _restate(self, conic: Conic) -> None:
        old, self.system.deadline = self.prepared, inf
        self._take(Prepared(old.problem, self.progress.settings, self.system.tally, old, conic), self.termination.best)
        self.system.deadline = self.progress.deadline()

    def best(self) -> Candidate:
        if self.termination.best is None:
            self._assess_best_iterate()
        assert self.termination.best is not None
        return self.termination.best

    def result(self, status: Status, stopwatch: Stopwatch) -> Result:
        problem, proof, words = self.prepared.problem, self.termination.proof, None
        if proof and status in (Status.primal_infeasible, Status.dual_infeasible):
            answer, measures, is_polished = proof.answer, measures_of_proof(problem, status), False
        else:
            best = self.best()
            answer, measures, is_polished = best.answer, best.measures, best.is_polished
            words = self._reason_for_stall(best) if status == Status.stalled else None
        info = describe(self.system, stopwatch.settle(self.progress), "ipm", self.hint is not None, is_polished)
        return report(status, answer, measures, self.progress, info, words)

    def _reason_for_stall(self, best: Candidate) -> str:
        words = WORDS[Status.stalled] + (f", in which {best.fault.words()}" if best.fault.excess > 1 else "")
        if self.system.has_fallen_short:
            words += f"; the {self.system.condensed.kernel} kernel missed the accuracy asked of it"
        return words

    def next_hint(self) -> Hint:
        return hint_of(self.best().answer, self.best().is_polished)

    def _assess_best_iterate(self) -> None:
        """The start that the user gave counts too, so that a run cut short is no worse than that."""
        best = self._driver.best
        if self.hint:
            x, w = self.prepared.transform_guess(self.hint.answer)
            with suppress(NumericalFailure):
                self.termination.assess(x, w, warm_start(self.model, x, w).error)
        if best.error < inf or self.termination.best is None:
            self.termination.assess(*best.answer(), best.error)

    def _is_over(self) -> bool:
        return self.termination.is_satisfied() or self.progress.reason_to_stop() is not None

    def _is_near_enough(self) -> bool:
        """A correction costs about as much as the first run, which the last two digits of the aim are not worth."""
        best = self.termination.best
        return self._is_over() or (best is not None and best.is_optimal and best.score <= NEARLY)

    def _is_stationary(self) -> bool:
        return self.termination.best is not None and self.termination.best.fault.kind != "dual residual"

    def _has_met_rounding(self) -> bool:
        """Whether a restart could not do better."""
        return self._driver.best.error <= ROUNDING_LEVEL and not self.progress.settings.eps_rel

    def _from_hint(self, hint: Hint) -> None:
        """First the hint's active set, and corrections of it; then the iteration, from near the hint."""
        x, w = self.prepared.transform_guess(hint.answer)
        if self._driver.can_polish() and not self.progress.reason_to_stop():
            # A failed guess is worth nothing, so under a low `max_iter` half of the steps are kept for the iteration.
            guesses = min(WARM_GUESSES, max(self.progress.max_iter // 2, 1))
            self._driver.try_active_sets(guess_from_answer(self.model, x, w, hint.is_exact), x, w, guesses)
            if self._is_over():
                return
        # Loops cut such runs short and act on x, so no step may give up limits that it has met.
        self._driver.iterate(warm_start(self.model, x, w), partial(PredictorCorrector, may_clip=False), WARM_PATIENCE)
        self._resume(PredictorCorrector)

    def _from_scratch(self) -> None:
        self._driver.from_scratch(PredictorCorrector, PATIENCE)
        self._resume(PredictorCorrector)

    def _factored(self) -> None:
        self.system.complete()
        if self.system.condensed.is_complete:
            self.progress.say("restarting on a complete factor")
            self._from_scratch()

    def _homogeneous(self) -> None:
        self.progress.say("restarting on the homogeneous embedding")
        self._driver.from_scratch(HomogeneousStep, PATIENCE)
        self._resume(HomogeneousStep)

    def _uncondensed(self) -> None:
        if self.system.uncondense():
            self.progress.say("restarting on the augmented form")
            self._from_scratch()

    def _correct_on_curves(self) -> None:
        """Polish the nearest iterate; then solve again with quadratic constraints stated about the answer."""
        if self._driver.can_polish():
            self._attempt(self._driver.polish_best)
        for _ in range(RESTATEMENTS if self.prepared.problem.quadratic_constraints else 0):
            if self._is_near_enough():
                break
            self.progress.say("stating the quadratic constraints about the answer")
            self._assess_best_iterate()
            best, old = self.best(), self.prepared
            self._restate(Conic(old.problem, self.progress.settings, old.conic, best.answer.x))
            self._attempt(self._from_hint, Hint(best.answer, is_exact=False))

    def _correct(self) -> None:
        nearest = self._driver.best
        if self._is_near_enough() or not nearest.is_nearly_feasible:
            return
        if not self.model.cone.is_polyhedral:  # moving the origin would not leave the same cone
            self._correct_on_curves()
            return
        origin = Approximation(self.model, *nearest.answer())
        correction = Correction(origin, radii) if (radii := origin.radii(self._is_stationary())).primal > 0 else None
        has_sought_conflict = False
        for _ in range(CORRECTIONS):
            if correction is None or self._is_near_enough():
                break
            self.progress.say("solving for a correction")
            driver = Driver(correction.model, self.system, self.termination, self.progress, correction)
            self._attempt(driver.from_scratch, PredictorCorrector, CORRECTION_PATIENCE)
            if not (driver.best.is_nearly_feasible or has_sought_conflict or self._is_near_enough()):
                has_sought_conflict = True
                self._seek_conflict(correction)
            correction = correction.following(
                *driver.best.answer(), driver.best.is_nearly_feasible, self._is_stationary()
            )

    def _settle_doubt(self) -> None:
        """The search does not depend on the answer that raised the doubt, so once is enough."""
        if not self._has_doubted and self.termination.is_in_doubt() and not self.progress.reason_to_stop():
            self._has_doubted = True
            self._seek_conflict()

    def _seek_conflict(self, correction: Correction | None = None) -> None:
        """With no cost to draw the iterate far out, a conflict shows however slight it is."""
        self.progress.say("looking for a conflict among the limits")
        model = (correction.model if correction else self.model).without_cost()
        driver = Driver(model, self.system, self.termination, self.progress, correction)
        self._attempt(driver.from_scratch, HomogeneousStep, CORRECTION_PATIENCE)
