"""Families with second-order cones: one long cone, and very many small ones."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._problem import Problem
from sparseqp._rows.cones import Cones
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
