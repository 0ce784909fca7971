"""Shrinks a Farkas vector to a small conflict. The set in hand always has a checked proof."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparseqp._checks.proofs import farkas_proof
from sparseqp._explain.budget import STRICT_PROOF, Budget
from sparseqp._explain.limits import Limits, Subset
from sparseqp._explain.thinning import thinner
from sparseqp._result import Result, Status
from sparseqp._types import Sparse, Vector

# At any point, the violations of a conflict's limits times their weights sum to at least the proof's gain. Limits
# count as met if they carry no more than this share of it: a tolerance alone is fooled by a conflict of a hair.
NEGLIGIBLE_SHARE = 1e-6


class ConflictSearch:
    def __init__(self, limits: Limits, proof: Result, budget: Budget) -> None:
        self._limits, self._budget, self._z_cone = limits, budget, proof.z_cone
        weights = np.concatenate([proof.y, proof.z, proof.z_box, limits.heights(proof.z_cone), proof.z_quadratic])
        self.weights = np.where(np.isfinite(limits.values(weights)), weights, 0.0)

    def run(self) -> bool:
        """Shrink `weights`, and say whether each limit left was shown to be needed."""
        # A limit that a conflict needs is needed by every conflict within it, so these marks stay true.
        needed, tried = np.zeros((2, len(self.weights)), dtype=bool)
        self._thin()
        while len(untried := np.flatnonzero((self.weights != 0) & ~tried)) and not self._budget.is_spent():
            position = untried[0]
            others = self.weights.copy()
            others[position], tried[position] = 0.0, True
            subset = Subset(self._limits, others)
            result = self._budget.solve(subset.problem)
            if self._adopt_proof_in(result, subset):
                self._thin()
            elif result is not None and result.status == Status.optimal:
                needed[position] = self._is_met(subset, result.x)
        return bool(needed[self.weights != 0].all())

    def _is_met(self, subset: Subset, x: Vector) -> bool:
        if self.weights[self._limits.first_quadratic :].any():
            return True  # The gain of such a proof depends on a point, so the solver's tolerance decides.
        gain = -float(self.weights[: self._limits.first_quadratic] @ self._as_linear()[1])
        return subset.weighted_violation(x) <= NEGLIGIBLE_SHARE * gain

    def _as_linear(self) -> tuple[Sparse, Vector]:
        """The rows that stand for the cones in the proof in hand, and the value of every linear limit."""
        cuts, upper = self._limits.cuts(self._z_cone)
        return cuts, np.concatenate([self._limits.values(self.weights)[: self._limits.first_cone], upper])

    def _thin(self) -> None:
        limits, linear = self._limits, self._limits.first_quadratic
        if self.weights[linear:].any():
            return
        zero = np.zeros(len(limits.problem.q))
        while True:
            cuts, values = self._as_linear()
            balance = sp.csc_array(sp.vstack([limits.rows, cuts]).T)
            guesses = thinner(self.weights[:linear], -values, balance, zero, zero, self._budget)
            if not any(self._adopt(np.concatenate([guess, self.weights[linear:]])) for guess in guesses):
                return

    def _adopt(self, guess: Vector) -> bool:
        limits, subset = self._limits, Subset(self._limits, guess)
        growth = (guess / self.weights)[limits.first_cone : limits.first_quadratic]
        z_cone = (limits.pieces.spread(growth) * self._z_cone)[subset.cone_rows]
        if proof := farkas_proof(subset.problem, np.empty(0), subset.z, STRICT_PROOF, z_cone):
            self.weights, self._z_cone = subset.weights_of(proof.answer)
            return True
        # The guess may name the right limits with weights too rough to be a proof.
        return self._adopt_proof_in(self._budget.solve(subset.problem), subset)

    def _adopt_proof_in(self, result: Result | None, subset: Subset) -> bool:
        if result is None or result.status != Status.primal_infeasible:
            return False
        self.weights, self._z_cone = subset.weights_of(result)
        return True
