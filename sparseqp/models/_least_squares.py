"""Least squares under bounds and linear constraints."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp._api import solve
from sparseqp._labels import Axis, labels_of
from sparseqp._problem import Problem
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models._answer import Answer, point
from sparseqp.models._blocks import blocks, diagonal, identity, times, zeros
from sparseqp.models._compress import compressed
from sparseqp.models._linear import LinearLimits, linear_values, regression_data
from sparseqp.models._names import entries, indexed


@dataclass(frozen=True, kw_only=True, eq=False)
class LeastSquaresFit(Answer):
    """`residuals` is y − X w at the `coefficients` w, and `cost` is half its squared norm."""

    cost: float
    coefficients: Vector = field(repr=False)
    residuals: Vector = field(repr=False)

    def predict(self, X: Data) -> Vector:
        """X w, for each row of X."""
        return linear_values(X, self.coefficients, self.labels)


def least_squares(
    X: Data,
    y: Data,
    *,
    G: Data = None,
    h: Data = None,
    h_lower: Data = None,
    A: Data = None,
    b: Data = None,
    lb: Data = None,
    ub: Data = None,
    **settings: Any,
) -> LeastSquaresFit:
    """Minimise ½‖X w − y‖² subject to A w = b, h_lower ≤ G w ≤ h and lb ≤ w ≤ ub."""
    samples, features = Axis(), Axis()
    X, y = regression_data(X, y, samples, features)
    limits = LinearLimits(X.shape[1], features, lb=lb, ub=ub, G=G, h=h, h_lower=h_lower, A=A, b=b)
    problem = _with_residuals(limits, features, *compressed(X, y))
    result = solve(problem, **settings)
    coefficients = point(result)[: X.shape[1]]
    residuals = y - times(X, coefficients)
    return LeastSquaresFit(
        problem=problem,
        result=result,
        labels=labels_of(coefficients=features, residuals=samples),
        cost=0.5 * float(residuals @ residuals),
        coefficients=coefficients,
        residuals=residuals,
    )


def _with_residuals(limits: LinearLimits, columns: Axis, X: Sparse, y: Vector, offset: float) -> Problem:
    """Over (w, r), minimise ½‖r‖² subject to X w + r = y: XᵀX would fill in, and square the condition number."""
    constraints, (samples, features) = limits.problem, X.shape
    free = np.full(samples, np.inf)
    return Problem(
        diagonal(np.r_[np.zeros(features), np.ones(samples)]),
        np.zeros(features + samples),
        G=blocks([[constraints.G, zeros(len(constraints.h), samples)]]),
        h=constraints.h,
        h_lower=constraints.h_lower,
        A=blocks([[constraints.A, None], [X, identity(samples)]]),
        b=np.r_[constraints.b, y],
        lb=np.r_[constraints.lb, -free],
        ub=np.r_[constraints.ub, free],
        offset=offset,
        variable_names=indexed("coefficient", entries(columns, features)) + indexed("residual", range(samples)),
        equality_names=limits.equality_names + indexed("fit", range(samples)),
        inequality_names=limits.inequality_names,
    )
