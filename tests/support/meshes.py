"""Problems on grids, whose factors have heavy fill."""

from functools import reduce

import numpy as np
import scipy.sparse as sp

from sparseqp import Problem


def laplacian(side, dimensions):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(reduce(sp.kronsum, [line] * dimensions))


def planted_on(P, seed=0):
    """A problem with bounds alone, a third of them active, and its optimum."""
    rng = np.random.default_rng(seed)
    is_held, sizes = rng.random(P.shape[0]) < 1 / 3, rng.uniform(0.5, 2, P.shape[0])
    x = np.where(is_held, 0.0, sizes)
    return Problem(P, sizes * is_held - P @ x, lb=0.0), x
