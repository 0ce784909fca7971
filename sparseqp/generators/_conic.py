"""Families with cones: one long one, and very many small ones of each kind."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones
from sparseqp._types import Sparse
from sparseqp.generators._applied import market
from sparseqp.generators._family import random_source
from sparseqp.models._blocks import block_diagonal, blocks, diagonal, identity, kron, times, zeros

# The limit, as a multiple of the risk of equal holdings: those lie strictly inside it, and a few assets outside.
RISK_ALLOWANCE = 1.1
# The picture is this many overlapping discs, each of a brightness up to 1.
DISCS = 5
# The spread of the noise, and a weight of the variation that flattens it but spares the edges of the discs.
PIXEL_NOISE, SMOOTHING = 0.1, 0.1
# A gradient and its length.
CONE_SIZE = 3
# Each sample has this many, so that a cone has one row much longer than its others.
FEATURES = 20
# The cost of a trade grows with this power of its size, as is found in markets.
IMPACT = 1.5


def risk_limit(size: int, seed: int = 0) -> Problem:
    """The long-only portfolio of greatest return whose standard deviation, under a factor model, is within a limit.

    The variables are the holdings and the exposures, and one cone holds them all.
    """
    mean, risk = market(size, random_source(size, seed))
    loadings = sp.csc_array(risk.loadings)
    assets, factors = loadings.shape
    root = diagonal(np.sqrt(np.r_[risk.specific_variance, np.ones(factors)]))
    equal = np.full(assets, 1 / assets)
    limit = RISK_ALLOWANCE * float(np.linalg.norm(times(root, np.r_[equal, times(loadings.T, equal)])))
    return Problem(
        None,
        np.r_[-mean, np.zeros(factors)],
        A=blocks([[loadings.T, -identity(factors)], [np.ones((1, assets)), None]]),
        b=np.r_[np.zeros(factors), 1.0],
        lb=np.r_[np.zeros(assets), np.full(factors, -np.inf)],
        cones=Cones.norm(root, d=limit),
    )


def denoise(size: int, seed: int = 0) -> Problem:
    """Isotropic total-variation denoising of a square picture: minimise ½‖u − noisy‖² + α Σ‖∇u‖.

    The variables are the pixels, then a bound on the length of the gradient at each that is not in the last row or
    column. Each bound heads a cone of size 3.
    """
    rng = random_source(size, seed)
    side = round(math.sqrt(size / 2) + 0.5)  # side² + (side − 1)² variables
    pixels, cones = side**2, (side - 1) ** 2
    points = np.column_stack(np.divmod(np.arange(pixels), side)) / side
    is_inside = np.linalg.norm(points[:, None] - rng.random((DISCS, 2)), axis=2) < rng.uniform(0.1, 0.4, DISCS)
    noisy = is_inside @ rng.random(DISCS) + rng.normal(0, PIXEL_NOISE, pixels)
    here = identity(side)[:-1, :]
    step = identity(side)[1:, :] - here
    F = blocks([[None, identity(cones)], [kron(step, here), None], [kron(here, step), None]])
    by_cone = np.arange(CONE_SIZE * cones).reshape(CONE_SIZE, cones).T.ravel()
    return Problem(
        block_diagonal(identity(pixels), zeros(cones, cones)),
        np.r_[-noisy, np.full(cones, SMOOTHING)],
        offset=0.5 * float(noisy @ noisy),
        cones=Cones(F[by_cone, :], sizes=CONE_SIZE),
    )


def logistic(size: int, seed: int = 0) -> Problem:
    """Logistic regression with a ridge: minimise ½‖w‖² + Σ log(1 + exp(−marginᵢ)).

    The variables are the weights, each sample's loss t, and a bound p on exp(−t). Two exponential cones say that
    exp(−t) ≤ p and exp(−margin − t) ≤ 1 − p.
    """
    rng, features = random_source(size, seed), min(FEATURES, size // 3)
    samples = (size - features) // 2
    X, one = rng.normal(size=(samples, features)), identity(samples)
    labels = np.sign(times(X, rng.normal(size=features)) + rng.logistic(size=samples))
    u = blocks([[None, -one, zeros(samples, samples)], [sp.csc_array(-labels[:, None] * X), -one, None]])
    w = blocks([[zeros(samples, features + samples), one], [None, -one]])
    g = np.r_[np.tile([0.0, 1, 0], samples), np.tile([0.0, 1, 1], samples)]
    return Problem(
        block_diagonal(identity(features), zeros(2 * samples, 2 * samples)),
        np.r_[np.zeros(features), np.ones(samples), np.zeros(samples)],
        cones=Cones.exponential(_cone_by_cone(u, zeros(*u.shape), w), g),
    )


def impact(size: int, seed: int = 0) -> Problem:
    """Rebalancing from equal holdings under a factor model, where a trade costs its size to the power 3/2.

    The variables are the holdings, the exposures, and a bound on each cost, which heads a power cone.
    """
    rng = random_source(size, seed)
    mean, risk = market(size // 2, rng)
    loadings = sp.csc_array(risk.loadings)
    assets, factors = loadings.shape
    one, no_costs = identity(assets), zeros(assets, assets)
    costs, trades = blocks([[zeros(assets, assets + factors), one]]), blocks([[one, zeros(assets, factors + assets)]])
    return Problem(
        block_diagonal(diagonal(np.r_[risk.specific_variance, np.ones(factors)] / assets), no_costs),
        np.r_[-mean, np.zeros(factors), np.full(assets, np.abs(mean).mean())],
        A=blocks([[loadings.T, -identity(factors), zeros(factors, assets)], [np.ones((1, assets)), None, None]]),
        b=np.r_[np.zeros(factors), assets],
        lb=np.r_[np.zeros(assets), np.full(factors + assets, -np.inf)],
        cones=Cones.power(_cone_by_cone(costs, zeros(*costs.shape), trades), np.tile([0.0, 1, -1], assets), 1 / IMPACT),
    )


def _cone_by_cone(*entries: Sparse) -> Sparse:
    """From the first rows of all cones, then their second rows, and so on."""
    F = blocks([[entry] for entry in entries])
    return F[np.arange(F.shape[0]).reshape(len(entries), -1).T.ravel(), :]
