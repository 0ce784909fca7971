"""Least squares under bounds and linear constraints."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparseqp import _inputs as inputs
from sparseqp._api import solve
from sparseqp._problem import Problem
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._answer import Answer, point
from sparseqp.models._blocks import blocks, diagonal, identity, zeros


@dataclass(frozen=True, kw_only=True, eq=False)
class LeastSquaresFit(Answer):
    """`residuals` is y − X w at the `coefficients` w, and `cost` is half its squared norm."""

    cost: float
    coefficients: Vector = field(repr=False)
    residuals: Vector = field(repr=False)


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
    X = checks.samples(X)
    y = inputs.vector("y", y, X.shape[0])
    problem = _with_residuals(Problem(None, np.zeros(X.shape[1]), G, h, A, b, lb, ub, h_lower=h_lower), X, y)
    result = solve(problem, **settings)
    coefficients = point(result)[: X.shape[1]]
    residuals = y - X @ coefficients
    cost = 0.5 * float(residuals @ residuals)
    return LeastSquaresFit(problem=problem, result=result, cost=cost, coefficients=coefficients, residuals=residuals)


def _with_residuals(constraints: Problem, X: Sparse, y: Vector) -> Problem:
    """Over (w, r), minimise ½‖r‖² subject to X w + r = y: XᵀX would fill in, and square the condition number."""
    samples, features = X.shape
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
    )
