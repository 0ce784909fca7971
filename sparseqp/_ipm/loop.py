"""The iteration, as a stream of steps. Whoever reads it decides when to stop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sparseqp._ipm.homogeneous import HomogeneousStep
from sparseqp._ipm.iterate import Direction, Iterate
from sparseqp._ipm.mehrotra import PredictorCorrector
from sparseqp._linsolve.protocol import NumericalFailure


class Step(NamedTuple):
    point: Iterate
    direction: Direction | None  # that led here; None at the start
    length: float


def steps(point: Iterate, method: PredictorCorrector | HomogeneousStep) -> Iterator[Step]:
    """The start, then the point after each step. The stream ends at a breakdown."""
    yield Step(point, None, 0.0)
    while True:
        try:
            length = method.step(point)
        except NumericalFailure:
            return
        yield Step(point, method.direction, length)
