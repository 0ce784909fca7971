"""The problem of correcting an answer (x, w): the same matrices, with the origin moved to that answer.

    minimise ½ dᵀP d + (P x + q + Cᵀw₀ + z₀)ᵀd   subject to   lower − v ≤ (d, C d) ≤ upper − v

Here w₀ is the part of each multiplier that is taken as settled, and the corrected answer is (x + d, w₀ + ŵ). Nothing
large is left in its data, so a norm sees what it missed before (Weber, Sager and Gleixner's iterative refinement).

Two radii make it a trust region. No variable moves further than the primal one, and a multiplier is settled down to the
dual one. If neither binds, the correction is exact; one that does must be widened.
"""

from __future__ import annotations

import numpy as np

from sparseqp._base.products import products
from sparseqp._base.vectors import dot, largest
from sparseqp._checks.entries import term_sizes
from sparseqp._ipm.model import Model
from sparseqp._prepare.standard import Standard
from sparseqp._prepare.units import Units
from sparseqp._types import EPSILON, Vector

# A residual within this share of its terms is their rounding error. Removing it could make dependent rows contradict.
ROUNDING_SHARE = 4 * EPSILON
# Each radius is this many times the error that is to be removed.
RADIUS_FACTOR = 1e3
# Relative residuals within this share of the largest count among the worst.
WORST_SHARE = 1e-2
# A correction has worked if it leaves this share of the area between the radii. If not, those that bind grow so much.
SHRINKING, WIDENING = 1e-2, 1e4
# A radius binds where the correction has used this share of it.
USED = 0.5


class Approximation:
    """An answer to the scaled problem, with its residuals cleared of rounding error."""

    def __init__(self, model: Model, x: Vector, w: Vector) -> None:
        n, self.model, self.x, self.w = model.n, model, x, w
        v, Px, Ctw, self.terms = np.append(x, np.empty(model.size - n)), np.empty(n), np.empty(n), np.empty(model.size)
        products(model.saddle, v, w, Px, Ctw)
        term_sizes(model.saddle.K, np.append(x, w[n:]), self.terms)
        self._pulls = self.terms[:n].copy()
        self._column_terms = self.terms[:n] + np.abs(model.q)
        self.terms[:n] = np.abs(x)
        self.residual = _cleared(Px + model.q + Ctw + w[:n], self._column_terms)
        self.lower, self.upper = _cleared(model.lower - v, self.terms), _cleared(model.upper - v, self.terms)
        self.violation = largest(np.maximum(self.lower, 0.0), np.minimum(self.upper, 0.0))
        self.is_equality = model.lower == model.upper
        # How far each node is from the limit that its multiplier leans on.
        self.slack = np.where(self.is_equality | (w == 0), 0.0, np.abs(np.where(w > 0, self.upper, self.lower)))
        self._objective = dot(x, Px / 2 + model.q)

    def error(self) -> float:
        """The worst of the relative residuals and gap, as for an iterate."""
        model = self.model
        return max(
            self.violation / max(largest(self.terms), model.primal_unit),
            largest(self.residual) / max(largest(self._column_terms), model.dual_unit),
            dot(self.slack, np.abs(self.w)) / max(abs(self._objective), model.objective_unit),
        )

    def radii(self, is_stationary: bool) -> Units:
        """Room for the residuals, and for the lesser of each slack and its multiplier.

        `is_stationary` says that the dual residuals are within their tolerance, and so say nothing of the sizes.
        """
        balance = self._balance(0.0 if is_stationary else WORST_SHARE)
        unpaired = largest(np.minimum(self.slack, np.abs(self.w) / balance))
        error = max(self.violation, largest(self.residual) / balance, unpaired)
        return Units(RADIUS_FACTOR * error, RADIUS_FACTOR * error * balance)

    def _balance(self, share: float) -> float:
        """The size of the multipliers over that of x, in the part of the problem whose dual residuals are worst."""
        model, errors = self.model, np.abs(self.residual) / np.where(self.residual, self._column_terms, 1.0)
        is_worst = errors >= share * largest(errors)
        return (largest(self._pulls[is_worst]) or model.dual_unit) / (largest(self.x[is_worst]) or model.primal_unit)


class Correction:
    def __init__(self, origin: Approximation, radii: Units) -> None:
        model, n, self.origin, self.radii = origin.model, origin.model.n, origin, radii
        unsettled = np.where(origin.is_equality, 0.0, np.clip(origin.w, -radii.dual, radii.dual))
        unsettled = np.where(origin.slack > radii.primal, origin.w, unsettled)
        self._settled, pull = origin.w - unsettled, np.empty(n)
        products(model.saddle, np.zeros(model.size), unsettled, np.empty(n), pull)

        # Within the box on the variables, a row cannot reach a limit that is further off than this.
        reach = np.empty(model.size)
        term_sizes(model.saddle.K, np.full(model.size, radii.primal), reach)
        reach[:n] = radii.primal
        self._is_far = (origin.lower < -reach, origin.upper > reach)
        reach[n:] = np.inf
        lower, upper = np.where(self._is_far[0], -reach, origin.lower), np.where(self._is_far[1], reach, origin.upper)
        problem = Standard(model.saddle, origin.residual - pull - unsettled[:n], lower, upper)
        self.model = Model(problem, Units(radii.primal / RADIUS_FACTOR, radii.dual / RADIUS_FACTOR))

    def applied(self, d: Vector, w: Vector) -> Approximation:
        """The corrected answer. The box is no part of the problem, so its multipliers are dropped."""
        model, n = self.origin.model, len(d)
        w = self._settled + np.where(np.where(w > 0, self._is_far[1], self._is_far[0]), 0.0, w)
        # x + (limit − x) can miss the limit by a rounding error.
        x = np.where((d == self.origin.lower[:n]), model.lower[:n], self.origin.x + d)
        return Approximation(model, np.where(d == self.origin.upper[:n], model.upper[:n], x), w)

    def following(self, d: Vector, w: Vector, has_converged: bool, is_stationary: bool) -> Correction | None:
        """The correction to try after this one has ended at (d, w); None if no other can do better."""
        primal, dual = self.radii.primal, self.radii.dual
        if not has_converged:  # the box may hold no feasible point
            return Correction(self.origin, Units(WIDENING * primal, dual))
        corrected = self.applied(d, w)
        radii, before = corrected.radii(is_stationary), self.origin.radii(is_stationary)
        if radii.primal * radii.dual < SHRINKING * (before.primal * before.dual):
            return Correction(corrected, radii) if radii.primal > 0 else None
        is_settled = (self._settled != 0) & ~self.origin.is_equality
        dual_binds = bool((is_settled & (np.sign(self._settled) * w < (1 - USED) * dual)).any())
        primal_binds = largest(d) > USED * primal
        wider = Units(primal * WIDENING**primal_binds, dual * WIDENING**dual_binds)
        return Correction(self.origin if dual_binds else corrected, wider) if primal_binds or dual_binds else None


def _cleared(residuals: Vector, terms: Vector) -> Vector:
    return np.where(np.abs(residuals) <= ROUNDING_SHARE * terms, 0.0, residuals)
