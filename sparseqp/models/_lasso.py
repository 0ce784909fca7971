"""The lasso, penalised or constrained, and its path."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp._api import solve
from sparseqp._labels import Axis, labels_of
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._types import Data, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point, solve_in_turn
from sparseqp.models._blocks import blocks, diagonal, identity, zeros
from sparseqp.models._compress import compressed
from sparseqp.models._linear import linear_values, regression_data
from sparseqp.models._names import entries, indexed


@dataclass(frozen=True, kw_only=True, eq=False)
class LassoFit(Answer):
    """The fitted model. Coefficients outside the support are exactly zero."""

    intercept: float
    coefficients: Vector = field(repr=False)

    def predict(self, X: Data) -> Vector:
        """X w + c, for each row of X."""
        return linear_values(X, self.coefficients, self.labels) + self.intercept


def lasso(
    X: Data,
    y: Data,
    *,
    penalty: float | None = None,
    radius: float | None = None,
    fit_intercept: bool = False,
    **settings: Any,
) -> LassoFit:
    """Minimise ½‖X w + c − y‖² + penalty·‖w‖₁, or the first term alone subject to ‖w‖₁ ≤ radius.

    The intercept c is zero unless `fit_intercept`. scikit-learn's `alpha` is `penalty` over the number of samples.
    """
    name = checks.one_of(penalty=penalty, radius=radius)
    (level,) = checks.nonnegative(name, radius if penalty is None else penalty, 1)
    model = Lasso(X, y, constrained=penalty is None, fit_intercept=fit_intercept, compress=True)
    problem = model.problem(level, **model.names())
    return model.fit(problem, solve(problem, **settings))


def lasso_path(
    X: Data, y: Data, *, penalties: Data = None, radii: Data = None, fit_intercept: bool = False, **settings: Any
) -> list[LassoFit]:
    """The `lasso` at each penalty or each radius, in the given order, on one analysis."""
    name = checks.one_of(penalties=penalties, radii=radii)
    levels = checks.nonnegative(name, radii if penalties is None else penalties)
    model = Lasso(X, y, constrained=penalties is None, fit_intercept=fit_intercept, compress=True)
    if not len(levels):
        return []
    solved = solve_in_turn(model.problem(levels[0], **model.names()), map(model.update, levels[1:]), settings)
    return [model.fit(problem, result) for problem, result in solved]


class Lasso:
    """Over (w, t, r, c): minimise ½‖r‖² subject to X w + r + c·1 = y and −t ≤ w ≤ t.

    The level is the price of Σt or, if `constrained`, its limit. With `compress`, a tall [X 1] and y give way to their
    triangular factor.
    """

    def __init__(
        self, X: Data, y: Data, *, constrained: bool = False, fit_intercept: bool = False, compress: bool = False
    ) -> None:
        self.columns = features = Axis()
        X, y = regression_data(X, y, Axis(), features)
        self.labels, self.constrained = labels_of(coefficients=features), constrained
        self.features, self.intercepts = X.shape[1], 1 if fit_intercept else 0
        if fit_intercept:
            ones = np.ones((len(y), 1))
            X = np.hstack([X, ones]) if isinstance(X, np.ndarray) else blocks([[X, ones]])
        table, y, self.offset = compressed(X, y) if compress else (sp.csc_array(X), y, 0.0)
        self.y: Vector = y
        self.X, self.ones, self.samples = table[:, : self.features], table[:, self.features :], len(self.y)
        self.squared_column_norms: Vector = self.X.power(2).sum(axis=0)

    def problem(self, level: float, **names: Data) -> Problem:
        m, p, I = self.samples, self.features, identity(self.features)
        rows: list[list[Any]] = [[I, -I, zeros(p, m + self.intercepts)], [-I, -I, None]]
        if self.constrained:
            rows.append([None, np.ones((1, p)), None])
        P = diagonal(np.r_[np.zeros(2 * p), np.ones(m), np.zeros(self.intercepts)])
        A = blocks([[self.X, zeros(m, p), identity(m), self.ones]])
        data: dict[str, Data] = {"q": np.zeros(A.shape[1]), "h": np.zeros(2 * p)} | self.update(level)
        return Problem(P, G=blocks(rows), A=A, b=self.y, offset=self.offset, **data, **names)

    def names(self) -> dict[str, list[str]]:
        features, rows = entries(self.columns, self.features), range(self.samples)
        variables = indexed("coefficient", features) + indexed("magnitude", features) + indexed("residual", rows)
        return {
            "variable_names": variables + ["intercept"] * self.intercepts,
            "equality_names": indexed("fit", rows),
            "inequality_names": indexed("above", features) + indexed("below", features) + ["radius"] * self.constrained,
        }

    def update(self, level: float) -> dict[str, Data]:
        p = self.features
        if self.constrained:
            return {"h": np.r_[np.zeros(2 * p), level]}
        return {"q": np.r_[np.zeros(p), np.full(p, level), np.zeros(self.samples + self.intercepts)]}

    def fit(self, problem: Problem, result: Result) -> LassoFit:
        p, x = self.features, point(result)
        w, intercept = x[:p].copy(), float(x[-1]) if self.intercepts else 0.0
        if result.status == Status.optimal:
            # An interior point is never exactly sparse. With the others held, the best wⱼ is zero just when
            # |Xⱼᵀr + ‖Xⱼ‖²wⱼ| ≤ λ, and in both forms the multipliers of −tⱼ ≤ wⱼ ≤ tⱼ add up to the penalty λ.
            pull = (
                self.X.T @ (self.y - self.X @ w - self.ones @ x[len(x) - self.intercepts :])
                + self.squared_column_norms * w
            )
            w[np.abs(pull) <= result.z[:p] + result.z[p : 2 * p]] = 0.0
        return LassoFit(problem=problem, result=result, labels=self.labels, coefficients=w, intercept=intercept)
