"""Mean-variance portfolios and their frontier."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._api import solve
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._result import Result
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point, solve_in_turn
from sparseqp.models._blocks import block_diagonal, blocks, identity, stacked, zeros
from sparseqp.models._labels import Axis, labels_of
from sparseqp.models._mandate import Mandate
from sparseqp.models._risk import Risk, aligned_covariance, sample_moments, stated_risk

# The portfolio of least variance is that of an investor with this aversion to risk.
ONLY_RISK_COUNTS = math.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio(Answer):
    """The `weights` add up to one; `volatility` is the standard deviation of the return.

    `expected_return` is before the costs of trading. `turnover` is Σ|w − previous_weights|, if those were given.
    """

    expected_return: float
    volatility: float
    weights: Vector = field(repr=False)
    turnover: float | None = None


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
    **settings: Any,
) -> Portfolio:
    """Maximise meanᵀw − ½ risk_aversion·wᵀΣw, or minimise wᵀΣw subject to meanᵀw = target_return.

    With neither, minimise wᵀΣw alone; `mean` may then be None. `covariance` is Σ, dense or sparse, or a `FactorModel`.
    The weights add up to one, lie between lb and ub (`lb=None` allows short sales), and keep to A w = b and
    h_lower ≤ G w ≤ h. The turnover Σ|w − previous_weights| is at most `max_turnover`. `turnover_cost`, for each unit
    bought or sold, comes off the return; a `target_return` is then the least that must be left.
    """
    if risk_aversion is None and target_return is None:
        level = ONLY_RISK_COUNTS
    elif checks.one_of(risk_aversion=risk_aversion, target_return=target_return) == "target_return":
        level = inputs.number("target_return", target_return)
    else:
        (level,) = checks.nonnegative("risk_aversion", risk_aversion, 1, strictly=True)
    mean, risk, assets = _market(mean, covariance, needs_mean=level != ONLY_RISK_COUNTS)
    mandate = Mandate(
        risk.direct.shape[0], assets, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b,
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost,
    )  # fmt: skip
    return Markowitz(mean, risk, mandate, fixed_return=target_return is not None).solve(level, settings)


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
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost,
    )  # fmt: skip
    model = Markowitz(mean, risk, mandate, fixed_return=risk_aversions is None)
    if not len(levels):
        return []
    solved = solve_in_turn(model.problem(levels[0]), map(model.update, levels[1:]), settings)
    return [model.portfolio(problem, result) for problem, result in solved]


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
        previous_weights=previous_weights, max_turnover=max_turnover, turnover_cost=turnover_cost,
    )  # fmt: skip
    return Markowitz(mean, risk, mandate, fixed_return=target_return is not None).solve(level, settings)


def _market(mean: Data, covariance: Data, needs_mean: bool) -> tuple[Vector | None, Risk, Axis]:
    assets = Axis()
    if needs_mean or mean is not None:
        mean = inputs.vector("mean", assets.vector("mean", mean))
    return mean, stated_risk(aligned_covariance(covariance, assets), None if mean is None else len(mean)), assets


class Markowitz:
    """Over the weights w, the exposures f = Fᵀw, and purchases and sales u, v ≥ 0 with w − u + v = previous weights:

        minimise ½ wᵀD w + ½ fᵀS f − (meanᵀw − costsᵀ(u + v)) / γ subject to Σw = 1 and the mandate.

    The level is the risk aversion γ or, if `fixed_return`, the value of the return. Dividing by γ keeps P constant.
    """

    def __init__(
        self, mean: Vector | None, risk: Risk, mandate: Mandate | None = None, fixed_return: bool = False
    ) -> None:
        self.assets, self.factors = risk.loadings.shape
        self.mean, self.risk, self.fixed_return = mean, risk, fixed_return
        self.mandate = mandate = mandate or Mandate(self.assets, Axis())
        self.trades = 2 * len(mandate.traded)
        gains, costs = np.zeros(self.assets) if mean is None else mean, mandate.costs[mandate.traded]
        self.net_return = np.r_[gains, np.zeros(self.factors), -costs, -costs]
        # Daily variances are so small that an absolute tolerance would pass poor weights, so units are divided out.
        self.variance_unit = risk.typical_variance() or 1.0
        self.return_unit = float(np.abs(gains).max()) or 1.0
        self.A, self.b = self._equalities()
        self.G, self.h_lower, self.h = self._inequalities()

    def _equalities(self) -> tuple[Sparse, Vector]:
        """A target comes last, with its level left at zero."""
        mandate, limits = self.mandate, self.mandate.limits
        rows: list[Vector | Sparse] = [np.ones((1, self.assets)), limits.A]
        if self.factors:
            rows.insert(0, blocks([[self.risk.loadings.T, -identity(self.factors)]]))
        b = np.r_[np.zeros(self.factors), 1.0, limits.b]
        if mandate.previous is not None and self.trades:
            each = identity(len(mandate.traded))
            chosen = identity(self.assets + self.factors)[mandate.traded, :]
            rows.append(blocks([[chosen, -each, each]]))
            b = np.r_[b, mandate.previous[mandate.traded]]
        if self.fixed_return and not mandate.has_costs:
            rows.append(self.net_return[None, :] / self.return_unit)
            b = np.r_[b, 0.0]
        return stacked(rows, len(self.net_return)), b

    def _inequalities(self) -> tuple[Sparse, Vector, Vector]:
        """A target net of costs is a floor, as to meet it exactly is not convex. It comes last, left at zero."""
        mandate, limits = self.mandate, self.mandate.limits
        rows: list[Vector | Sparse] = [limits.G]
        lower, upper = limits.h_lower, limits.h
        if mandate.max_turnover is not None:
            rows.append(np.r_[np.zeros(self.assets + self.factors), np.ones(self.trades)][None, :])
            lower, upper = np.r_[lower, -np.inf], np.r_[upper, mandate.max_turnover]
        if self.fixed_return and mandate.has_costs:
            rows.append(self.net_return[None, :] / self.return_unit)
            lower, upper = np.r_[lower, 0.0], np.r_[upper, np.inf]
        return stacked(rows, len(self.net_return)), lower, upper

    def problem(self, level: float) -> Problem:
        limits, free = self.mandate.limits, np.full(self.factors, np.inf)
        P = block_diagonal(self.risk.direct, self.risk.factor_covariance, zeros(self.trades, self.trades))
        data: dict[str, Data] = {"q": np.zeros(P.shape[0]), "b": self.b, "h_lower": self.h_lower}
        return Problem(
            P / self.variance_unit,
            G=self.G,
            h=self.h,
            A=self.A,
            lb=np.r_[limits.lb, -free, np.zeros(self.trades)],
            ub=np.r_[limits.ub, free, np.full(self.trades, np.inf)],
            **data | self.update(level),
        )

    def update(self, level: float) -> dict[str, Data]:
        if not self.fixed_return:
            return {"q": -self.net_return / (level * self.variance_unit)}
        name, limits = ("h_lower", self.h_lower) if self.mandate.has_costs else ("b", self.b)
        return {name: np.r_[limits[:-1], level / self.return_unit]}

    def solve(self, level: float, settings: dict[str, Any]) -> Portfolio:
        if level == ONLY_RISK_COUNTS and self.mandate.has_costs:
            raise InvalidProblem(
                "turnover_cost comes off the return, which the portfolio of least variance ignores; "
                "say how much the return counts, or limit trading by max_turnover"
            )
        problem = self.problem(level)
        return self.portfolio(problem, solve(problem, **settings))

    def portfolio(self, problem: Problem, result: Result) -> Portfolio:
        weights = point(result)[: self.assets]
        return Portfolio(
            problem=problem,
            result=result,
            labels=labels_of(weights=self.mandate.assets),
            weights=weights,
            expected_return=math.nan if self.mean is None else float(self.mean @ weights),
            volatility=math.sqrt(abs(self.risk.variance(weights))),  # rounding can take a zero variance below zero
            turnover=self.mandate.turnover(weights),
        )
