"""One step of Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._base.vectors import add_scaled, blend, set_scaled
from sparseqp._cones.protocol import NewtonBlock
from sparseqp._ipm import parameters as p
from sparseqp._ipm.clipping import Clipping, clip
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.model import Model
from sparseqp._ipm.newton import Newton
from sparseqp._ipm.residuals import products_after
from sparseqp._types import Vector


class Scratch:
    """The vectors that hold nothing from one step to the next."""

    def __init__(self, model: Model) -> None:
        self.direction, self.trial = Direction(model), Direction(model)
        self.r_pair, n = np.empty(model.sides.count), model.n
        # 1 at a variable that is bounded only below, and −1 only above.
        signs = np.subtract(model.lower[:n] > -np.inf, model.upper[:n] < np.inf, dtype=np.float64)
        self.open_sides = signs if signs.any() else None
        self.damped = np.empty(0 if self.open_sides is None else model.size)

    def keep_trial(self) -> None:
        self.direction, self.trial = self.trial, self.direction


class PredictorCorrector:
    def __init__(self, newton: Newton, start: Iterate, may_clip: bool = True) -> None:
        model, condensed = newton.model, newton.system.condensed
        self.newton, self._cone, self._block = newton, model.cone, newton.block
        self.is_finishing = False  # set once the norms are met
        self._scratch: Scratch | None = None
        self._clipping = Clipping(start, may_clip)
        self._reach = p.DAMPED_BEYOND * start.x_size
        corrector_seconds = condensed.solve_seconds + p.SIDE_SECONDS * model.sides.count + p.CALL_SECONDS
        doublings = int(math.log2(max(p.CORRECTOR_WORTH * condensed.factor_seconds / corrector_seconds, 1)))
        self._correctors = min(1 + doublings, p.MOST_CORRECTORS)
        self._corrector_cost = 1 / (condensed.factor_seconds / corrector_seconds + p.CORRECTORS_AROUND)  # in steps

    @property
    def direction(self) -> Direction:
        """That of the last step, until the scratch is freed."""
        assert self._scratch is not None
        return self._scratch.direction

    def free_scratch(self) -> None:
        """A further step allocates it again."""
        self._scratch = None
        self.newton.free_scratch()

    def step(self, point: Iterate) -> float:
        """Move the point, and return the shorter of the primal and dual step lengths."""
        scratch = self._scratch = self._scratch or Scratch(point.model)
        self.newton.factor(point)
        if self.is_finishing and is_misaligned(point):
            return self._centre(point, scratch.r_pair)
        self._block.predictor(scratch.r_pair)
        primal, dual = self._solve(point, point.r_node, scratch.r_pair, self.direction)
        if len(point.s):
            self._clipping.begin_step()
            target = self._aim(point, *self._clipping.stretched(self.direction, primal, dual), scratch.r_pair)
            self._correct(point, target, scratch)
            inside = self._step_lengths(point, self.direction)
            primal, dual = _equal_if_needed(point, *self._clipping.stretched(self.direction, *inside))
            clip(point, self.direction, inside, (primal, dual))
        point.move(self.direction, primal, dual)
        return min(primal, dual)

    def _centre(self, point: Iterate, r_pair: Vector) -> float:
        """Newton's step to the central path, at the same μ."""
        d = self.direction
        self._block.corrector((point.s, point.lam), 0.0, point.mu, r_pair)
        self._solve(point, point.r_node, r_pair, d)
        length = min(p.LEAST_FRACTION * min(d.primal_limit[0], d.dual_limit[0]), 1.0)
        point.move(d, length, length)
        return length

    def _solve(self, point: Iterate, r_node: Vector, r_pair: Vector, out: Direction) -> tuple[float, float]:
        """Returns the longest primal and dual steps."""
        self.newton.settle_for(self.newton.solve(r_node, point.r_side, r_pair, out))
        return min(out.primal_limit[0], 1.0), min(out.dual_limit[0], 1.0)

    def _aim(self, point: Iterate, primal: float, dual: float, r_pair: Vector) -> float:
        """From the predictor, choose the target for each product s λ and set the corrector's residual."""
        d, shorter = self.direction, min(primal, dual)
        left = min(abs(products_after(point.s, point.lam, *d.pair, primal, dual)) / point.products, 1.0)
        headroom = max(self._cone.headroom * (1 - shorter) ** p.RAISE_FADING, p.LEAST_MU_RAISE)
        raised = headroom * (point.gap - point.products)
        target = max(max(left**p.CENTRING_POWER, p.LEAST_CENTRING) * point.mu, raised / self._cone.degree)
        self._block.corrector(d.pair, min(1.0, shorter / p.TRUSTED_PREDICTOR), target, r_pair)
        return target

    def _correct(self, point: Iterate, target: float, scratch: Scratch) -> None:
        r_node = point.r_node
        if scratch.open_sides is not None:
            r_node, damping = scratch.damped, target / max(self._reach, p.DAMPED_SHARE * point.primal_size)
            set_scaled(r_node, 1.0, point.r_node)
            add_scaled(r_node[: point.model.n], damping, scratch.open_sides)
        primal, dual = self._try_corrector(point, r_node, scratch)
        scratch.keep_trial()
        for _ in range(self._correctors):
            d = self.direction
            if self._is_long_enough(d, primal, dual):
                break
            hoped = min(1.0, p.HOPED_FACTOR * primal + p.HOPED_GAIN), min(1.0, p.HOPED_FACTOR * dual + p.HOPED_GAIN)
            self._block.recentre(d.pair, hoped, (p.LOW_PRODUCT * target, p.HIGH_PRODUCT * target), scratch.r_pair)
            longer_primal, longer_dual = self._try_corrector(point, r_node, scratch)
            if longer_primal * longer_dual < p.WORTH_KEEPING * primal * dual:
                break
            scratch.keep_trial()
            primal, dual = longer_primal, longer_dual
        is_converging = point.error < p.CONVERGING and min(primal, dual) >= p.NEARLY_FULL_STEP
        if is_converging and self._corrector_cost < p.CHEAP_CORRECTOR:
            self._repeat_corrector(point, r_node, target, scratch)

    def _is_long_enough(self, d: Direction, primal: float, dual: float) -> bool:
        """Where correctors cost least, a step that is long only by clipping is still worth centring."""
        if self._correctors < p.MOST_CORRECTORS:
            primal, dual = self._clipping.stretched(d, primal, dual)
        return min(primal, dual) >= p.LONG_ENOUGH

    def _repeat_corrector(self, point: Iterate, r_node: Vector, target: float, scratch: Scratch) -> None:
        """Take the term Δs Δλ from the corrected direction, for as long as that gains digits faster than a new step."""
        left = self._share_left(point, self.direction)
        for _ in range(p.MOST_REPEATS):
            if not p.DEEP_ENOUGH <= left < 1:  # while μ is being raised, a blocked step would pass for a gain
                break
            self._block.corrector(self.direction.pair, 1.0, target, scratch.r_pair)
            self._try_corrector(point, r_node, scratch)
            before, left = left, self._share_left(point, scratch.trial)
            if left < before:
                scratch.keep_trial()
            if not left < before ** (1 + self._corrector_cost):
                break

    def _share_left(self, point: Iterate, d: Direction) -> float:
        """Of μ, after a step along this direction."""
        return products_after(point.s, point.lam, *d.pair, *self._step_lengths(point, d)) / point.products

    def _try_corrector(self, point: Iterate, r_node: Vector, scratch: Scratch) -> tuple[float, float]:
        """Solve for the corrected direction, and keep the share of the correction that allows the longest steps."""
        old, new = self.direction, scratch.trial
        primal, dual = self._solve(point, r_node, scratch.r_pair, new)
        if min(primal, dual) >= p.LONG_ENOUGH:
            return primal, dual
        limits = self._block.step_limits(old.pair, new.pair, p.CORRECTOR_SHARES)
        lengths = [(primal, dual)] + [(min(of_s[0], 1.0), min(of_lam[0], 1.0)) for of_s, of_lam in limits]
        # With curvature the two steps will mostly be made equal.
        best_primal, best_dual = best = max(lengths, key=min if point.xPx else math.prod)
        if not best_primal * best_dual > p.WORTH_BLENDING * primal * dual:
            return primal, dual
        k = lengths.index(best) - 1
        for before, after in ((old.u, new.u), (old.s, new.s), (old.lam, new.lam)):
            blend(before, after, p.CORRECTOR_SHARES[k])
        new.primal_limit, new.dual_limit = limits[k]
        return best

    def _step_lengths(self, point: Iterate, d: Direction) -> tuple[float, float]:
        s, lam = point.s, point.lam
        (primal, blocks_s), (dual, blocks_lam) = d.primal_limit, d.dual_limit
        full_primal, full_dual = min(primal, 1.0), min(dual, 1.0)
        wanted = p.BLOCKING_SHARE * products_after(s, lam, *d.pair, full_primal, full_dual) / self._cone.degree
        if p.LEAST_FRACTION * primal < 1:
            primal *= _fraction(wanted, self._cone.product_at(blocks_s, s, lam, d.lam, full_dual))
        if p.LEAST_FRACTION * dual < 1:
            dual *= _fraction(wanted, self._cone.product_at(blocks_lam, lam, s, d.s, full_primal))
        return near_the_path(point, self._block, d, *_equal_if_needed(point, min(primal, 1.0), min(dual, 1.0)))


