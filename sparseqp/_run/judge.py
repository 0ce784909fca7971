"""Decides what the iterates amount to. Every verdict is checked on the user's own data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparseqp._active.polish import Vertex
from sparseqp._active.rays import Rays
from sparseqp._checks.measures import Measures, measure
from sparseqp._checks.proofs import Proof, farkas_proof, ray_proof
from sparseqp._ipm.loop import Iterate
from sparseqp._ipm.model import Model
from sparseqp._prepare.prepared import Prepared
from sparseqp._result import Answer, Status
from sparseqp._settings import Settings
from sparseqp._types import Vector

# Towards a certificate the gap is about as large as the objective, or larger; under this share, none is sought.
OPEN_GAP = 0.5
# A proof whose residual is this small a multiple of eps_infeasible ends the run; a weaker one waits a few iterations.
STRONG_PROOF, PROOF_PATIENCE = 10, 4
# Where the user's test fails although the scaled problem is solved this well, rounding is the cause.
ROUNDING_LEVEL = 1e-11
# An attempt that ends with the user's test met may miss the scaled problem's by this factor.
NEARLY = 100


class Candidate(NamedTuple):
    answer: Answer
    measures: Measures
    excess: float  # the user's test: optimal if at most 1
    score: float  # the worse of that and the same test on the scaled problem
    is_polished: bool = False


class Judge:
    """Keeps the best answer seen.

    The user's test alone would pass anything if the objective were stated in tiny units. So the iteration goes on
    until the scaled problem, which has no units, meets the tolerance too.
    """

    def __init__(self, prepared: Prepared, model: Model, settings: Settings) -> None:
        self.prepared, self.model, self.settings = prepared, model, settings
        self.tolerance = max(settings.eps_abs, settings.eps_rel, ROUNDING_LEVEL / NEARLY)
        self.best: Candidate | None = None  # of those that came near enough to be measured
        self.proof: Proof | None = None
        self._proved, self._since_proof, self._least_error = Status.primal_infeasible, 0, math.inf
        self._rays = Rays(model, prepared.system)
        self._nearest = (np.zeros(model.n), np.zeros(model.size))  # the best of the others
        self._nearest_tau = 1.0

    def candidate(self, x: Vector, w: Vector, error: float, is_polished: bool = False) -> Candidate:
        problem, answer = self.prepared.problem, self.prepared.restore(x, w)
        if is_polished and self.prepared.presolved.kept is not None:
            # Undoing presolve can leave an active bound a rounding error away.
            answer.x[:] = np.where(answer.z_box > 0, problem.ub, np.where(answer.z_box < 0, problem.lb, answer.x))
        measures = measure(problem, answer)
        excess = measures.excess(self.settings.eps_abs, self.settings.eps_rel)
        return Candidate(answer, measures, excess, max(excess, error / self.tolerance), is_polished)

    def weigh_iterate(self, iterate: Iterate) -> float:
        """Returns the iterate's score, or infinity if it is too far off to be measured."""
        point, error = iterate.point, max(iterate.errors)
        is_nearest, self._least_error = error < self._least_error, min(error, self._least_error)
        if error <= self.tolerance:
            return self._keep(self.candidate(*point.answer(), error))
        if is_nearest:
            self._nearest[0][:], self._nearest[1][:], self._nearest_tau = point.x, point.w, point.tau
        return math.inf

    def weigh_vertex(self, vertex: Vertex) -> float:
        if not vertex.error <= self.tolerance:
            return math.inf
        return self._keep(self.candidate(vertex.x, vertex.w, vertex.error, is_polished=True))

    def _keep(self, candidate: Candidate) -> float:
        if self.best is None or candidate.score < self.best.score:
            self.best = candidate
        return candidate.score

    def verdict(self) -> Status | None:
        """What can be claimed at the end of an attempt, if anything."""
        if self._least_error <= NEARLY * self.tolerance or self.best:
            best = self.best_so_far()
            if best.excess <= 1 and best.score <= NEARLY:
                return Status.optimal
        return self._proved if self.proof else None

    def is_exact(self) -> bool:
        return self.best is not None and self.best.score <= 1 and self.best.is_polished

    def has_met_rounding(self) -> bool:
        """Whether a restart could not do better."""
        return self._least_error <= ROUNDING_LEVEL

    def best_so_far(self) -> Candidate:
        x, w = self._nearest
        return self.best or self.candidate(x / self._nearest_tau, w / self._nearest_tau, self._least_error)

    def seek_proof(self, iterate: Iterate) -> bool:
        """Check what a diverging iterate offers as certificates. Returns whether the run can end."""
        if self.proof is None and (iterate.errors[2] < OPEN_GAP or not self._rays.has_diverged(iterate.point)):
            return False
        strong = STRONG_PROOF * self.settings.eps_infeasible
        for status, proof in self._proofs_from(iterate):
            if proof and (self.proof is None or proof.error < self.proof.error):
                self._proved, self.proof = status, proof
                if proof.error <= strong:
                    return True
        self._since_proof += self.proof is not None
        return self._since_proof > PROOF_PATIENCE

    def _proofs_from(self, iterate: Iterate) -> Iterator[tuple[Status, Proof | None]]:
        problem, eps, restore = self.prepared.problem, self.settings.eps_infeasible, self.prepared.restore
        for w in self._rays.farkas_vectors(iterate):
            ray = restore(np.zeros(self.model.n), w, ray=True)
            yield Status.primal_infeasible, farkas_proof(problem, ray.y, ray.z, eps)
        for x in self._rays.descent_rays(iterate):
            yield Status.dual_infeasible, ray_proof(problem, restore(x, np.zeros(self.model.size), ray=True).x, eps)
