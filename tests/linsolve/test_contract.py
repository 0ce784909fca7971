"""What every linear solver in the registry must do, and a deliberately inexact one too."""

from math import inf

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp._linsolve.iterative.solver import IterativeSolver
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Budget, Resources, Tally
from sparseqp._linsolve.registry import KERNELS
from sparseqp._linsolve.symbolic import symbolic_factor
from tests.support.inexact import InexactSolver
from tests.support.mpi import marks_of
from tests.support.saddles import csc, random_saddle, signed_diagonal


class ShortOfRoom(IterativeSolver):
    """With all the room that it wants, it would never iterate."""

    def __init__(self, lower, signs, symbolic, resources):
        budget = Budget(nonzeros=0.7 * symbolic.fill.nonzeros)
        super().__init__(lower, signs, symbolic, resources._replace(budget=budget))


SOLVERS = [pytest.param(solver, marks=marks_of(name)) for name, solvers in KERNELS.items() for solver in solvers]
pytestmark = pytest.mark.parametrize("kind", [*SOLVERS, ShortOfRoom, InexactSolver], ids=lambda kind: kind.__name__)


@pytest.fixture
def analysed(kind):
    """Returns a function that gives a solver for K, and K as that solver is given it."""
    opened = []

    def solver_for(K, signs):
        symbolic = analyse(csc(sp.tril(K)), "amd", Tally())
        if not kind.permutes:
            K, signs = K[np.ix_(symbolic.order, symbolic.order)], signs[symbolic.order]
            symbolic = symbolic_factor(csc(sp.tril(K)), np.arange(len(K), dtype=np.int32))
        lower = csc(sp.tril(K))
        lower = lower.with_data(lower.data.copy())
        opened.append(kind(lower, signs, symbolic, Resources(threads=2)))
        return opened[-1], lower, K, signs

    yield solver_for
    for solver in opened:
        solver.close()


def quasi_definite(seed):
    rng = np.random.default_rng(seed)
    saddle, K = random_saddle(seed, *rng.integers(2, 60, 3), density=0.1)
    diagonal = signed_diagonal(rng, saddle)
    return K + np.diag(diagonal), np.sign(diagonal)


@pytest.mark.parametrize("tolerances", [(1e-2, 1e-7), (1e-7, 1e-2), (1e-9, 1e-9)])
def test_it_reaches_the_accuracy_asked_for_on_the_values_of_the_moment(analysed, seed, rng, tolerances):
    solver, lower, K, signs = analysed(*quasi_definite(seed))
    for scale in (1, 3):
        assert solver.factor(inf) and solver.regularized == 0
        for _ in range(2):
            solver.vector[:] = rhs = rng.normal(size=len(K))
            reported = solver.solve(tolerances)
            reached = (abs(scale * K @ solver.vector - rhs) / np.where(signs > 0, *tolerances)).max()
            assert reached <= reported + 0.01 and reported <= 1
        lower.data[:] *= 3


def test_without_tolerances_it_gets_a_few_digits(analysed, seed):
    solver, _, K, _ = analysed(*quasi_definite(seed))
    assert solver.factor(inf)
    solver.vector[:] = 1
    assert solver.solve(None) == 0
    assert_allclose(K @ solver.vector, 1, atol=1e-2)


def test_it_knows_the_inertia_or_declines_the_convexity_test(kind, analysed, seed):
    solver, _, K, _ = analysed(*quasi_definite(seed))
    assert solver.factor(inf)
    values = np.linalg.eigvalsh(K)
    known = ((values > 0).sum(), (values < 0).sum())
    assert solver.inertia() == known or (solver.inertia() is None and "convexity" in kind.declines)


def test_it_never_calls_an_indefinite_matrix_definite_and_recovers(analysed):
    solver, lower, _, _ = analysed(np.array([[1.0, 2], [2, 1]]), np.ones(2))
    assert not solver.factor(inf) or solver.inertia() != (2, 0)
    lower.data[:] = 2, 1, 2
    assert solver.factor(inf)
    solver.vector[:] = 3
    assert solver.solve((1e-9, 1e-9)) <= 1
    assert_allclose(solver.vector, 1, atol=1e-8)


def test_a_matrix_that_is_not_finite_has_no_factor(analysed):
    solver, lower, _, _ = analysed(np.eye(3) + 1, np.ones(3))
    lower.data[0] = np.nan
    assert not solver.factor(inf)


@pytest.mark.parametrize("size", [0, 1])
def test_the_smallest_matrices(analysed, size):
    solver, *_ = analysed(2 * np.eye(size), np.ones(size))
    assert solver.factor(inf)
    solver.vector[:] = 1
    assert solver.solve((1e-12, 1e-12)) <= 1
    assert_allclose(solver.vector, [0.5] * size)


def test_its_cost_grows_with_the_matrix(kind):
    small, large = (
        kind.cost(analyse(csc(sp.eye(n) + sp.eye(n, k=-1) + sp.eye(n, k=-9)), "amd", Tally()).fill) for n in (100, 9000)
    )
    assert all(0 < a < b < inf for a, b in zip(small[:4], large[:4], strict=True))
