import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sparseqp._base import elements
from tests.support.saddles import nodes


def test_arithmetic(rng):
    a, b, width = rng.normal(size=12), rng.normal(size=15), rng.random(15)
    a[3] = np.nan
    assert_array_equal(elements.filled(3, 2.5), [2.5] * 3)
    assert_array_equal(elements.joined(a, a[:0], b), np.r_[a, b])
    assert_array_equal([elements.times(a, b), elements.over(a, b)], [a * b[:12], a / b[:12]])
    elements.divide(divided := a.copy(), b)
    assert_array_equal(divided, a / b[:12])
    assert_array_equal(elements.clipped(a, b, b + width), a.clip(b[:12], (b + width)[:12]))
    assert_array_equal(elements.clipped(None, b, b + width), np.clip(0, b, b + width))
    elements.cap(capped := b.copy(), 0.3)
    assert_array_equal(capped, np.minimum(b, 0.3))


def test_indexing(rng):
    values, where, mask, degrees = (
        rng.normal(size=20),
        nodes(rng.permutation(20)[:9]),
        rng.random(20) < 0.6,
        nodes(rng.integers(0, 3, 20)),
    )
    assert_array_equal(elements.picked(values, where), values[where])
    assert_array_equal(elements.picked(values, where, 4), values[where[:4]])
    assert_array_equal(elements.indices_of(mask), np.flatnonzero(mask))
    assert_array_equal(elements.with_degree(degrees, 1, mask, 4, 17), 4 + np.flatnonzero((mask & (degrees == 1))[4:17]))
    elements.place(target := np.zeros(20), where, values[:5])
    assert_array_equal(target, np.bincount(where[:5], values[:5], 20))


@pytest.mark.parametrize("index", [-1, 3])
def test_an_index_out_of_range_is_refused(index):
    with pytest.raises(IndexError):
        elements.picked(np.zeros(3), nodes(index))
    with pytest.raises(IndexError):
        elements.place(np.zeros(3), nodes(index), np.ones(1))
    with pytest.raises(IndexError):
        elements.entry(np.zeros(3), index)
    with pytest.raises(IndexError):
        elements.part(np.zeros(2), 0, index)


def test_copies_and_views(rng):
    a = rng.normal(size=12)
    assert (elements.empty(3).shape, elements.zeros(2000).any(), elements.entry(a, 5)) == ((3,), False, a[5])
    assert_array_equal(elements.scaled(a, 0.3), 0.3 * a)
    for given in (a, a > 0, nodes(3, 1), a[::2], a.reshape(3, 4)):
        assert_array_equal(copy := elements.copied(given), given, strict=True)
        assert not np.shares_memory(copy, given)
    elements.assign(view := elements.part(b := a.copy(), 2, 5), np.ones(4))
    elements.shift(view, 1.0)
    assert_array_equal(b, np.r_[a[:2], 2, 2, 2, a[5:]])
    assert not elements.part(elements.read_only(b), 0, 3).flags.writeable


def test_what_counts_as_plain():
    a = np.zeros(6)
    others = (a[::2], a.reshape(2, 3), a.astype(">f8"), a.astype(np.float32), np.ma.array(a), [0.0], None)
    assert [elements.is_plain(each) for each in (a, *others)] == [True] + [False] * len(others)
    assert [elements.is_plain_indices(each) for each in (nodes(1), np.ones(1, np.int64))] == [True, False]


def test_marks(rng):
    mask = rng.random(20) < 0.5
    assert_array_equal([elements.marks(2, True), elements.marks(2, False)], [[True] * 2, [False] * 2])
    assert_array_equal(elements.unmarked(mask), ~mask)
    assert elements.count_marks(mask) == mask.sum()
    assert [elements.are_same_marks(mask, other) for other in (mask.copy(), ~mask, mask[:-1])] == [True, False, False]
