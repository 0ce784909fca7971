"""The ways to state the covariance of returns, brought to one form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf
from scipy.sparse.csgraph import connected_components

from sparseqp._errors import InvalidProblem
from sparseqp._labels import Axis, aligned_table
from sparseqp._types import Data, Sparse, Vector
from sparseqp.models import _checks as checks
from sparseqp.models._blocks import block_diagonal, diagonal, identity, times, zeros
from sparseqp.models._compress import compressed


@dataclass(frozen=True, eq=False)
class FactorModel:
    """The covariance F S Fᵀ + diag(specific_variance), which is never formed.

    `loadings` is F, with a row for each asset; `factor_covariance` is S, the identity by default.
    """

    loadings: Data
    specific_variance: Data
    factor_covariance: Data = None


class Risk(NamedTuple):
    """The covariance `direct` + `loadings` `factor_covariance` `loadings`ᵀ."""

    direct: Sparse
    loadings: Sparse
    factor_covariance: Sparse

    def variance(self, weights: Vector) -> float:
        exposures = times(self.loadings.T, weights)
        return float(weights @ times(self.direct, weights) + exposures @ times(self.factor_covariance, exposures))

    def volatility(self, weights: Vector) -> float:
        return math.sqrt(abs(self.variance(weights)))  # rounding can take a zero variance below zero

    def root(self) -> Sparse:
        """R such that the variance is ‖R (w, f)‖², for the weights w and their exposures f."""
        return block_diagonal(_root(self.direct), _root(self.factor_covariance))

    def typical_variance(self) -> float:
        """The mean variance of one asset, were the factors uncorrelated."""
        from_factors = self.loadings.power(2) @ self.factor_covariance.diagonal()
        return float(np.mean(self.direct.diagonal() + from_factors))


def _root(covariance: Sparse) -> Sparse:
    """R with RᵀR = covariance, which may be singular. Each group of correlated entries gets a dense triangle."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    if not (risky := np.flatnonzero(deviations)).size:
        return zeros(0, len(deviations))
    # Pivoting on correlations judges the rank whatever the units.
    scale = diagonal(1 / deviations[risky])
    correlation = sp.csr_array(scale @ covariance[risky][:, risky] @ scale)
    _, group = connected_components(correlation, directed=False)
    sizes = np.bincount(group)
    columns = [np.flatnonzero(sizes[group] == 1)]
    triangles = [identity(len(columns[0]))]
    for members in np.split(np.argsort(group, kind="stable"), sizes.cumsum()[:-1]):
        if len(members) > 1:
            triangle, pivots, rank, _ = dpstrf(correlation[members][:, members].toarray())
            triangles.append(sp.csc_array(np.triu(triangle[:rank])))
            columns.append(members[pivots - 1])
    return sp.csc_array(block_diagonal(*triangles) @ diagonal(deviations)[risky[np.concatenate(columns)], :])


def aligned_covariance(covariance: Data, assets: Axis) -> Data:
    if not isinstance(covariance, FactorModel):
        return assets.square("covariance", covariance)
    factors = Axis()
    return FactorModel(
        aligned_table("loadings", covariance.loadings, assets, factors),
        assets.vector("specific_variance", covariance.specific_variance),
        factors.square("factor_covariance", covariance.factor_covariance),
    )


def stated_risk(covariance: Data, assets: int | None) -> Risk:
    """`assets` is their number, where a mean has told it."""
    if assets == 0:
        raise InvalidProblem("mean is empty; it needs an entry for each asset")
    if not isinstance(covariance, FactorModel):
        assets = assets or checks.table_as_given("covariance", covariance, "as many rows as columns").shape[0]
        return Risk(checks.quadratic_form("covariance", covariance, assets), zeros(assets, 0), zeros(0, 0))
    loadings = checks.table("loadings", covariance.loadings, "a row for each asset and a column for each factor")
    assets = assets or loadings.shape[0]
    if loadings.shape[0] != assets:
        raise InvalidProblem(f"loadings has shape {loadings.shape}; it needs a row for each of the {assets} assets")
    S, factors = covariance.factor_covariance, loadings.shape[1]
    return Risk(
        diagonal(checks.nonnegative("specific_variance", covariance.specific_variance, assets)),
        loadings,
        identity(factors) if S is None else checks.quadratic_form("factor_covariance", S, factors),
    )


def sample_moments(returns: Data) -> tuple[Vector, Risk]:
    """The covariance is DᵀD / (T − 1) for the deviations D, so each row of D, or of its triangle, is a factor."""
    given = checks.table_as_given("returns", returns, "a row for each period and a column for each asset")
    table = given if isinstance(given, np.ndarray) else given.toarray()
    periods, assets = table.shape
    if periods < 2:
        raise InvalidProblem("returns has one row; a variance needs at least two periods")
    mean = table.mean(axis=0)
    deviations, _, _ = compressed(table - mean, np.zeros(periods))
    weights = diagonal(np.full(deviations.shape[0], 1 / (periods - 1)))
    return mean, Risk(zeros(assets, assets), sp.csc_array(deviations.T), weights)
