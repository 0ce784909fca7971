"""Dense data takes the dense route with no setting."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp._linsolve.symbolic import dense_symbolic_factor, is_full, symbolic_factor
from tests.support.checks import assert_optimal, assert_same_bits
from tests.support.saddles import csc, nodes


def dense_problem(n, inequalities, equalities, is_diagonal=False, given_as=np.asarray):
    rng = np.random.default_rng(0)
    F, G, A = (rng.normal(size=(rows, n)) for rows in (n, inequalities, equalities))
    P, x = np.diag(1 + rng.random(n)) if is_diagonal else (F * rng.random(n)) @ F.T / n, rng.normal(size=n)
    P, G, A, h, b = *map(given_as, (P, G, A)), G @ x + rng.random(inequalities), A @ x
    return sparseqp.Problem(P, rng.normal(size=n), G, h, A, b, x - 2, x + 2)


@pytest.mark.parametrize(
    ("shape", "form"),
    [((350, 150, 30), "normal_primal"), ((120, 1500, 0), "normal_primal"), ((900, 150, 30, True), "normal_dual")],
)
def test_a_full_matrix_is_not_ordered_and_the_threads_change_no_bit(shape, form):
    problem = dense_problem(*shape)
    first, *others = (sparseqp.solve(problem, threads=threads) for threads in (1, 2, 5))
    assert_optimal(problem, first)
    assert (first.info.form, first.info.ordering, first.info.kernel) == (form, "natural", "blocked")
    for other in others:
        assert_same_bits(first, other)


@pytest.mark.parametrize("given_as", [np.asfortranarray, sp.csr_array, sp.csc_matrix, sp.coo_array])
def test_the_format_changes_no_bit(given_as):
    assert_same_bits(*(sparseqp.solve(dense_problem(120, 60, 10, given_as=each)) for each in (np.asarray, given_as)))


@pytest.mark.parametrize("settings", [{"ordering": "amd"}, {"ordering": "metis"}, {"kernel": "cholmod"}])
def test_settings_still_hold(settings):
    problem = dense_problem(120, 60, 10)
    result = sparseqp.solve(problem, form="normal_primal", **settings)
    assert_optimal(problem, result)
    assert all(getattr(result.info, name) == value for name, value in settings.items())


def test_the_shape_of_a_full_triangle_is_what_analysis_finds():
    triangle = np.tri(100)
    triangle[90:, 90:] = np.eye(10)
    assert is_full(csc(triangle))
    known, found = dense_symbolic_factor(csc(triangle)), symbolic_factor(csc(triangle), nodes(range(100)))
    assert all(
        np.array_equal(getattr(known, name), getattr(found, name)) for name in ("order", "parent", "counts", "first")
    )
    triangle[95, 0] = 0
    assert not is_full(csc(triangle))


def test_a_large_dense_matrix_that_is_not_convex_is_refused():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(100, 100)))[0]
    with pytest.raises(sparseqp.NonConvexError):
        sparseqp.solve_qp((Q * np.r_[-0.01, np.linspace(1, 2, 99)]) @ Q.T, np.ones(100))
