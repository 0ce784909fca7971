import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from sparseqp._linsolve.etree import elimination_tree, from_both_ends
from tests.support.saddles import csc, nodes, scattered


def eliminated(pattern, order):
    """The parents and the counts, by eliminating on sets."""
    both = sp.csr_array(pattern + pattern.T)[order][:, order]
    later = [{i for i in both.indices[both.indptr[j] : both.indptr[j + 1]] if i > j} for j in range(len(order))]
    for below in later:
        if below:
            later[min(below)] |= below - {min(below)}
    return [min(below, default=-1) for below in later], [len(below) + 1 for below in later]


def subtree_sizes(parent):
    sizes = np.ones(len(parent), int)
    for j in np.flatnonzero(parent >= 0):
        sizes[parent[j]] += sizes[j]
    return sizes


@pytest.mark.parametrize("density", [0.01, 0.03, 0.08])
def test_the_tree_and_the_counts(rng, density):
    pattern, given = np.tril(scattered(rng, 60, 60, density) != 0) + np.eye(60), nodes(rng.permutation(60))
    lower = csc(pattern)
    order, parent, counts = elimination_tree(lower.indptr, lower.indices, given)
    assert_array_equal([parent, counts], eliminated(pattern, order))
    assert_array_equal(counts[order.argsort()], np.array(eliminated(pattern, given)[1])[given.argsort()])
    for j, size in enumerate(subtree_sizes(parent)):  # the nodes just before a node are its descendants
        assert all(i < parent[i] <= j for i in range(j - size + 1, j))


def test_a_long_path_is_eliminated_from_both_ends_with_no_more_fill(rng):
    n = 6000
    columns = np.r_[np.arange(n - 1), rng.integers(0, n - 9, n)]
    rows = columns + np.r_[np.where(rng.random(n - 1) < 0.7, 1, 0), rng.integers(2, 9, n)]
    rows, columns = np.r_[rows, np.arange(3, n, 3)], np.r_[columns, np.arange(0, n - 3, 3)]
    pattern = sp.coo_array((np.ones(len(rows)), (rows, columns)), shape=(n, n)) + sp.eye(n)
    lower = csc(pattern)
    before = elimination_tree(lower.indptr, lower.indices, nodes(range(n)))
    turned = from_both_ends(lower.indptr, lower.indices, *before)
    assert_array_equal(np.sort(turned), np.arange(n))
    parent, counts = map(np.array, eliminated(pattern, turned))
    assert sum(counts) <= sum(before[2])
    assert (subtree_sizes(before[1]) > 0.6 * n).sum() > n / 10
    assert (subtree_sizes(parent) > 0.6 * n).sum() < 30


def test_a_dense_triangle_has_no_path_to_turn():
    lower = csc(np.tri(400))
    tree = elimination_tree(lower.indptr, lower.indices, nodes(range(400)))
    assert from_both_ends(lower.indptr, lower.indices, *tree) is None
