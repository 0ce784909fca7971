"""What a portfolio must keep to: its budget, bounds and linear limits, limits on risk, and the terms of trading."""

from __future__ import annotations

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis
from sparseqp._types import Data, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._linear import LinearLimits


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
        budget: float = 1.0,
        benchmark: Data = None,
        max_volatility: float | None = None,
        max_tracking_error: float | None = None,
        max_leverage: float | None = None,
    ) -> None:
        self.assets, self.budget = assets, inputs.number("budget", budget)
        self.linear = LinearLimits(size, assets, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b)
        self.max_turnover, self.max_leverage = _cap("max_turnover", max_turnover), _cap("max_leverage", max_leverage)
        self.max_volatility = _cap("max_volatility", max_volatility)
        self.max_tracking_error = _cap("max_tracking_error", max_tracking_error)

        self.previous: Vector | None = None
        self.sold_off = 0.0  # the holdings of assets that are no longer on offer
        if previous_weights is not None:
            self.previous, outside = _holdings("previous_weights", previous_weights, assets, size)
            self.sold_off = sum(map(abs, outside.values()), 0.0)
        elif max_turnover is not None or turnover_cost is not None:
            name = "turnover_cost" if max_turnover is None else "max_turnover"
            raise InvalidProblem(f"{name} is given without previous_weights; pass the weights now held")
        self.has_costs = turnover_cost is not None
        costs = assets.vector("turnover_cost", turnover_cost) if self.has_costs else 0.0
        self.costs = checks.nonnegative("turnover_cost", checks.vector_or_scalar("turnover_cost", costs, size))

        self.benchmark: Vector | None = None
        if benchmark is not None:
            self.benchmark, outside = _holdings("benchmark", benchmark, assets, size)
            if outside:
                raise InvalidProblem(
                    f"benchmark holds {next(iter(outside))!r}, whose risk is unknown; add it to the assets, "
                    "with ub=0 if it may not be bought"
                )
        elif max_tracking_error is not None:
            raise InvalidProblem("max_tracking_error is given without benchmark; pass the weights to be tracked")

        # A trade or a short position that is neither charged nor limited gets no variable: nothing would hold it down.
        self.traded = np.flatnonzero((self.costs > 0) | (max_turnover is not None))
        self.shorted = np.flatnonzero((self.linear.problem.lb < 0) & (max_leverage is not None))

    def turnover(self, weights: Vector) -> float | None:
        return None if self.previous is None else float(np.abs(weights - self.previous).sum()) + self.sold_off


def _cap(name: str, value: float | None) -> float | None:
    return None if value is None else float(checks.nonnegative(name, value, 1)[0])


def _holdings(name: str, values: Data, assets: Axis, size: int) -> tuple[Vector, dict[object, float]]:
    """The weights of the assets, and those that are not zero of any others."""
    inside, outside = assets.holdings(name, values)
    amounts = {label: inputs.number(f"{name}[{label!r}]", amount) for label, amount in outside.items()}
    return inputs.vector(name, inside, size), {label: amount for label, amount in amounts.items() if amount}
