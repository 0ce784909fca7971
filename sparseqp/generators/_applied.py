"""Families that feed random data to the models."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import expm

from sparseqp._problem import Problem
from sparseqp._types import Sparse, Vector
from sparseqp.generators._family import by_rows, random_source
from sparseqp.models._blocks import times
from sparseqp.models._lasso import Lasso
from sparseqp.models._mean_variance import MeanVariance
from sparseqp.models._risk import FactorModel, stated_risk
from sparseqp.models._svm import svm_problem
from sparseqp.models._tracking import TrackingController

# Nonzeros in a row of a data matrix: a sample's features, or an asset's factors.
ROW_ENTRIES = 8
# Commercial risk models have about this many factors, however many assets they cover.
MOST_FACTORS = 100
# The plant of `control`: masses in a chain of springs, every second one driven, sampled about six times a period.
MASSES, DAMPING, SAMPLING_TIME = 4, 0.2, 0.5
# Tight enough that the reference cannot be followed without meeting both.
FORCE_LIMIT, RATE_LIMIT = 1.0, 0.25


def portfolio(size: int, seed: int = 0) -> Problem:
    """A long-only Markowitz portfolio under a sparse factor model: a diagonal bordered by long rows."""
    mean, factor_model = market(size, random_source(size, seed))
    # Diversification shrinks the variance, so aversion grows with the size to keep a like share of assets held.
    return MeanVariance(mean, stated_risk(factor_model, len(mean))).problem(size / 10)


def lasso(size: int, seed: int = 0) -> Problem:
    """The lasso on tall sparse data, of whose features a tenth matter."""
    rng = random_source(size, seed)
    features = _features(size)
    X = _sparse_data(size - 2 * features, features, rng)
    truth = np.where(np.arange(features) % 10 == 0, rng.standard_normal(features), 0.0)
    y = X @ truth + 0.1 * rng.standard_normal(X.shape[0])
    # From ‖Xᵀy‖∞ upwards every coefficient is zero.
    return Lasso(X, y).problem(0.1 * float(np.abs(times(X.T, y)).max()))


def svm(size: int, seed: int = 0) -> Problem:
    """The soft-margin SVM on tall sparse data whose classes overlap."""
    rng = random_source(size, seed)
    features = _features(size)
    X = _sparse_data(size - features - 1, features, rng)
    score = X @ rng.standard_normal(features) + rng.standard_normal(X.shape[0])
    return svm_problem(X, np.where(score > np.median(score), 1.0, -1.0), C=1.0)


def control(size: int, seed: int = 0) -> Problem:
    """A chain of masses that tracks a reference under limits on force and its rate: a long block band."""
    rng = random_source(size, seed)
    controller, horizon = spring_chain(size)
    problem = controller.problem(rng.uniform(-0.5, 0.5, 2 * MASSES), set_points(horizon, rng))
    return problem.replace(variable_names=None, equality_names=None, inequality_names=None)  # they outweigh the data


def market(size: int, rng: np.random.Generator) -> tuple[Vector, FactorModel]:
    """Yearly mean returns and their risk, for about `size` assets and factors together."""
    factors = min(MOST_FACTORS, math.isqrt(size))
    assets = size - factors
    loadings = 0.05 * _sparse_data(assets, factors, rng)
    return rng.normal(0.06, 0.03, assets), FactorModel(loadings, rng.uniform(0.1, 0.4, assets) ** 2)


def spring_chain(size: int) -> tuple[TrackingController, int]:
    """A controller whose problems have about `size` variables, and its horizon."""
    I, O = np.eye(MASSES), np.zeros((MASSES, MASSES))
    stiffness, driven = 2 * I - np.eye(MASSES, k=1) - np.eye(MASSES, k=-1), I[:, ::2]
    n, m = 2 * MASSES, driven.shape[1]
    # Holding the force over a step gives [A B] as the top rows of one matrix exponential.
    flow = np.block([[O, I, 0 * driven], [-stiffness, -DAMPING * I, driven], [np.zeros((m, n + m))]])
    step = expm(SAMPLING_TIME * flow)
    horizon = max(1, round(size / (n + 3 * m)))
    controller = TrackingController(
        step[:n, :n],
        step[:n, n:],
        np.c_[driven.T, 0 * driven.T],
        horizon=horizon,
        input_weight=0.1,
        rate_weight=0.1,
        input_bounds=(-FORCE_LIMIT, FORCE_LIMIT),
        rate_bounds=(-RATE_LIMIT, RATE_LIMIT),
    )
    return controller, horizon


def set_points(steps: int, rng: np.random.Generator) -> Vector:
    """Set points for the driven masses, each held for 25 steps."""
    return np.repeat(rng.uniform(-1.5, 1.5, (steps // 25 + 1, MASSES // 2)), 25, axis=0)[:steps]


def _features(size: int) -> int:
    """The features fill in completely, so about √size of them keep the factor in proportion to the data."""
    return min(2 * math.isqrt(size), size // 4)


def _sparse_data(rows: int, columns: int, rng: np.random.Generator) -> Sparse:
    shape = (rows, min(ROW_ENTRIES, columns))
    return by_rows(rng.integers(columns, size=shape), rng.standard_normal(shape), columns)
