"""Decides what the iterates amount to. Every verdict is checked on the user's own data."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from sparseqp._active.active_set import snap
from sparseqp._active.rays import Rays
from sparseqp._base.vectors import largest
from sparseqp._checks.entrywise import NO_FAULT, Entries, Fault
from sparseqp._checks.measures import Measures, measure
from sparseqp._checks.proofs import Proof, ray_proof
from sparseqp._checks.tangents import infeasibility_proof, least_violating, levelled
from sparseqp._ipm.loop import Step
from sparseqp._ipm.model import Model
from sparseqp._prepare.prepared import Prepared
from sparseqp._prepare.units import Units
from sparseqp._result import Answer, Status
from sparseqp._settings import Settings
from sparseqp._types import Vector

# Towards a certificate the gap is about as large as the objective, or larger; under this share, none is sought.
OPEN_GAP = 0.5
# A proof whose residual is this small a multiple of eps_infeasible ends the run; a weaker one waits a few iterations.
STRONG_PROOF, PROOF_PATIENCE = 10, 4
# The scaled problem is never held to less than this.
FINEST_TOLERANCE = 1e-13
# A run that can go no further may miss the scaled problem's test by this factor.
NEARLY = 100
# Rounding alone can make an exact answer miss the aim by this factor.
POLISHED_LEEWAY = 10
# An x this many times its natural size has rounding errors that could hide a conflict among the limits.
FAR_OUT = 1e6
# The x of a run that was cut short may be acted on. So among such answers a violation counts this many times.
HARM = 100.0


class Candidate(NamedTuple):
    answer: Answer
    measures: Measures
    is_optimal: bool  # it keeps the promise of that status
    score: float  # how far it is from what the run aims at, which is more; at most 1 if it is there
    fault: Fault
    is_polished: bool
    harm: float  # its violation on the scale of the score


class Termination:
    """Keeps the best answer seen, and the best proof.

    The user's tolerances alone would pass anything that is stated in tiny units. So the run goes on until the scaled
    problem, which has no units, meets them too.
    """

    def __init__(self, prepared: Prepared, model: Model, settings: Settings, best: Candidate | None = None) -> None:
        self.prepared, self.settings = prepared, settings
        self._eps_abs, self._eps_rel = settings.eps_abs, settings.eps_rel
        self.tolerance = max(self._eps_abs, self._eps_rel, FINEST_TOLERANCE)
        scale = prepared.scaling.typical
        self._units = Units(model.primal_unit * scale, model.dual_unit / scale)
        self.best = best
        self.proof: Proof | None = None
        self._proved, self._since_proof = Status.primal_infeasible, 0

    def restore(self, x: Vector, w: Vector, is_polished: bool = False) -> Answer:
        problem, answer = self.prepared.problem, self.prepared.restore(x, w)
        if is_polished and self.prepared.presolved.kept is not None:
            # Undoing presolve can leave an active bound a rounding error away.
            snap(answer.x, answer.z_box, problem.lb, problem.ub)
        return answer

    def assess(self, x: Vector, w: Vector, error: float, is_polished: bool = False) -> float:
        """Score an answer to the scaled problem, whose relative error there is given, and keep it if it is the best."""
        problem, answer = self.prepared.problem, self.restore(x, w, is_polished)
        eps_abs, eps_rel, measures = self._eps_abs, self._eps_rel, measure(problem, answer)
        excess, fault = measures.excess(eps_abs, eps_rel), NO_FAULT
        score = max(excess, error / self.tolerance)
        is_optimal = excess <= 1 and score <= NEARLY
        if eps_rel and excess < inf:
            entries = Entries(problem, answer, eps_abs, eps_rel)
            if (missed := entries.against_aim(self._units)) > 1:
                fault = entries.against_promise()
            score, is_optimal = max(score, missed), is_optimal and fault.excess <= 1
        harm = HARM * measures.primal_residual / (self.tolerance * (1 + measures.primal_scale))
        candidate = Candidate(answer, measures, is_optimal, score, fault, is_polished, harm)
        if self.best is None or _is_better(candidate, self.best):
            self.best = candidate
        return score

    def verdict(self) -> Status | None:
        """What can be claimed so far, if anything."""
        if self.proof:
            return self._proved
        return Status.optimal if self.best and self.best.is_optimal else None

    def is_in_doubt(self) -> bool:
        """Whether the best answer violates a limit by an amount that only its distance from the origin excuses."""
        if self.proof or not self.best:
            return False
        natural = max(self._units.primal, 1.0)
        is_violated = self.best.measures.primal_residual > NEARLY * self.tolerance * natural
        return is_violated and largest(self.best.answer.x) > FAR_OUT * natural

    def is_satisfied(self) -> bool:
        return self.proof is not None or (self.best is not None and self.best.score <= 1)

    def is_exact(self) -> bool:
        return self.best is not None and self.best.score <= 1 and self.best.is_polished

    def seek_proof(self, rays: Rays, step: Step) -> bool:
        """Check what a diverging iterate offers as certificates. Returns whether the run can end."""
        if self.proof is None and (step.point.gap_error < OPEN_GAP or not rays.has_diverged(step.point)):
            return False
        strong = STRONG_PROOF * self.settings.eps_infeasible
        for status, proof in self._proofs_from(rays, step):
            if proof and (self.proof is None or proof.error < self.proof.error):
                self._proved, self.proof = status, proof
                if proof.error <= strong:
                    return True
        self._since_proof += self.proof is not None
        return self._since_proof > PROOF_PATIENCE

    def _proofs_from(self, rays: Rays, step: Step) -> Iterator[tuple[Status, Proof | None]]:
        prepared, problem, eps = self.prepared, self.prepared.problem, self.settings.eps_infeasible
        for w in rays.farkas_vectors(step):
            ray = prepared.restore(np.zeros(rays.model.n), w, ray=True)
            if problem.quadratic_constraints:
                ray = ray._replace(x=levelled(problem, least_violating(problem, ray), eps))
            proof = infeasibility_proof(problem, ray, eps)  # and again as it will be returned, scaled to a gain of 1
            if proof and self._holds_in_even_rows(rays, proof):
                yield Status.primal_infeasible, infeasibility_proof(problem, proof.answer, eps)
        for x in rays.descent_rays(step):
            ray = prepared.restore(x, np.zeros(rays.model.size), ray=True)
            yield Status.dual_infeasible, ray_proof(problem, ray.x, eps)

    def _holds_in_even_rows(self, rays: Rays, proof: Proof) -> bool:
        """In a lopsided cone, what refutes a proof can be lost in the rounding of the user's rows."""
        if not (self.prepared.conic and self.prepared.conic.boosts):
            return True
        return rays.cancels(self.prepared.transform_guess(proof.answer)[1], self.settings.eps_infeasible)


def _is_better(new: Candidate, old: Candidate) -> bool:
    """Near the aim a polished answer comes first, as its x is exact where an iterate's is near."""
    if new.is_optimal != old.is_optimal:
        return new.is_optimal
    if not new.is_optimal:
        return max(new.score, new.harm) < max(old.score, old.harm)
    is_exact = new.is_polished and new.score <= POLISHED_LEEWAY
    return new.score < old.score if is_exact == (old.is_polished and old.score <= POLISHED_LEEWAY) else is_exact
