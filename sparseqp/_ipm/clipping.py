"""Steps past the few slacks and multipliers that block a direction, which are clipped short of 0.

Among many sides, a handful of outliers decide the step to the boundary. A clipped entry has not moved with the others,
so what it lacks becomes a residual, which the next steps remove with the rest. Harris's ratio test does the like in
the simplex method.
"""

from __future__ import annotations

from math import inf

from sparseqp._ipm import parameters as p
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.overshoots import limit_falls, overshoots
from sparseqp._types import Vector


class Clipping:
    def __init__(self, start: Iterate, is_wanted: bool) -> None:
        self._point, self._is_safe = start, is_wanted and start.model.cone.is_polyhedral
        self._is_allowed, self._gap, self._widest_gap = False, inf, inf

    def begin_step(self) -> None:
        point = self._point
        if self._is_allowed and point.gap > p.CLIPPING_SETBACK * self._gap:
            self._widest_gap = p.CLIPPING_RECOVERY * self._gap
        is_midway = point.gap_error > p.LAST_CLIPPED_GAP and point.products > p.CLIPPED_PRODUCTS * point.gap
        self._is_allowed, self._gap = self._is_safe and is_midway and point.gap < self._widest_gap, point.gap

    def stretched(self, d: Direction, primal: float, dual: float) -> tuple[float, float]:
        """From step lengths within the boundary, the longest that leave little beyond it."""
        if not self._is_allowed:
            return primal, dual
        s, lam, point = self._point.s, self._point.lam, self._point
        return self._longest(s, d.s, lam, point.w_size, primal), self._longest(lam, d.lam, s, point.x_size, dual)

    def _longest(self, values: Vector, steps: Vector, partners: Vector, partner_size: float, length: float) -> float:
        """An overshoot adds its product with its partner to the gap, and more once the partner has grown.

        Both measures are convex in the length, so interpolating between trials errs on the short side.
        """
        if length >= p.LEAST_FRACTION:
            return length
        room = min(p.MOST_STRETCH * length, p.LEAST_FRACTION) - length
        trials, spare = [length + room * share for share in p.STRETCH_TRIALS], length
        for trial, (deepest, weighted) in zip(trials, overshoots(values, steps, partners, trials), strict=True):
            excess = max(weighted / p.CLIPPED_SHARE, deepest * partner_size) / self._point.products - trial
            if not excess <= 0:
                return length + (trial - length) * spare / (spare + excess) if excess < inf else length
            length, spare = trial, -excess
        return length


def clip(point: Iterate, d: Direction, inside: tuple[float, float], lengths: tuple[float, float]) -> None:
    """Where a length is beyond the one known to be inside, keep each entry to its fraction of the way to 0."""
    for values, steps, shorter, length in zip((point.s, point.lam), d.pair, inside, lengths, strict=True):
        if length > shorter:
            limit_falls(values, steps, p.LEAST_FRACTION / length)
