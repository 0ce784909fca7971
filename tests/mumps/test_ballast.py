import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp._linsolve.mumps.ballast import BLOCKS, FLOP_SHARE, with_ballast
from sparseqp._linsolve.mumps.share import Matrix
from tests.support.meshes import laplacian


@pytest.mark.parametrize("flops", [0.0, 1e6, 1e9])
def test_ballast_leaves_the_solution_and_the_order_alone(flops, rng):
    K, x = laplacian(5, 2), rng.normal(size=25)
    lower, places = sp.tril(K, format="coo"), rng.permutation(25).astype(np.int32) + 1
    longer = with_ballast(Matrix(lower.row + 1, lower.col + 1, lower.data, places, K @ x), flops)
    triangle = sp.coo_array((longer.values, (longer.rows - 1, longer.columns - 1))).toarray()
    solution = np.linalg.solve(triangle + np.tril(triangle, -1).T, longer.vector)
    assert_allclose(solution, np.r_[x, np.zeros(len(solution) - 25)], atol=1e-12)
    assert (longer.places[:25] == places).all() and sorted(longer.places) == list(range(1, len(solution) + 1))
    assert longer.rows.dtype == longer.columns.dtype == longer.places.dtype == np.int32


def test_each_block_fills_to_its_share_of_the_flops():
    one = np.ones(1, np.int32)
    longer = with_ballast(Matrix(one, one, np.ones(1), one, np.ones(1)), 1e10)
    heights = np.bincount(longer.columns)
    assert_allclose(heights[heights > 1] ** 3 / 3, np.full(BLOCKS, FLOP_SHARE * 1e10), rtol=0.02)
