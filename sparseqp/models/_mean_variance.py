"""The problem behind the portfolio models, and the way back from its result to the investor's own units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sparseqp._labels import Axis, labels_of
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._rows.cones import Cones
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models._answer import Labelled
from sparseqp.models._blocks import block_diagonal, blocks, identity, stacked, times, zeros
from sparseqp.models._mandate import Mandate
from sparseqp.models._names import entries, indexed
from sparseqp.models._risk import Risk

# The portfolio of least variance is that of an investor with this aversion to risk.
ONLY_RISK_COUNTS = math.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class ShadowPrices(Labelled):
    """How fast a portfolio's `goal` changes as each keyword is raised; 0 for a limit that is slack or absent."""

    budget: float
    target_return: float
    max_turnover: float
    max_leverage: float
    max_volatility: float
    max_tracking_error: float
    lb: Vector = field(repr=False)
    ub: Vector = field(repr=False)
    h: Vector = field(repr=False)
    h_lower: Vector = field(repr=False)
    b: Vector = field(repr=False)


class Rows(NamedTuple):
    """lower ≤ matrix x ≤ upper, on the first variables."""

    matrix: Vector | Sparse
    lower: Data
    upper: Data


class MeanVariance:
    """Over the weights w, the exposures f = Fᵀw, purchases and sales u, v ≥ 0 with w − u + v = previous weights, and
    short positions s ≥ max(0, −w):

        minimise ½ wᵀD w + ½ fᵀS f − (meanᵀw − costsᵀ(u + v)) / γ subject to the mandate.

    In the first two terms, w and f are measured from the benchmark. The level is the risk aversion γ or, if
    `fixed_return`, the value of the return. Dividing by γ keeps P constant; for γ = 0 the return stands alone.
    """

    def __init__(
        self, mean: Vector | None, risk: Risk, mandate: Mandate | None = None, fixed_return: bool = False
    ) -> None:
        self.assets, self.factors = risk.loadings.shape
        self.mean, self.risk, self.fixed_return = mean, risk, fixed_return
        self.mandate = mandate = mandate or Mandate(self.assets, Axis())
        self.trades, self.shorts = 2 * len(mandate.traded), len(mandate.shorted)
        gains, costs = np.zeros(self.assets) if mean is None else mean, mandate.costs[mandate.traded]
        self.net_return = np.r_[gains, np.zeros(self.factors), -costs, -costs, np.zeros(self.shorts)]
        # Daily variances are so small that an absolute tolerance would pass poor weights, so units are divided out.
        self.variance_unit = risk.typical_variance() or 1.0
        self.return_unit = float(np.abs(gains).max()) or 1.0
        others = self.trades + self.shorts
        self.P = block_diagonal(risk.direct, risk.factor_covariance, zeros(others, others)) / self.variance_unit
        self.benchmark = np.zeros(self.assets) if mandate.benchmark is None else mandate.benchmark
        self.centre = np.r_[self.benchmark, times(risk.loadings.T, self.benchmark), np.zeros(others)]
        self.equalities, self.inequalities, self.cones = self._equalities(), self._inequalities(), self._cones()

    def _equalities(self) -> dict[str, Rows]:
        """A target comes last, with its level left at zero."""
        mandate, limits = self.mandate, self.mandate.linear.problem
        rows: dict[str, tuple[Vector | Sparse, Data]] = {}
        if self.factors:
            rows["exposure"] = blocks([[self.risk.loadings.T, -identity(self.factors)]]), 0.0
        rows["budget"] = np.ones((1, self.assets)), mandate.budget
        rows["A"] = limits.A, limits.b
        if mandate.previous is not None and self.trades:
            each = identity(len(mandate.traded))
            chosen = identity(self.assets + self.factors)[mandate.traded, :]
            rows["trade"] = blocks([[chosen, -each, each]]), mandate.previous[mandate.traded]
        if self.fixed_return and not mandate.has_costs:
            rows["target_return"] = self.net_return[None, :] / self.return_unit, 0.0
        return {key: Rows(matrix, value, value) for key, (matrix, value) in rows.items()}

    def _inequalities(self) -> dict[str, Rows]:
        """A target net of costs is a floor, as to meet it exactly is not convex. It comes last, left at zero."""
        mandate, limits = self.mandate, self.mandate.linear.problem
        rows = {"G": Rows(limits.G, limits.h_lower, limits.h)}
        if mandate.max_turnover is not None:
            total = np.r_[np.zeros(self.assets + self.factors), np.ones(self.trades)]
            rows["max_turnover"] = Rows(total[None, :], -np.inf, mandate.max_turnover - mandate.sold_off)
        if self.shorts:
            chosen = identity(self.assets + self.factors + self.trades)[mandate.shorted, :]
            rows["cover"] = Rows(blocks([[chosen, identity(self.shorts)]]), 0.0, np.inf)
        if mandate.max_leverage is not None:
            # |w| = w + 2 max(0, −w)
            total = np.r_[np.ones(self.assets), np.zeros(self.factors + self.trades), np.full(self.shorts, 2.0)]
            rows["max_leverage"] = Rows(total[None, :], -np.inf, mandate.max_leverage)
        if self.fixed_return and mandate.has_costs:
            rows["target_return"] = Rows(self.net_return[None, :] / self.return_unit, 0.0, np.inf)
        return rows

    def _cones(self) -> dict[str, Cones]:
        caps = {
            "max_volatility": (self.mandate.max_volatility, np.zeros(len(self.centre))),
            "max_tracking_error": (self.mandate.max_tracking_error, self.centre),
        }
        if all(cap is None for cap, _ in caps.values()):
            return {}
        unit = math.sqrt(self.variance_unit)
        root = stacked([self.risk.root()], len(self.centre))
        root.data /= unit
        return {
            key: Cones.norm(root, -times(root, centre), d=cap / unit, name=key)
            for key, (cap, centre) in caps.items()
            if cap is not None
        }

    def problem(self, level: float, **names: Data) -> Problem:
        limits, free = self.mandate.linear.problem, np.full(self.factors, np.inf)
        size, others = len(self.centre), self.trades + self.shorts
        has_risk = self.fixed_return or level > 0
        data = {"q": -times(self.P, self.centre), "b": _side(self.equalities, "lower")}
        data |= {"h_lower": _side(self.inequalities, "lower")} | self.update(level)
        return Problem(
            self.P if has_risk else None,
            data["q"],
            G=stacked([rows.matrix for rows in self.inequalities.values()], size),
            h=_side(self.inequalities, "upper"),
            h_lower=data["h_lower"],
            A=stacked([rows.matrix for rows in self.equalities.values()], size),
            b=data["b"],
            lb=np.r_[limits.lb, -free, np.zeros(others)],
            ub=np.r_[limits.ub, free, np.full(others, np.inf)],
            offset=0.5 * float(self.centre @ times(self.P, self.centre)) if has_risk else 0.0,
            cones=self.cones.values(),
            **names,
        )

    def update(self, level: float) -> dict[str, Data]:
        if self.fixed_return:
            name, rows = ("h_lower", self.inequalities) if self.mandate.has_costs else ("b", self.equalities)
            return {name: np.r_[_side(rows, "lower")[:-1], level / self.return_unit]}
        if level == 0:
            return {"q": -self.net_return / self.return_unit}
        return {"q": -self.net_return / (level * self.variance_unit) - times(self.P, self.centre)}

    def names(self) -> dict[str, list[str]]:
        mandate, assets, factors = self.mandate, entries(self.mandate.assets, self.assets), range(self.factors)
        traded, shorted = [assets[i] for i in mandate.traded], [assets[i] for i in mandate.shorted]
        variables = {"weight": assets, "factor": factors, "bought": traded, "sold": traded, "short": shorted}
        rows = {
            "exposure": indexed("exposure", factors),
            "trade": indexed("trade", traded),
            "cover": indexed("cover", shorted),
            "A": mandate.linear.equality_names,
            "G": mandate.linear.inequality_names,
        }
        return {
            "variable_names": [name for stem, indices in variables.items() for name in indexed(stem, indices)],
            "equality_names": [name for key in self.equalities for name in rows.get(key, [key])],
            "inequality_names": [name for key in self.inequalities for name in rows.get(key, [key])],
        }

    def goal(self, level: float, weights: Vector) -> float:
        variance = self.risk.volatility(weights - self.benchmark) ** 2
        if self.fixed_return or level == ONLY_RISK_COUNTS:
            return variance
        trades = np.zeros(self.assets) if self.mandate.previous is None else np.abs(weights - self.mandate.previous)
        return float(self.net_return[: self.assets] @ weights - self.mandate.costs @ trades - level / 2 * variance)

    def shadow_prices(self, level: float, result: Result) -> ShadowPrices | None:
        """Raising a limit changes the objective by minus its multiplier, and the goal is a multiple of that."""
        if result.status != Status.optimal:
            return None
        if self.fixed_return or level == ONLY_RISK_COUNTS:
            rate = -2 * self.variance_unit
        else:
            rate = level * self.variance_unit if level else self.return_unit
        multipliers = _by_key(self.equalities, result.y) | _by_key(self.inequalities, result.z)
        if self.cones:
            pieces = np.split(result.z_cone / math.sqrt(self.variance_unit), len(self.cones))
            multipliers |= dict(zip(self.cones, pieces, strict=True))

        def price(key: str) -> float:
            return rate * float(multipliers[key][0]) if key in multipliers else 0.0

        mandate, z, z_box = self.mandate, multipliers["G"], result.z_box[: self.assets]
        rows = mandate.linear.inequalities
        return ShadowPrices(
            labels=labels_of(lb=mandate.assets, ub=mandate.assets, h=rows, h_lower=rows, b=mandate.linear.equalities),
            budget=price("budget"),
            target_return=price("target_return") / self.return_unit,
            max_turnover=price("max_turnover"),
            max_leverage=price("max_leverage"),
            max_volatility=price("max_volatility"),
            max_tracking_error=price("max_tracking_error"),
            lb=rate * np.minimum(z_box, 0.0),
            ub=rate * np.maximum(z_box, 0.0),
            h=rate * np.maximum(z, 0.0),
            h_lower=rate * np.minimum(z, 0.0),
            b=rate * multipliers["A"],
        )


def _side(parts: dict[str, Rows], side: str) -> Vector:
    return np.concatenate([np.broadcast_to(getattr(rows, side), rows.matrix.shape[0]) for rows in parts.values()])


def _by_key(parts: dict[str, Rows], values: Vector) -> dict[str, Any]:
    ends = np.cumsum([rows.matrix.shape[0] for rows in parts.values()])
    return dict(zip(parts, np.split(values, ends[:-1]), strict=True))
