import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._kernels import sparse
from tests.support.saddles import csc, nodes, scattered


def test_products(rng):
    M, x, y = scattered(rng, 7, 9), rng.normal(size=9), rng.normal(size=7)
    assert_allclose(sparse.multiply(csc(M), x), M @ x)
    assert_allclose(sparse.multiply_transposed(csc(M), y), M.T @ y)


def test_square_matrices(rng):
    M = scattered(rng, 9, 9, 0.4)
    assert sparse.is_symmetric(csc(M + M.T))
    assert not sparse.is_symmetric(csc(M))
    assert not sparse.is_symmetric(csc(M + 2 * M.T))
    diagonal, radius = sparse.diagonal_and_radius(csc(M))
    assert_array_equal(diagonal, np.diag(M))
    assert_allclose(radius, np.abs(M - np.diag(diagonal)).sum(axis=0))


@pytest.mark.parametrize(
    ("indptr", "indices", "sound"),
    [
        ([0, 2, 3], [0, 2, 1], True),
        ([0, 2, 3], [2, 0, 1], False),
        ([0, 2, 3], [1, 1, 1], False),
        ([0, 2, 3], [0, 3, 1], False),
        ([0, 2, 3], [-1, 2, 1], False),
        ([0, 9, 3], [0, 1, 2], False),
        ([0, -1, 3], [0, 1, 2], False),
        ([1, 2, 3], [0, 1, 2], False),
    ],
)
def test_is_canonical(indptr, indices, sound):
    assert sparse.is_canonical(3, nodes(indptr), nodes(indices)) == sound


def test_spread(rng):
    wide = scattered(rng, 7, 9, 0.5)
    narrow = 3 * wide * (rng.random(wide.shape) < 0.5)
    assert_array_equal(csc(wide).with_data(sparse.spread(csc(narrow), csc(wide))).to_scipy().toarray(), narrow)
    assert sparse.spread(csc(wide), csc(narrow)) is None


def test_to_dense(rng):
    M = scattered(rng, 5, 8)
    assert (sparse.to_dense(csc(M)) == M).all()
