"""The parts of the iterative kernel, against dense NumPy."""

from itertools import islice
from math import inf

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp._linsolve.iterative.incomplete import IncompleteFactor, symmetric_product
from sparseqp._linsolve.iterative.krylov import conjugate_gradients
from sparseqp._linsolve.iterative.order import order_for, permuted
from sparseqp._linsolve.iterative.preconditioner import Preconditioner
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import OutOfTime, Tally
from tests.support.meshes import laplacian
from tests.support.saddles import csc, random_saddle, signed_diagonal


def quasi_definite(seed, spread=1.0):
    """With the two signs mixed."""
    rng = np.random.default_rng(seed)
    saddle, K = random_saddle(seed, 50, 15, 15, density=0.1)
    diagonal, order = signed_diagonal(rng, saddle, spread), rng.permutation(len(K))
    return (K + np.diag(diagonal))[np.ix_(order, order)], np.sign(diagonal)[order]


def inverse_of(solve, size):
    inverse = np.empty((size, size))
    for unit, row in zip(np.eye(size), inverse, strict=True):
        solve(unit, row)
    return inverse


def factored(K, signs, keep, remember, spare=10_000, least_pivot=0.0):
    factor = IncompleteFactor(csc(sp.tril(K)), signs, 10_000, spare)
    factor.begin(keep, remember, least_pivot)
    assert factor.eliminate(0, 2) and factor.eliminate(2, len(K))
    return factor


def dense_incomplete(K, signs, keep, remember):
    """The same factorization, right-looking."""
    S, L = K.copy(), np.eye(len(K))
    for j in range(len(K)):
        below, column = np.arange(j + 1, len(K)), S[j + 1 :, j].copy()
        size, is_alike = abs(column) / np.sqrt(abs(S[j, j] * S[below, below])), signs[below] == signs[j]
        large, middling = column * (size > keep), column * (is_alike & (size <= keep) & (size > remember))
        dropped = size * (is_alike & (size <= remember))
        S[below, below] *= 1 + dropped
        S[j, j] *= 1 + dropped.sum()
        L[below, j] = large / S[j, j]
        S[j + 1 :, j + 1 :] -= (np.outer(large, large + middling) + np.outer(middling, large)) / S[j, j]
    return L, S.diagonal()


@pytest.mark.parametrize(("keep", "remember"), [(0, 0), (0.03, 0.005), (0.2, 0.2), (0.2, 0), (inf, inf)])
def test_the_factor_is_that_of_its_definition(seed, keep, remember):
    K, signs = quasi_definite(seed)
    factor, (L, pivots) = factored(K, signs, keep, remember), dense_incomplete(K, signs, keep, remember)
    assert_allclose(inverse_of(factor.solve, len(K)) @ (L * pivots) @ L.T, np.eye(len(K)), atol=1e-8)
    assert factor.entries() == np.count_nonzero(L) - len(K)
    assert keep or np.allclose((L * pivots) @ L.T, K)


def test_a_vanishing_pivot_is_raised_in_proportion_to_its_schur_complement():
    K = np.array([[-1e-12, 3, 1], [3, 2, 1], [1, 1, 4]])
    inverse = inverse_of(factored(K, np.sign(K.diagonal()), 0, 0, least_pivot=0.1).solve, 3)
    K[0, 0] = -0.1 * (3**2 / 2 + 1**2 / 4)
    assert_allclose(inverse @ K, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("spare", [0, 30, 10_000])
@pytest.mark.parametrize("keep", [0.01, 0.1, 0.5])
def test_dropping_never_turns_a_pivot(seed, keep, spare):
    K, signs = quasi_definite(seed, spread=3)
    assert (np.sign(dense_incomplete(K, signs, keep, keep / 4)[1]) == signs).all()
    inverse = inverse_of(factored(K, signs, keep, keep / 4, spare).solve, len(K))
    assert (np.linalg.eigvalsh(inverse) > 0).sum() == (signs > 0).sum()


@pytest.mark.parametrize("room", [0, 1, 500, 2000, 6000])
def test_the_preconditioner_fills_its_room_and_no_more(room):
    lower = csc(sp.tril(laplacian(8, 3) @ laplacian(8, 3)))
    preconditioner = Preconditioner(lower, np.ones(lower.rows), room)
    for _ in range(3):
        preconditioner.factor(inf, may_grow=True)
        assert preconditioner._factor.entries() <= room
    assert room <= 500 or preconditioner._factor.entries() > room / 2


@pytest.mark.parametrize("matrix", [laplacian(70, 2), 1 + np.eye(300)], ids=["mesh", "dense"])
def test_a_long_factorization_stops_at_its_deadline(matrix):
    lower = csc(sp.tril(matrix))
    with pytest.raises(OutOfTime):
        Preconditioner(lower, np.ones(lower.rows), 30_000).factor(0.0, may_grow=True)


def test_the_product_in_any_order(seed, rng):
    K = quasi_definite(seed)[0]
    lower, order = csc(sp.tril(K)), rng.permutation(len(K)).astype(np.int32)
    (matrix, sources), vector, image = permuted(lower, order), rng.normal(size=len(K)), np.full(len(K), np.nan)
    symmetric_product(matrix.with_data(lower.data[sources]), vector, image)
    assert_allclose(image, K[np.ix_(order, order)] @ vector, atol=1e-12)


def test_a_mesh_is_swept_in_its_own_order_unless_that_is_shuffled():
    mesh, shuffle = laplacian(40, 2), np.random.default_rng(0).permutation(1600)
    for matrix in (mesh, mesh[shuffle][:, shuffle]):
        lower = csc(sp.tril(matrix))
        order = order_for(lower, np.ones(1600), analyse(lower, "amd", Tally()))
        assert (order is None) == (matrix is mesh)
        order = np.arange(1600) if order is None else order
        rows, columns = matrix[order][:, order].nonzero()
        assert abs(rows - columns).max() <= 40


def test_the_residuals_reported_are_true_and_their_norms_fall(seed, rng):
    K, signs = quasi_definite(seed)
    rhs, weights = rng.normal(size=len(K)), 10 ** rng.uniform(-1, 1, len(K))
    x, norms = rhs.copy(), []
    errors = conjugate_gradients(lambda v, out: np.dot(K, v, out), factored(K, signs, 0.1, 0.02).solve, x, weights)
    for error in islice(errors, 80):
        residual = weights * (K @ x - rhs)
        assert error == pytest.approx(abs(residual).max(), abs=1e-10)
        norms.append(np.linalg.norm(residual))
    assert (np.diff(norms) < 1e-10).all() and norms[-1] < 1e-8
