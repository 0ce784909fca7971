"""What a portfolio must keep to beside its budget: bounds, linear limits, and the terms of trading."""

from __future__ import annotations

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._types import Data, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._labels import Axis, aligned_limits


class Mandate:
    """The checked keywords that all portfolio models share, in the order of `assets`."""

    def __init__(
        self,
        size: int,
        assets: Axis,
        *,
        lb: Data = 0.0,
        ub: Data = None,
        G: Data = None,
        h: Data = None,
        h_lower: Data = None,
        A: Data = None,
        b: Data = None,
        previous_weights: Data = None,
        max_turnover: float | None = None,
        turnover_cost: Data = None,
    ) -> None:
        self.assets = assets
        lb, ub = assets.vector("lb", lb), assets.vector("ub", ub)
        rows = aligned_limits(assets, G=G, h=h, h_lower=h_lower, A=A, b=b)
        self.limits = Problem(None, np.zeros(size), lb=lb, ub=ub, **rows)

        self.previous: Vector | None = None
        if previous_weights is not None:
            self.previous = inputs.vector("previous_weights", assets.vector("previous_weights", previous_weights), size)
        elif max_turnover is not None or turnover_cost is not None:
            name = "turnover_cost" if max_turnover is None else "max_turnover"
            raise InvalidProblem(f"{name} is given without previous_weights; pass the weights now held")
        self.max_turnover = None if max_turnover is None else checks.nonnegative("max_turnover", max_turnover, 1)[0]
        self.has_costs = turnover_cost is not None
        costs = assets.vector("turnover_cost", turnover_cost) if self.has_costs else 0.0
        self.costs = checks.nonnegative("turnover_cost", checks.vector_or_scalar("turnover_cost", costs, size))
        # A trade that is neither charged nor limited gets no variables, as nothing would hold them down.
        self.traded = np.flatnonzero((self.costs > 0) | (max_turnover is not None))

    def turnover(self, weights: Vector) -> float | None:
        return None if self.previous is None else float(np.abs(weights - self.previous).sum())
