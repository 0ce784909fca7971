"""One step of Mehrotra's predictor-corrector method, with Gondzio's centring correctors."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.elements import (
    assign,
    empty,
    entry,
)
from sparseqp._base.vectors import add_scaled
from sparseqp._cones.steps import blend, open_sides, products_after
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.orthant import Orthant
from sparseqp._types import Vector

# Mehrotra's target is μ times the share of μ that the predictor would leave, to this power, but no less than this.
CENTRING_POWER, LEAST_CENTRING = 3.0, 1e-6
# When the predictor is blocked at once, μ is too small for the infeasibility. It is then raised to this multiple of
# the residuals' part of the gap, an effect that fades with this power of the step that was blocked.
LIFT, LIFT_FADING = 5.0, 4.0
# Nor may μ ever run further ahead of the residuals than this, or the iterate could no longer move to remove them.
LEAST_LIFT = 1e-4
# A predictor shorter than this says little of the curvature, and its second-order term is damped.
TRUSTED_PREDICTOR = 0.1

# Where optimal points run off to infinity (x⁺ − x⁻), the barrier −μ log s pushes the iterate after them, and
# accuracy is lost. A cost μ s / L stops it at L, and vanishes with μ. L is this many times the size of the
# start, and at least this share of the iterate, which may be large for good reason.
DAMPED_BEYOND, DAMPED_SHARE = 30.0, 0.1

# Each corrector hopes to stretch a step α to 1.5 α + 0.25, by moving products into this range around the target.
HOPED_FACTOR, HOPED_GAIN = 1.5, 0.25
LOW_PRODUCT, HIGH_PRODUCT = 0.1, 10.0
# None is tried on steps this long, and one is kept if it lengthens them by this factor.
LONG_ENOUGH, WORTH_KEEPING = 0.9, 1.01
# A correction often overshoots, so these shares of it are tried too (Colombo and Gondzio).
SHARES = np.array([0.85, 0.7, 0.5, 0.3])
# A share gives up some centring, so it must lengthen the steps by this factor.
WORTH_BLENDING = 1.2
# One corrector is allowed, and one more each time the cost of a factorization doubles that of a corrector.
MOST_CORRECTORS = 5
# The vector work of a corrector, in the cost model's seconds: for each side, and for the calls.
SIDE_SECONDS, CALL_SECONDS = 20e-9, 10e-6

# Mehrotra's step rule leaves the blocking product this share of the mean product,
BLOCKING_SHARE = 0.2
# and goes between these fractions of the way to the boundary.
LEAST_FRACTION, MOST_FRACTION = 0.9, 1 - 1e-6
# Unequal steps put (primal − dual) P Δx into the dual residual. That is worth it only while the primal residual
# makes up more than this share of the gap.
NEARLY_FEASIBLE = 0.1

# Once the norms are met, an iterate whose cones are misaligned by this many μ is centred.
MISALIGNED = 10.0


class Scratch:
    """The vectors that hold nothing from one step to the next."""

    trial: Direction

    def __init__(self, model: Model, is_damped: bool) -> None:
        self.trial, self.r_pair = Direction(model), empty(model.sides.count)
        self.damped = empty(model.size if is_damped else 0)


class PredictorCorrector:
    newton: Newton
    direction: Direction
    _scratch: Scratch | None
    _cone: Orthant
    is_finishing: bool
    _reach: float
    _correctors: int

    def __init__(self, newton: Newton, start: Iterate) -> None:
        model, direct = newton.model, newton.system.condensed
        self.newton, self.direction, self._scratch = newton, Direction(model), None
        self._cone, self.is_finishing = model.cone, False  # set once the norms are met
        self._open_sides, self._reach = (
            open_sides(model.lower, model.upper, model.n),
            DAMPED_BEYOND * max(start.primal_size, model.primal_unit),
        )
        corrector_seconds = direct.solve_seconds + SIDE_SECONDS * model.sides.count + CALL_SECONDS
        self._correctors = min(1 + int(math.log2(max(direct.factor_seconds / corrector_seconds, 1))), MOST_CORRECTORS)

    def make_room(self) -> None:
        """Free the scratch vectors. A further step allocates them again."""
        self._scratch = None

    def step(self, point: Iterate) -> float:
        """Move the point, and return the shorter of the primal and dual step lengths."""
        if self._scratch is None:
            self._scratch = Scratch(self.newton.model, self._open_sides is not None)
        scratch = self._scratch
        self.newton.factor(point)
        if self.is_finishing and is_misaligned(point):
            return self._centre(point, scratch.r_pair)
        self._cone.complementarity(point.s, point.lam, scratch.r_pair)
        primal, dual = self._solve(point, point.r_node, scratch.r_pair, self.direction)
        if len(point.s):
            target = self._aim(point, primal, dual, scratch.r_pair)
            self._correct(point, target, scratch)
            primal, dual = self._step_lengths(point)
        point.move(self.direction, primal, dual)
        return min(primal, dual)

    def _centre(self, point: Iterate, r_pair: Vector) -> float:
        """Newton's step to the central path, at the same μ."""
        d = self.direction
        self._cone.second_order(point.s, point.lam, d.s, d.lam, 0.0, point.mu, r_pair)
        self._solve(point, point.r_node, r_pair, d)
        length = min(LEAST_FRACTION * min(d.primal_limit[0], d.dual_limit[0]), 1.0)
        point.move(d, length, length)
        return length

    def _solve(self, point: Iterate, r_node: Vector, r_pair: Vector, out: Direction) -> tuple[float, float]:
        """Returns the longest primal and dual steps."""
        self.newton.solve(point, r_node, point.r_side, r_pair, out)
        return min(float(out.primal_limit[0]), 1.0), min(float(out.dual_limit[0]), 1.0)

    def _aim(self, point: Iterate, primal: float, dual: float, r_pair: Vector) -> float:
        """From the predictor, choose the target for each product s λ and set the corrector's residual."""
        d, shorter = self.direction, min(primal, dual)
        left = products_after(point.s, point.lam, d.s, d.lam, primal, dual) / point.products
        lift = max(LIFT * (1 - shorter) ** LIFT_FADING, LEAST_LIFT) * (point.gap - point.products) / self._cone.degree
        target = max(max(min(left, 1.0) ** CENTRING_POWER, LEAST_CENTRING) * point.mu, lift)
        self._cone.second_order(point.s, point.lam, d.s, d.lam, min(1.0, shorter / TRUSTED_PREDICTOR), target, r_pair)
        return target

    def _correct(self, point: Iterate, target: float, scratch: Scratch) -> None:
        r_node = point.r_node
        if self._open_sides is not None:
            r_node = scratch.damped
            assign(r_node, point.r_node)
            add_scaled(r_node, target / max(self._reach, DAMPED_SHARE * point.primal_size), self._open_sides)
        primal, dual = self._try_corrector(point, r_node, scratch)
        self.direction, scratch.trial = scratch.trial, self.direction
        for _ in range(self._correctors):
            if min(primal, dual) >= LONG_ENOUGH:
                break
            d = self.direction
            hoped = min(1.0, HOPED_FACTOR * primal + HOPED_GAIN), min(1.0, HOPED_FACTOR * dual + HOPED_GAIN)
            band = LOW_PRODUCT * target, HIGH_PRODUCT * target
            self._cone.recentre(point.s, point.lam, d.s, d.lam, hoped, band, scratch.r_pair)
            longer_primal, longer_dual = self._try_corrector(point, r_node, scratch)
            if longer_primal * longer_dual < WORTH_KEEPING * primal * dual:
                break
            self.direction, scratch.trial, primal, dual = scratch.trial, d, longer_primal, longer_dual

    def _try_corrector(self, point: Iterate, r_node: Vector, scratch: Scratch) -> tuple[float, float]:
        """Solve for the corrected direction, and keep the share of the correction that allows the longest steps."""
        old, new = self.direction, scratch.trial
        primal, dual = self._solve(point, r_node, scratch.r_pair, new)
        if min(primal, dual) >= LONG_ENOUGH:
            return primal, dual
        primal_limits = self._cone.longest_blended_steps(point.s, old.s, new.s, SHARES)
        dual_limits = self._cone.longest_blended_steps(point.lam, old.lam, new.lam, SHARES)
        best, best_primal, best_dual = -1, primal, dual
        for k in range(len(SHARES)):
            blended_primal, blended_dual = min(float(primal_limits[k][0]), 1.0), min(float(dual_limits[k][0]), 1.0)
            if _merit(point, blended_primal, blended_dual) > _merit(point, best_primal, best_dual):
                best, best_primal, best_dual = k, blended_primal, blended_dual
        if not best_primal * best_dual > WORTH_BLENDING * primal * dual:
            return primal, dual
        for before, after in ((old.u, new.u), (old.s, new.s), (old.lam, new.lam)):
            blend(before, after, entry(SHARES, best))
        new.primal_limit, new.dual_limit = primal_limits[best], dual_limits[best]
        return best_primal, best_dual

    def _step_lengths(self, point: Iterate) -> tuple[float, float]:
        d, s, lam = self.direction, point.s, point.lam
        primal, dual = float(d.primal_limit[0]), float(d.dual_limit[0])
        full_primal, full_dual = min(primal, 1.0), min(dual, 1.0)
        wanted = BLOCKING_SHARE * products_after(s, lam, d.s, d.lam, full_primal, full_dual) / self._cone.degree
        if LEAST_FRACTION * primal < 1:
            primal *= _fraction(wanted, self._cone.product_at(d.primal_limit[1], s, lam, d.lam, full_dual))
        if LEAST_FRACTION * dual < 1:
            dual *= _fraction(wanted, self._cone.product_at(d.dual_limit[1], lam, s, d.s, full_primal))
        if point.xPx and abs(point.primal_gap_term) < NEARLY_FEASIBLE * point.products:
            primal = dual = min(primal, dual)
        return min(primal, 1.0), min(dual, 1.0)


def is_misaligned(point: Iterate) -> bool:
    """Off the central path, x is only within √μ of its optimum along the curved boundary of a cone. On it, within μ."""
    return point.model.cone.misalignment(point.s, point.lam) > MISALIGNED * point.mu


def _merit(point: Iterate, primal: float, dual: float) -> float:
    """With curvature the two steps will mostly be made equal."""
    return min(primal, dual) if point.xPx else primal * dual


def _fraction(wanted: float, product: float) -> float:
    """The fraction of the way to the boundary at which the blocking product has fallen to the wanted one."""
    return min(max(1 - wanted / product, LEAST_FRACTION), MOST_FRACTION) if product > 0 else LEAST_FRACTION
