import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._base import sparse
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


def assert_same_arrays(found, dense):
    expected = sp.csc_array(dense)
    for array, wanted in zip(found, (expected.indptr, expected.indices, expected.data), strict=True):
        assert_array_equal(array, wanted)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 5), (150, 7)])
def test_from_dense_and_transpose(rng, order, shape):
    M = scattered(rng, *shape, 0.7)
    assert_same_arrays(sparse.from_dense(np.array(M, order=order)), M)
    assert_same_arrays(sparse.transpose(csc(M)), M.T)


def test_symmetrised(rng):
    M = scattered(rng, 9, 9, 0.4)
    near, roots = (M + M.T) * (1 + 1e-9 * rng.random((9, 9))), np.ones(9)
    assert_array_equal(sparse.symmetrised(csc(near), roots, 1e-6, 0.0), csc((near + near.T) / 2).data)
    assert sparse.symmetrised(csc(near), roots, 1e-13, 0.0) is None
    assert sparse.symmetrised(csc(near), roots, 1e-13, 1e-6) is not None
    assert sparse.symmetrised(csc(M), roots, np.inf, 0.0) is None


@pytest.mark.parametrize("gaps", [0.0, 0.01, 0.05, 0.5])
def test_sums_over_runs_of_rows(rng, gaps):
    M, y = scattered(rng, 301, 40, 1 - gaps), rng.normal(size=301)
    M[np.arange(301)[:, None] < 7 * np.arange(40)] = 0
    assert_allclose(sparse.multiply_transposed(csc(M), y), M.T @ y, atol=1e-12)
