"""Tells when iterating has stopped paying."""

from __future__ import annotations

from math import inf

from sparseqp._ipm.iterate import Iterate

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
    _tolerance: float
    _lowest_score: float
    _patience: int
    _idle: int

    def __init__(self, tolerance: float, patience: int) -> None:
        self._tolerance, self._patience = tolerance, patience
        self._lowest, self._lowest_score, self._idle = [inf] * 3, inf, 0
        self._lowest_conic = [inf] * 2

    def is_stalled(self, point: Iterate, length: float, score: float) -> bool:
        """Call once for each iterate. Any measure that is still above the tolerance can show progress."""
        self._idle += 1
        if score < PROGRESS * self._lowest_score:
            self._lowest_score, self._idle = score, 0
        if self._lowest_score < inf:
            if point.model.cones:  # steps that centre and steps that lower μ take turns
                for k, value in enumerate((point.mu, point.model.cone.misalignment(point.s, point.lam))):
                    if value < CONIC_PROGRESS * self._lowest_conic[k]:
                        self._lowest_conic[k], self._idle = value, 0
            return self._idle >= FINAL_PATIENCE
        self._note(0, point.primal_residual, point.primal_error)
        self._note(1, point.dual_residual, point.dual_error)
        # The gap's error can be large for the residuals' sake alone, with the products long since negligible.
        self._note(2, point.products, point.gap_error * point.products / (point.gap or 1.0))
        is_spent = length == 1 and point.products < SPENT * point.gap and point.gap_error < SPENT
        return self._idle >= (1 if is_spent else self._patience)

    def _note(self, measure: int, value: float, error: float) -> None:
        if error > self._tolerance and value < PROGRESS * self._lowest[measure]:
            self._lowest[measure], self._idle = value, 0
