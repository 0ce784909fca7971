"""CHOLMOD's analysis, called directly, beside the same through scikit-sparse and beside a dense factor."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from sparseqp._linsolve import ordering as ordering_module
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


def with_hubs(others, hub_of):
    """The lower triangle of `others`, after one node for each group that is joined to all its members."""
    members = sp.csc_array((np.ones(len(hub_of)), (np.arange(len(hub_of)), hub_of)))
    return csc(sp.block_array([[sp.eye_array(members.shape[1]), None], [members, others]]))


@pytest.mark.parametrize("is_direct", [True, False])
def test_quasi_dense_nodes_come_last_and_amd_never_sees_their_entries(monkeypatch, is_direct):
    if not is_direct:
        monkeypatch.setattr("sparseqp._linsolve.cholmod.native.IS_CHECKED", False)
    seen, tree = [], ordering_module._tree
    monkeypatch.setattr(ordering_module, "_tree", lambda lower, *rest: seen.append(lower) or tree(lower, *rest))
    lower = with_hubs(sp.eye_array(20_000), np.arange(20_000) % 20)
    shape = analyse(lower, "amd", Tally())
    assert [len(each.indices) for each in seen] == [lower.rows]
    assert_array_equal(np.sort(shape.order), np.arange(lower.rows))
    assert shape.fill.nonzeros == len(lower.indices)  # stars have no fill if their centres are last


def test_quasi_dense_nodes_stay_with_amd_where_putting_them_last_would_fill():
    # Each hub spans one stretch of a chain. Were all last, the chain would drag every hub that it has passed along.
    chain = sp.eye_array(40_000) + sp.eye_array(40_000, k=-1)
    lower = with_hubs(chain, np.arange(40_000) // 1600)
    assert analyse(lower, "amd", Tally()).fill.nonzeros < 1.1 * len(lower.indices)
