"""Four kernels behind one face: given a definite matrix and a right-hand side, each returns `factor` and `solve`."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from sksparse import cholmod

from sparseqp._base.machine import usable_cores
from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Resources, Tally
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.supernodal.solver import SupernodalSolver
from sparseqp._linsolve.symbolic import balanced, symbolic_factor
from sparseqp._types import Csc


def definite_matrix(problem):
    """A Aᵀ + I, the pattern of a normal form. It is put in AMD's order here, so that every kernel has the same fill."""
    matrix = sp.csc_array(problem.A @ problem.A.T + sp.eye_array(len(problem.b)))
    order = analyse(_lower(matrix), "amd", Tally()).order
    return matrix[order][:, order]


def _through_contract(kind, matrix, rhs):
    lower = _lower(matrix)
    symbolic = symbolic_factor(lower, np.arange(lower.rows, dtype=np.int32))
    if kind.permutes:
        symbolic = balanced(lower, symbolic)
    solver = kind(lower, np.ones(lower.rows), symbolic, Resources(usable_cores()))

    def solve():
        solver.vector[:] = rhs
        solver.solve(None)
        return solver.vector

    return partial(solver.factor, np.inf), solve


def supernodal(matrix, rhs):
    """The solver has no use for this one, so it is called directly, on the system's BLAS and its threads."""
    if not hasattr(cholmod, "analyze"):
        raise NotImplementedError("written for scikit-sparse 0.4, which asv.conf.json installs")
    lower = sp.csc_matrix(_lower(matrix).to_scipy())
    factor = cholmod.analyze(lower, mode="supernodal", ordering_method="natural")
    return partial(factor.cholesky_inplace, lower), partial(factor.solve_A, rhs)


KERNELS = {
    "blocked": partial(_through_contract, SupernodalSolver),
    "strips": partial(_through_contract, StripSolver),
    "cholmod_simplicial": partial(_through_contract, CholmodSolver),
    "cholmod_supernodal": supernodal,
}


def _lower(matrix):
    lower = sp.tril(matrix, format="csc")
    lower.sort_indices()
    return Csc(lower.shape[0], lower.indptr.astype(np.int32), lower.indices.astype(np.int32), lower.data)
