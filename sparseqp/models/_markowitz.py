"""Mean-variance portfolios and their frontier."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._api import solve
from sparseqp._problem import Problem
from sparseqp._result import Result
from sparseqp._types import Data, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point, solve_in_turn
from sparseqp.models._blocks import block_diagonal, blocks, identity
from sparseqp.models._risk import Risk, sample_moments, stated_risk


@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio(Answer):
    """The `weights` add up to one; `volatility` is the standard deviation of the return."""

    expected_return: float
    volatility: float
    weights: Vector = field(repr=False)


def markowitz(
    mean: Data,
    covariance: Data,
    *,
    risk_aversion: float | None = None,
    target_return: float | None = None,
    lb: Data = 0.0,
    ub: Data = None,
    **settings: Any,
) -> Portfolio:
    """Maximise meanᵀw − ½ risk_aversion·wᵀΣw, or minimise wᵀΣw subject to meanᵀw = target_return.

    The weights add up to one and lie between lb and ub; `lb=None` allows short sales.
    `covariance` is the matrix Σ, dense or sparse, or a `FactorModel`.
    """
    if checks.one_of(risk_aversion=risk_aversion, target_return=target_return) == "target_return":
        level = inputs.number("target_return", target_return)
    else:
        (level,) = checks.nonnegative("risk_aversion", risk_aversion, 1, strictly=True)
    mean = inputs.vector("mean", mean)
    return Markowitz(mean, stated_risk(covariance, len(mean)), lb, ub, risk_aversion is None).solve(level, settings)


def efficient_frontier(
    mean: Data,
    covariance: Data,
    *,
    risk_aversions: Data = None,
    target_returns: Data = None,
    lb: Data = 0.0,
    ub: Data = None,
    **settings: Any,
) -> list[Portfolio]:
    """The `markowitz` portfolio at each risk aversion or each target return, in the given order, on one analysis."""
    if checks.one_of(risk_aversions=risk_aversions, target_returns=target_returns) == "target_returns":
        levels = inputs.vector("target_returns", target_returns)
    else:
        levels = checks.nonnegative("risk_aversions", risk_aversions, strictly=True)
    mean = inputs.vector("mean", mean)
    model = Markowitz(mean, stated_risk(covariance, len(mean)), lb, ub, risk_aversions is None)
    if not len(levels):
        return []
    solved = solve_in_turn(model.problem(levels[0]), map(model.update, levels[1:]), settings)
    return [model.portfolio(problem, result) for problem, result in solved]


def least_risk(returns: Data, target_return: float, *, lb: Data = 0.0, ub: Data = None, **settings: Any) -> Portfolio:
    """The portfolio of least sample variance whose mean return is `target_return`.

    `returns` has a row for each period and a column for each asset.
    """
    model = Markowitz(*sample_moments(returns), lb, ub, fixed_return=True)
    return model.solve(inputs.number("target_return", target_return), settings)


class Markowitz:
    """Over the weights w and the exposures f = Fᵀw: minimise ½ wᵀD w + ½ fᵀS f − meanᵀw / γ subject to Σw = 1.

    The level is the risk aversion γ or, if `fixed_return`, the value of meanᵀw. Dividing by γ keeps P constant.
    """

    def __init__(self, mean: Vector, risk: Risk, lb: Data = 0.0, ub: Data = None, fixed_return: bool = False) -> None:
        self.mean, self.risk, self.fixed_return = mean, risk, fixed_return
        self.assets, self.factors = risk.loadings.shape
        self.lb = inputs.limits("lb", lb, self.assets, -math.inf)
        self.ub = inputs.limits("ub", ub, self.assets, math.inf)
        # Daily variances are so small that an absolute tolerance would pass poor weights, so units are divided out.
        self.variance_unit = risk.typical_variance() or 1.0
        self.return_unit = float(np.abs(mean).max()) or 1.0

    def problem(self, level: float) -> Problem:
        rows: list[list[Any]] = [[self.risk.loadings.T, -identity(self.factors)], [np.ones((1, self.assets)), None]]
        if self.fixed_return:
            rows.append([self.mean[None, :] / self.return_unit, None])
        P = block_diagonal(self.risk.direct, self.risk.factor_covariance) / self.variance_unit
        data: dict[str, Data] = {"q": np.zeros(P.shape[0]), "b": np.r_[np.zeros(self.factors), 1.0]}
        free = np.full(self.factors, np.inf)
        return Problem(
            P, A=blocks(rows), lb=np.r_[self.lb, -free], ub=np.r_[self.ub, free], **data | self.update(level)
        )

    def update(self, level: float) -> dict[str, Data]:
        if self.fixed_return:
            return {"b": np.r_[np.zeros(self.factors), 1.0, level / self.return_unit]}
        return {"q": np.r_[-self.mean / (level * self.variance_unit), np.zeros(self.factors)]}

    def solve(self, level: float, settings: dict[str, Any]) -> Portfolio:
        problem = self.problem(level)
        return self.portfolio(problem, solve(problem, **settings))

    def portfolio(self, problem: Problem, result: Result) -> Portfolio:
        weights = point(result)[: self.assets]
        return Portfolio(
            problem=problem,
            result=result,
            weights=weights,
            expected_return=float(self.mean @ weights),
            volatility=math.sqrt(abs(self.risk.variance(weights))),  # rounding can take a zero variance below zero
        )
