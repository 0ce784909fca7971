"""Mean-variance portfolios and their frontier."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._api import solve
from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, labels_of
from sparseqp._problem import Problem
from sparseqp._result import Result
from sparseqp._types import Data, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point, solve_in_turn
from sparseqp.models._mandate import Mandate
from sparseqp.models._mean_variance import ONLY_RISK_COUNTS, MeanVariance, ShadowPrices
from sparseqp.models._risk import Risk, aligned_covariance, sample_moments, stated_risk


@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio(Answer):
    """The `weights` add up to the budget; `volatility` is the standard deviation of the return.

    `expected_return` is before the costs of trading. `turnover` is Σ|w − previous_weights|, and `tracking_error` the
    volatility of w − benchmark, if those were given. `goal` is the value of what was maximised or minimised, and an
    optimal portfolio has `shadow_prices` in its unit.
    """

    expected_return: float
    volatility: float
    weights: Vector = field(repr=False)
    turnover: float | None = None
    tracking_error: float | None = None
    goal: float = math.nan
    shadow_prices: ShadowPrices | None = field(default=None, repr=False)

    @property
    def leverage(self) -> float:
        """Σ|w|: long and short positions together."""
        return float(np.abs(self.weights).sum())


def markowitz(
    mean: Data,
    covariance: Data,
    *,
    risk_aversion: float | None = None,
    target_return: float | None = None,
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
    **settings: Any,
) -> Portfolio:
    """Maximise meanᵀw − ½ risk_aversion·wᵀΣw, or minimise wᵀΣw subject to meanᵀw = target_return.

    With neither, minimise wᵀΣw alone; `mean` may then be None. `covariance` is Σ, dense or sparse, or a `FactorModel`.
    The weights add up to `budget`, lie between lb and ub (`lb=None` allows short sales), and keep to A w = b and
    h_lower ≤ G w ≤ h. The turnover Σ|w − previous_weights| is at most `max_turnover`. `turnover_cost`, for each unit
    bought or sold, comes off the return; a `target_return` is then the least that must be left.

    With a `benchmark`, the variance in the goal is that of w − benchmark, whose root is at most `max_tracking_error`.
    √(wᵀΣw) is at most `max_volatility`, and Σ|w| at most `max_leverage`. Under a limit on risk, `risk_aversion=0`
    finds the greatest return.
    """
    if risk_aversion is None and target_return is None:
        level = ONLY_RISK_COUNTS
    elif checks.one_of(risk_aversion=risk_aversion, target_return=target_return) == "target_return":
        level = inputs.number("target_return", target_return)
    else:
        has_no_risk_limit = max_volatility is None and max_tracking_error is None
        (level,) = checks.nonnegative("risk_aversion", risk_aversion, 1, strictly=has_no_risk_limit)
    mean, risk, assets = _market(mean, covariance, needs_mean=level != ONLY_RISK_COUNTS)
    mandate = Mandate(
        risk.direct.shape[0], assets, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b,
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost, budget=budget,
        benchmark=benchmark, max_volatility=max_volatility, max_tracking_error=max_tracking_error,
        max_leverage=max_leverage,
    )  # fmt: skip
    return _solved(MeanVariance(mean, risk, mandate, fixed_return=target_return is not None), level, settings)


def efficient_frontier(
    mean: Data,
    covariance: Data,
    *,
    risk_aversions: Data = None,
    target_returns: Data = None,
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
    **settings: Any,
) -> list[Portfolio]:
    """The `markowitz` portfolio at each risk aversion or each target return, in the given order, on one analysis."""
    if checks.one_of(risk_aversions=risk_aversions, target_returns=target_returns) == "target_returns":
        levels = inputs.vector("target_returns", target_returns)
    else:
        levels = checks.nonnegative("risk_aversions", risk_aversions, strictly=True)
    mean, risk, assets = _market(mean, covariance, needs_mean=True)
    mandate = Mandate(
        risk.direct.shape[0], assets, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b,
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost, budget=budget,
        benchmark=benchmark, max_volatility=max_volatility, max_tracking_error=max_tracking_error,
        max_leverage=max_leverage,
    )  # fmt: skip
    model = MeanVariance(mean, risk, mandate, fixed_return=risk_aversions is None)
    if not len(levels):
        return []
    solved = solve_in_turn(model.problem(levels[0], **model.names()), map(model.update, levels[1:]), settings)
    return [_portfolio(model, level, *outcome) for level, outcome in zip(levels, solved, strict=True)]


def least_risk(
    returns: Data,
    target_return: float | None = None,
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
    **settings: Any,
) -> Portfolio:
    """The portfolio of least sample variance, among those whose mean return is `target_return` if that is given.

    `returns` has a row for each period and a column for each asset. The limits are those of `markowitz`.
    """
    level = ONLY_RISK_COUNTS if target_return is None else inputs.number("target_return", target_return)
    assets = Axis()
    mean, risk = sample_moments(assets.columns("returns", returns))
    mandate = Mandate(
        risk.direct.shape[0], assets, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b,
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost, budget=budget,
        benchmark=benchmark, max_volatility=max_volatility, max_tracking_error=max_tracking_error,
        max_leverage=max_leverage,
    )  # fmt: skip
    return _solved(MeanVariance(mean, risk, mandate, fixed_return=target_return is not None), level, settings)


def _market(mean: Data, covariance: Data, needs_mean: bool) -> tuple[Vector | None, Risk, Axis]:
    assets = Axis()
    if needs_mean or mean is not None:
        mean = inputs.vector("mean", assets.vector("mean", mean))
    return mean, stated_risk(aligned_covariance(covariance, assets), None if mean is None else len(mean)), assets


def _solved(model: MeanVariance, level: float, settings: dict[str, Any]) -> Portfolio:
    if level == ONLY_RISK_COUNTS and model.mandate.has_costs:
        raise InvalidProblem(
            "turnover_cost comes off the return, which the portfolio of least variance ignores; "
            "say how much the return counts, or limit trading by max_turnover"
        )
    problem = model.problem(level, **model.names())
    return _portfolio(model, level, problem, solve(problem, **settings))


def _portfolio(model: MeanVariance, level: float, problem: Problem, result: Result) -> Portfolio:
    weights, mandate = point(result)[: model.assets], model.mandate
    return Portfolio(
        problem=problem,
        result=result,
        labels=labels_of(weights=mandate.assets),
        weights=weights,
        expected_return=math.nan if model.mean is None else float(model.mean @ weights),
        volatility=model.risk.volatility(weights),
        turnover=mandate.turnover(weights),
        tracking_error=None if mandate.benchmark is None else model.risk.volatility(weights - mandate.benchmark),
        goal=model.goal(level, weights),
        shadow_prices=model.shadow_prices(level, result),
    )
