"""The factor by strips of columns, against dense arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base.threads import Threads
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import OutOfTime, Resources, Tally
from sparseqp._linsolve.strips.solver import StripSolver
from sparseqp._linsolve.symbolic import balanced
from tests.support.saddles import csc, random_saddle, signed_diagonal, solution


def factor_of(K, signs):
    lower = csc(sp.tril(K))
    lower = lower.with_data(lower.data.copy())
    return StripSolver(lower, signs, balanced(lower, analyse(lower, "amd", Tally())), Resources(1)), lower


@pytest.mark.parametrize("density", [0.01, 0.05, 0.5])
@pytest.mark.parametrize("seed", range(6))
def test_it_solves_for_the_values_that_the_triangle_holds(seed, density):
    rng = np.random.default_rng(seed)
    saddle, K = random_saddle(seed, *rng.integers(2, 120, 3), density=density)
    K = K + np.diag(diagonal := signed_diagonal(rng, saddle))
    factor, lower = factor_of(K, np.sign(diagonal))
    for scale in (1, 3):
        assert (factor.factor(np.inf), factor.regularized) == (True, 0)
        rhs = rng.normal(size=len(K))
        assert_allclose(scale * K @ solution(factor, rhs), rhs, atol=1e-9)
        lower.data[:] *= 3


def test_a_pivot_that_cancels_is_regularized_and_one_that_is_not_finite_fails():
    factor, lower = factor_of(np.ones((2, 2)), np.ones(2))
    assert (factor.factor(np.inf), factor.regularized) == (True, 1)
    assert solution(factor, 2).sum() == pytest.approx(2)
    lower.data[0] = np.nan
    assert not factor.factor(np.inf)
    lower.data[:] = 2, 1, 2
    assert (factor.factor(np.inf), factor.regularized) == (True, 0)
    assert_allclose(solution(factor, 3), [1, 1])


def band(rng):
    return sp.diags([1.0] * 3, [1, 2, 5], shape=(7000, 7000))


def grid(rng):
    line = sp.eye(70, k=1)
    return sp.kron(line, sp.eye(70)) + sp.kron(sp.eye(70), line)


def stages(rng):
    return sp.kron(sp.eye(300, k=1), rng.random((7, 7)) < 0.6)


def arrow(rng):
    return sp.bmat([[sp.kron(sp.eye(900), np.tri(5)), rng.random((4500, 6)) < 0.5], [None, sp.eye(6)]])


def forest(rng):
    return sp.block_diag([np.tri(size) for size in rng.integers(1, 12, 900)])


@pytest.mark.parametrize("graph", [band, grid, stages, arrow, forest])
@pytest.mark.parametrize("seed", range(2))
def test_two_branches_solve_alike_on_any_number_of_threads(graph, seed):
    rng = np.random.default_rng(seed)
    upper = sp.triu((edges := graph(rng)) + edges.T, 1, format="csr").astype(float)
    upper.data, signs = rng.normal(size=upper.nnz), rng.choice([-1.0, 1.0], upper.shape[0])
    K = upper + upper.T + sp.diags(signs * (1 + np.ravel(abs(upper + upper.T).sum(axis=0))))
    (factor, _), rhs, solutions = factor_of(K, signs), rng.normal(size=len(signs)), []
    for threads in (1, 2, 3):
        with Threads(threads):
            assert (factor.factor(np.inf), factor.regularized) == (True, 0)
            solutions.append(solution(factor, rhs))
        assert_array_equal(solutions[-1], solutions[0])
    assert_allclose(K @ solutions[0], rhs, atol=1e-10)


def test_a_pivot_is_regularized_where_the_branches_meet():
    """The Laplacian of a path is singular, which shows in its last pivot."""
    steps = sp.eye(8999, 9000) - sp.eye(8999, 9000, k=1)
    factor, _ = factor_of(K := steps.T @ steps, np.ones(9000))
    assert (factor.factor(np.inf), factor.regularized) == (True, 1)
    rhs = K @ np.sin(np.arange(9000))
    assert_allclose(K @ solution(factor, rhs), rhs, atol=1e-9)


@pytest.mark.parametrize("pattern", [band, grid, stages])
def test_pieces_change_no_bit_and_a_deadline_stops_between_them(pattern):
    upper = pattern(rng := np.random.default_rng(0))
    K = sp.csc_array(upper + upper.T + 20 * sp.eye(size := upper.shape[0]))
    whole, _ = factor_of(K, np.ones(size))
    cut, _ = factor_of(K, np.ones(size))
    cut.pieces = 7
    with pytest.raises(OutOfTime):
        cut.factor(0.0)
    rhs = rng.normal(size=size)
    for factor in (whole, cut):
        assert factor.factor(np.inf)
    assert_array_equal(found := solution(cut, rhs), solution(whole, rhs))
    assert_allclose(K @ found, rhs, atol=1e-12)
