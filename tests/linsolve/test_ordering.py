"""CHOLMOD's analysis, called directly, beside the same through scikit-sparse and beside a dense factor."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Tally
from tests.support.saddles import csc, scattered


def definite(size, density):
    """Its entries off the diagonal have one sign, so none cancels in the factor."""
    links = np.tril(np.abs(scattered(np.random.default_rng(size), size, size, density)), -1)
    links += links.T
    return np.diag(1 + links.sum(axis=0)) - links


@pytest.mark.parametrize("ordering", ["amd", "metis"])
@pytest.mark.parametrize("density", [0.0, 0.02, 0.2])
def test_the_tree_and_the_counts_are_those_of_the_factor(ordering, density):
    matrix = definite(70, density)
    shape = analyse(csc(np.tril(matrix)), ordering, Tally())
    assert_array_equal(np.sort(shape.order), np.arange(70))
    below = np.tril(np.linalg.cholesky(matrix[np.ix_(shape.order, shape.order)]), -1) != 0
    assert_array_equal(shape.counts, 1 + below.sum(axis=0))
    assert_array_equal(shape.parent, np.where(below.any(axis=0), below.argmax(axis=0), -1))


@pytest.mark.parametrize(("size", "density"), [(0, 0.0), (1, 1.0), (300, 0.004), (300, 0.05)])
def test_scikit_sparse_gives_the_same_order(monkeypatch, size, density):
    lower = csc(np.tril(definite(size, density)))
    direct = analyse(lower, "amd", Tally())
    monkeypatch.setattr("sparseqp._linsolve.cholmod.native.IS_CHECKED", False)
    wrapped = analyse(lower, "amd", Tally())
    assert_array_equal([direct.order, direct.parent, direct.counts], [wrapped.order, wrapped.parent, wrapped.counts])


def test_analyses_in_separate_threads_do_not_disturb_each_other():
    line = sp.eye_array(120) + sp.eye_array(120, k=-1)
    lower = csc(sp.kronsum(line, line))
    with ThreadPoolExecutor(4) as pool:
        orders = list(pool.map(lambda _: analyse(lower, "amd", Tally()).order, range(8)))
    assert_array_equal(orders, [analyse(lower, "amd", Tally()).order] * 8)
