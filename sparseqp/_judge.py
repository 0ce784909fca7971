"""Decides what the iterates amount to. Every verdict is checked on the user's own data."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sparseqp._ipm.model import Model
from sparseqp._ipm.point import Direction, Point
from sparseqp._ipm.polish import Vertex
from sparseqp._kernels.saddle import products
from sparseqp._kernels.vectors import largest
from sparseqp._measures import Answer, Measures, measure
from sparseqp._prepared import Prepared
from sparseqp._proofs import Proof, farkas_proof, ray_proof
from sparseqp._result import Status
from sparseqp._settings import Settings
from sparseqp._types import Vector

# An iterate is worth checking as a certificate once it is this close to one, in the problem's units.
SUSPICION = 1e-3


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
        self.tolerance = max(settings.eps_abs, settings.eps_rel)
        self.objective_unit = min(1.0, model.primal_unit * model.dual_unit)
        self.best: Candidate | None = None  # of those that came near enough to be measured
        self.proof: Proof | None = None
        self._nearest = (np.zeros(model.n), np.zeros(model.size), math.inf)  # of the others, with its error

    def candidate(self, x: Vector, w: Vector, error: float, is_polished: bool = False) -> Candidate:
        problem, answer = self.prepared.problem, self.prepared.restore(x, w)
        if is_polished and self.prepared.presolved.kept is not None:
            # Undoing presolve can leave an active bound a rounding error away.
            answer.x[:] = np.where(answer.z_box > 0, problem.ub, np.where(answer.z_box < 0, problem.lb, answer.x))
        measures = measure(problem, answer)
        excess = measures.excess(self.settings.eps_abs, self.settings.eps_rel)
        return Candidate(answer, measures, excess, max(excess, error / self.tolerance), is_polished)

    def weigh_iterate(self, point: Point, error: float) -> float:
        """Returns the iterate's score, or infinity if it is too far off to be measured."""
        if error <= self.tolerance:
            return self._keep(self.candidate(*point.answer(), error))
        if error < self._nearest[2]:
            self._nearest = (*point.answer(), error)
        return math.inf

    def weigh_vertex(self, vertex: Vertex) -> float:
        if not vertex.error <= self.tolerance:
            return math.inf
        return self._keep(self.candidate(vertex.x, vertex.w, vertex.error, is_polished=True))

    def _keep(self, candidate: Candidate) -> float:
        if self.best is None or candidate.score < self.best.score:
            self.best = candidate
        return candidate.score

    def is_satisfied(self) -> bool:
        return self.best is not None and self.best.score <= 1

    def nearest_error(self) -> float:
        return self._nearest[2]

    def best_so_far(self) -> Candidate:
        return self.best or self.candidate(*self._nearest)

    def find_proof(self, point: Point, step: Direction | None) -> Status | None:
        """A diverging iterate, or its last step, may be a certificate.

        Towards an optimum −support and −qᵀx are balanced by the rest of the gap. A certificate's outgrows it.
        """
        model, problem, eps = self.model, self.prepared.problem, self.settings.eps_infeasible
        curved = point.xPx / point.tau
        if max(abs(curved + point.qx), point.slip * model.primal_unit) < -SUSPICION * point.support:
            for w in [point.w] + ([step.u] if step else []):
                answer = self.prepared.restore(np.zeros(model.n), self._balanced(w), ray=True)
                if proof := farkas_proof(problem, answer.y, answer.z, eps):
                    self.proof = proof
                    return Status.primal_infeasible
        slip = (point.primal_residual + point.tau * model.primal_unit) * model.dual_unit
        if (
            max(slip, SUSPICION * 10 * abs(point.support)) < -SUSPICION * point.qx
            and largest(point.Px) * model.primal_unit < -SUSPICION * point.qx
        ):
            for x in [point.x] + ([step.u[: model.n]] if step else []):
                if proof := ray_proof(problem, self.prepared.restore(x, np.zeros(model.size), ray=True).x, eps):
                    self.proof = proof
                    return Status.dual_infeasible
        return None

    def _balanced(self, w: Vector) -> Vector:
        """These row multipliers, with z_box = −Cᵀw."""
        n, w = self.model.n, w.copy()
        Ctw = np.empty(n)
        products(self.model.saddle, np.zeros(len(w)), w, np.empty(n), Ctw)
        w[:n] = -Ctw
        return w
