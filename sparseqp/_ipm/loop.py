"""The iteration, as a stream of iterates. Whoever reads it decides when to stop."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.mehrotra import PredictorCorrector


@dataclass
class Step:
    point: Iterate
    last: Direction | None  # the step that led here
    length: float


def iterates(point: Iterate, method: PredictorCorrector | HomogeneousStep) -> Iterator[Step]:
    """The start, then the point after each step. The stream ends if the arithmetic breaks down."""
    last, length = None, 0.0
    try:
        while point.primal_error + point.dual_error + point.gap_error < inf:
            yield Step(point, last, length)
            length, last = method.step(point), method.direction
    except ArithmeticError:
        return
