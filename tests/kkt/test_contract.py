"""Every form, ordering and kernel keeps one contract."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp import Settings
from sparseqp._kkt import NewtonSystem
from sparseqp._linsolve.cholmod.solver import needs_wide_indices
from sparseqp._linsolve.protocol import Tally
from sparseqp._linsolve.registry import KERNELS
from sparseqp._linsolve.symbolic import Fill
from tests.support.mpi import marks_of
from tests.support.saddles import saddle_of, scattered, signed_diagonal

FORMS = ["auto", "augmented", "reduced", "normal", "normal_primal", "normal_dual"]
SOLVERS = [pytest.param((name, solver), marks=marks_of(name)) for name, own in KERNELS.items() for solver in own]


def structure(kind, rng, n=120):
    P, A, G = np.diag(rng.random(n)), scattered(rng, 50, n, 0.03), scattered(rng, 70, n, 0.03)
    if kind == "coupled":
        F = scattered(rng, 40, n, 0.03)
        P = F.T @ F
    if kind == "dense_row_and_column":
        A[0], G[:, 0], A[:, 0] = 1, 1, 1
    if kind == "rank_deficient":
        P, A[1], A[2] = 0 * P, A[0], 0
    return saddle_of(P, A, G)


def limits_of(nodes, equalities):
    return np.zeros(nodes), np.where(np.arange(nodes) < equalities, 0.0, np.inf)


def assert_solves(system, K, rng):
    diagonal, rhs, solution = signed_diagonal(rng, system.saddle, 3), rng.normal(size=len(K)), np.empty(len(K))
    system.factor(diagonal)
    assert system.solve(rhs, solution, (1e-9, 1e-9)) <= 1
    assert_allclose(K @ solution + diagonal * solution, rhs, atol=2e-9)


@pytest.fixture(params=SOLVERS, ids=lambda pair: pair[1].__name__)
def kernel(request, monkeypatch):
    """The name of a kernel that now stands for one solver alone."""
    name, solver = request.param
    monkeypatch.setitem(KERNELS, name, (solver,))
    return name


@pytest.mark.parametrize("kind", ["diagonal", "coupled", "dense_row_and_column", "rank_deficient"])
@pytest.mark.parametrize("ordering", ["amd", "metis", "natural"])
@pytest.mark.parametrize("form", FORMS)
def test_load_factor_solve(kernel, form, ordering, kind):
    rng, tally = np.random.default_rng(0), Tally()
    saddle, K = structure(kind, rng)
    system = NewtonSystem(saddle, limits_of(len(K), 170), Settings(form=form, ordering=ordering, kernel=kernel), tally)
    assert form == "auto" or system.condensed.form.startswith(form)
    assert (system.condensed.ordering, system.condensed.kernel) == (ordering, kernel)
    assert_solves(system, K, rng)
    assert_solves(system, K, rng)
    system.load(saddle.with_data(3 * saddle.K.data))
    assert_solves(system, 3 * K, rng)
    assert tally.analyses == 1


@pytest.mark.parametrize("form", FORMS)
def test_regularisation_leaves_no_trace_in_a_singular_system(kernel, form):
    rng = np.random.default_rng(1)
    A = sp.random_array((10, 30), density=0.3, random_state=rng).toarray()
    saddle, K = saddle_of(np.diag(np.arange(30) % 2 * 1.0), np.vstack([A, A[:3]]), np.zeros((0, 30)))
    system = NewtonSystem(saddle, limits_of(len(K), len(K)), Settings(form=form, kernel=kernel), Tally())
    rhs, solution = K @ rng.normal(size=len(K)), np.empty(len(K))
    system.factor(np.zeros(len(K)))
    system.solve(rhs, solution, (1e-10, 1e-10))
    assert_allclose(K @ solution, rhs, atol=1e-8)


def test_an_index_is_as_wide_as_the_factor_needs():
    assert not needs_wide_indices(Fill(10**6, 10**7, 5e8, 1e12, *[0] * 5))
    assert needs_wide_indices(Fill(10**6, 10**7, 2e9, 1e13, *[0] * 5))
