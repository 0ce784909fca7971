"""Random saddle matrices, with their dense twins."""

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._base.saddle import stack


def csc(dense):
    return inputs.matrix("M", sp.csc_array(dense))


def scattered(rng, rows, columns, density=0.2):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)


def saddle_of(P, A, G):
    C = np.vstack([A, G])
    return stack(csc(P), csc(A), csc(G)), np.block([[P, C.T], [C, np.zeros((len(C), len(C)))]])


def random_saddle(seed, n=14, equalities=4, inequalities=7, diagonal=False, density=0.2):
    rng = np.random.default_rng(seed)
    F = np.diag(rng.normal(size=n)) if diagonal else scattered(rng, n // 2, n, density)
    return saddle_of(F.T @ F, scattered(rng, equalities, n, density), scattered(rng, inequalities, n, density))


def signed_diagonal(rng, saddle, spread=1.0):
    """Positive at variables and negative at rows, over this many powers of ten each way."""
    signs = np.where(np.arange(saddle.size) < saddle.variables, 1.0, -1.0)
    return signs * 10 ** rng.uniform(-spread, spread, saddle.size)


def nodes(*values):
    return np.array(values, np.int32).ravel()


def solution(solver, rhs):
    """From a linear solver that has been factored."""
    solver.vector[:] = rhs
    solver.solve(None)
    return solver.vector.copy()
