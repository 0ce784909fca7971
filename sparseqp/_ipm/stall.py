"""Tells when iterating has stopped paying."""

from __future__ import annotations

from collections import defaultdict
from math import inf

from sparseqp._ipm.iterate import Iterate
from sparseqp._ipm.parameters import ALIGNING_PROGRESS, FINAL_PATIENCE, PROGRESS, SPENT, SPENT_PATIENCE, VANISHED_TAU


class StallWatch:
    def __init__(self, tolerance: float, patience: int) -> None:
        self._tolerance, self._patience, self._idle = tolerance, patience, 0
        self._lowest: defaultdict[str, float] = defaultdict(lambda: inf)

    def is_stalled(self, point: Iterate, length: float, score: float, is_hampered: bool) -> bool:
        """Call once for each iterate. Any measure that is still above the tolerance can show progress.

        A run `is_hampered` while its factor has added regularization, which wears off and so is worth waiting for.
        """
        if point.tau * point.model.dual_unit < VANISHED_TAU * point.multiplier_size:
            return True
        self._idle += 1
        self._note("score", score)
        if self._lowest["score"] < inf:
            if misalignment := point.model.cone.misalignment(point.s, point.lam):
                # Steps that centre and steps that lower μ take turns.
                self._note("misalignment", misalignment, ALIGNING_PROGRESS)
                self._note("mu", point.mu, ALIGNING_PROGRESS)
            return self._idle >= (max(self._patience // 2, FINAL_PATIENCE) if is_hampered else FINAL_PATIENCE)
        if point.primal_error > self._tolerance:
            self._note("primal", point.primal_residual)
        if point.dual_error > self._tolerance:
            self._note("dual", point.dual_residual)
        # The gap's error can be large for the residuals' sake alone, with the products long since negligible.
        if point.gap_error * point.products > self._tolerance * point.gap:
            self._note("products", point.products)
        is_spent = length == 1 and point.products < SPENT * point.gap and point.gap_error < SPENT
        return self._idle >= (SPENT_PATIENCE if is_spent else self._patience)

    def _note(self, measure: str, value: float, share: float = PROGRESS) -> None:
        if value < share * self._lowest[measure]:
            self._lowest[measure], self._idle = value, 0
