import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sparseqp._kkt.schur.cliques import join_cliques, transposed
from tests.support.saddles import csc, scattered


def pattern(dense):
    return csc(dense)[1:3]


def test_transposed(rng):
    M = scattered(rng, 7, 11)
    for found, expected in zip(transposed(*pattern(M), 7), pattern(M.T), strict=True):
        assert_array_equal(found, expected)


@pytest.mark.parametrize("density", [0.0, 0.05, 0.4])
def test_cliques_are_joined_and_sorted(rng, density):
    own, B, D = (1.0 * (scattered(rng, 40, columns, density) != 0) for columns in (40, 15, 3))
    own, places = np.tril(own, -1), np.cumsum(B.T).reshape(B.T.shape).T - 1
    found = join_cliques(
        pattern(own), pattern(B), pattern(B.T), places[B != 0].astype(np.int32), pattern(D), pattern(D.T)
    )
    for array, expected in zip(found, pattern(np.tril(np.eye(40) + own + B @ B.T + D @ D.T)), strict=True):
        assert_array_equal(array, expected)
