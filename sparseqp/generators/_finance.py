"""Portfolios whose shape is not a bordered diagonal: over many periods, and over dense scenarios."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from sparseqp._problem import Problem
from sparseqp.generators._applied import market
from sparseqp.generators._family import random_source
from sparseqp.models._blocks import blocks, diagonal, identity, kron

# A period has about this many variables for each period in the plan, so that both grow with the size.
WIDTH_PER_PERIOD = 9
# The spread of each period's change in a forecast, and the cost of a trade: alike, so that only some trades pay.
FORECAST_STEP, TRADING_COST = 0.005, 0.005
# The worst share of the scenarios, whose mean loss is the expected shortfall. The usual level of 95%.
TAIL = 0.05
# Each asset adds an entry to every row, so past this many the data would outgrow the other families' by far.
MOST_ASSETS = 100
# Of Student's t, for tails as heavy as those of daily returns.
DEGREES_OF_FREEDOM = 4
# No holding exceeds this many equal shares.
LARGEST_HOLDING = 4.0


def multiperiod(size: int, seed: int = 0) -> Problem:
    """A long-only portfolio planned over many periods, from equal holdings, under a factor model and costs of trading.

    A period's variables are the holdings, purchases, sales and exposures. Periods are chained asset by asset, and
    each has long rows of its own.
    """
    rng = random_source(size, seed)
    periods = max(2, math.isqrt(size // WIDTH_PER_PERIOD))
    # An asset takes three variables and a factor one, while `market` counts them alike. It needs 3 for two assets.
    third = size // (3 * periods)
    mean, risk = market(max(3, third + 2 * math.isqrt(third) // 3), rng)
    loadings = sp.csc_array(risk.loadings)
    assets, factors = loadings.shape
    each, width = identity(assets), 3 * assets + factors
    # Its rows: holdings less net purchases are the last period's holdings; the exposures; the budget.
    within = blocks(
        [
            [each, -each, each, None],
            [loadings.T, None, None, -identity(factors)],
            [np.ones((1, assets)), None, None, None],
        ]
    )
    carried = sp.csc_array((-np.ones(assets), (np.arange(assets), np.arange(assets))), shape=within.shape)
    b = np.zeros((periods, within.shape[0]))
    b[0, :assets], b[:, -1] = 1 / assets, 1.0
    q = np.zeros((periods, width))
    q[:, :assets] = -(mean + rng.normal(0, FORECAST_STEP, (periods, assets)).cumsum(axis=0))
    q[:, assets : 3 * assets] = TRADING_COST
    # As in `portfolio`, aversion grows with the assets to keep a like share of them held.
    curvature = assets / 10 * np.r_[risk.specific_variance, np.zeros(2 * assets), np.ones(factors)]
    return Problem(
        diagonal(np.tile(curvature, periods)),
        q.ravel(),
        A=kron(identity(periods), within) + kron(sp.eye_array(periods, k=-1), carried),
        b=b.ravel(),
        lb=np.tile(np.r_[np.zeros(3 * assets), np.full(factors, -np.inf)], periods),
    )


def shortfall(size: int, seed: int = 0) -> Problem:
    """The long-only portfolio of least expected shortfall: a linear program with a dense row for each scenario.

    The variables are the holdings, the value at risk, and each scenario's loss beyond it.
    """
    rng = random_source(size, seed)
    assets = min(MOST_ASSETS, math.isqrt(size))
    scenarios = size - assets - 1
    # In percent: a move of the whole market, to which each asset has its own exposure, and a move of each asset.
    shocks = rng.standard_t(DEGREES_OF_FREEDOM, (scenarios, 1 + assets))
    returns = shocks[:, :1] * rng.uniform(0.5, 1.5, assets) + shocks[:, 1:] * rng.uniform(1, 3, assets)
    return Problem(
        None,
        np.r_[np.zeros(assets), 1.0, np.full(scenarios, 1 / (TAIL * scenarios))],
        G=blocks([[-returns, -np.ones((scenarios, 1)), -identity(scenarios)]]),
        h=0.0,
        A=np.r_[np.ones(assets), np.zeros(1 + scenarios)],
        b=1.0,
        lb=np.r_[np.zeros(assets), -np.inf, np.zeros(scenarios)],
        ub=np.r_[np.full(assets, LARGEST_HOLDING / assets), np.full(1 + scenarios, np.inf)],
    )