def near_the_path(point: Iterate, block: NewtonBlock, d: Direction, primal: float, dual: float) -> tuple[float, float]:
    """These step lengths, shortened until the iterate stays in a neighbourhood of the central path."""
    for _ in range(p.MOST_BACKTRACKS):
        least = block.least_product(d.pair, (primal, dual)) * point.model.cone.degree
        if least == math.inf or least > p.NEIGHBOURHOOD * products_after(point.s, point.lam, *d.pair, primal, dual):
            break
        primal, dual = p.BACKTRACKING * primal, p.BACKTRACKING * dual
    return primal, dual


def is_misaligned(point: Iterate) -> bool:
    """Off the central path, x is only within √μ of its optimum along a curved boundary. On it, within μ."""
    return point.model.cone.misalignment(point.s, point.lam) > p.MISALIGNED * point.mu


def _equal_if_needed(point: Iterate, primal: float, dual: float) -> tuple[float, float]:
    is_nearly_feasible = abs(point.primal_gap_term) < p.UNEQUAL_STEPS_SHARE * point.products
    if point.xPx and is_nearly_feasible and abs(point.dual_gap_term) < point.products:
        return min(primal, dual), min(primal, dual)
    return primal, dual


def _fraction(wanted: float, product: float) -> float:
    """The fraction of the way to the boundary at which the blocking product has fallen to the wanted one."""
    return min(max(1 - wanted / product, p.LEAST_FRACTION), p.MOST_FRACTION) if product > 0 else p.LEAST_FRACTION
