"""Tells when iterating has stopped paying."""

from __future__ import annotations

import math

from sparseqp._ipm.loop import Iterate

# A measure makes progress when it falls below this share of its lowest value so far.
PROGRESS = 0.8
# Near the end, a cone's μ or misalignment must fall to this share.
CONIC_PROGRESS = 0.3
# Once only the user's tolerance is unmet, steps that gain nothing have met rounding error: fewer are waited for.
FINAL_PATIENCE = 4
# Near the end, with the products this small a share of the gap, a full step that gains nothing shows that
# the residuals are beyond the reach of the iteration. Polishing may still remove them.
SPENT = 1e-3


class StallWatch:
    def __init__(self, tolerance: float, patience: int) -> None:
        self._tolerance, self._patience = tolerance, patience
        self._lowest, self._lowest_score, self._idle = [math.inf] * 3, math.inf, 0
        self._lowest_conic = [math.inf] * 2

    def is_stalled(self, iterate: Iterate, score: float) -> bool:
        """Call once for each iterate. Any measure that is still above the tolerance can show progress."""
        point = iterate.point
        self._idle += 1
        if score < PROGRESS * self._lowest_score:
            self._lowest_score, self._idle = score, 0
        if self._lowest_score < math.inf:
            if point.model.cones:  # steps that centre and steps that lower μ take turns
                for k, value in enumerate((point.mu, point.model.cone.misalignment(point.s, point.lam))):
                    if value < CONIC_PROGRESS * self._lowest_conic[k]:
                        self._lowest_conic[k], self._idle = value, 0
            return self._idle >= FINAL_PATIENCE
        # The gap's error can be large for the residuals' sake alone, with the products long since negligible.
        is_open = (point.primal_error, point.dual_error, point.gap_error * point.products / (point.gap or 1.0))
        for k, value in enumerate((point.primal_residual, point.dual_residual, point.products)):
            if value < PROGRESS * self._lowest[k] and is_open[k] > self._tolerance:
                self._lowest[k], self._idle = value, 0
        is_spent = iterate.length == 1 and point.products < SPENT * point.gap and point.gap_error < SPENT
        return self._idle >= (1 if is_spent else self._patience)
