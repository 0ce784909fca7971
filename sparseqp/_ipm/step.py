"""One predictor-corrector step, with Gondzio's centring correctors."""

from __future__ import annotations

import math

import numpy as np

from sparseqp._ipm.newton import Newton
from sparseqp._ipm.point import Direction, Point
from sparseqp._kernels.steps import longest_step, products_after, recentre, second_order

POWER = 3
EQUAL = 0
FRACTION = 0.99
MEHROTRA = 1
GAMMA = 0.05
LEAST = 0.9
CORR = 2
MAXCORR = 5
LOW = 0.1
HIGH = 10
GOOD = 0.9
GAIN = 1.01
ASP = 0.3
WSMALL = 0.1
MINSIGMA = 1e-6
CLOSEST = 1e-6


class PredictorCorrector:
    def __init__(self, newton: Newton) -> None:
        model, direct = newton.model, newton.system.direct
        self.newton, self.direction, self._trial = newton, Direction(model), Direction(model)
        self._r_pair = np.empty(model.sides.count)
        ratio = direct.factor_seconds / (direct.solve_seconds + 20e-9 * model.sides.count + 1e-5)
        self.correctors = min(MAXCORR, CORR + max(0, int(math.log2(ratio + 1e-9))))

    def step(self, point: Point) -> float:
        self.newton.factor(point)
        target = self._predict(point)
        primal = dual = 1.0
        if len(point.s):
            self._correct(point, target)
            primal, dual = self._step_lengths(point)
        point.move(self.direction, primal, dual)
        return min(primal, dual)

    def _solve(self, point: Point, out: Direction) -> tuple[float, float]:
        self.newton.solve(point, point.r_node, point.r_side, self._r_pair, out)
        primal, dual = longest_step(point.s, out.s, 1.0)[0], longest_step(point.lam, out.lam, 1.0)[0]
        if EQUAL and not point.model.is_linear:
            primal = dual = min(primal, dual)
        return primal, dual

    def _predict(self, point: Point) -> float:
        d = self.direction
        np.multiply(point.s, point.lam, out=self._r_pair)
        primal, dual = self._solve(point, d)
        if not len(point.s):
            return 0.0
        remaining = products_after(point.s, point.lam, d.s, d.lam, primal, dual) / point.products
        target = min(max(remaining**POWER, MINSIGMA), 1.0) * point.mu
        weight = min(1.0, min(primal, dual) / WSMALL)
        second_order(point.s, point.lam, d.s, d.lam, weight, target, self._r_pair)
        return target

    def _correct(self, point: Point, target: float) -> None:
        primal, dual = self._solve(point, self.direction)
        for _ in range(self.correctors):
            if min(primal, dual) >= GOOD:
                break
            d = self.direction
            hoped = min(1.0, 1.5 * primal + ASP), min(1.0, 1.5 * dual + ASP)
            recentre(point.s, point.lam, d.s, d.lam, *hoped, LOW * target, HIGH * target, self._r_pair)
            longer = self._solve(point, self._trial)
            if longer[0] * longer[1] < GAIN * primal * dual:
                break
            self.direction, self._trial, (primal, dual) = self._trial, d, longer

    def _step_lengths(self, point: Point) -> tuple[float, float]:
        """Mehrotra's rule: stop where the blocking product is a set share of the mean product."""
        d, s, lam = self.direction, point.s, point.lam
        (primal, i), (dual, j) = longest_step(s, d.s, 1 / LEAST), longest_step(lam, d.lam, 1 / LEAST)
        full = min(primal, 1.0), min(dual, 1.0)
        wanted = GAMMA * products_after(s, lam, d.s, d.lam, *full) / len(s)
        if MEHROTRA:
            if i >= 0:
                primal *= _fraction(wanted, s.item(i) * (lam.item(i) + full[1] * d.lam.item(i)))
            if j >= 0:
                dual *= _fraction(wanted, lam.item(j) * (s.item(j) + full[0] * d.s.item(j)))
        else:
            primal, dual = FRACTION * primal, FRACTION * dual
        if EQUAL and not point.model.is_linear:
            primal = dual = min(primal, dual)
        return min(primal, 1.0), min(dual, 1.0)


def _fraction(wanted: float, product: float) -> float:
    return min(max(1 - wanted / product, LEAST), 1 - CLOSEST) if product > 0 else LEAST
