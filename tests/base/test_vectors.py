import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sparseqp._base import vectors


@pytest.fixture
def a(rng, seed):
    return rng.normal(size=20 + seed)  # every remainder of the unrolled loops


@pytest.fixture
def b(rng, a):
    return rng.normal(size=len(a))


def test_reductions(a, b):
    assert vectors.largest(a, b) == np.abs([a, b]).max()
    assert vectors.dot(a, b) == pytest.approx(a @ b)
    assert vectors.mean_magnitude(a * (b > 0)) == pytest.approx(np.abs(a[b > 0]).mean())


def test_reductions_of_nothing():
    none = np.empty(0)
    assert vectors.largest(none) == vectors.dot(none, none) == vectors.mean_magnitude(none) == 0


def test_a_nan_anywhere_shows(a, b):
    for i in range(len(a)):
        spoiled = np.where(np.arange(len(a)) == i, np.nan, a)
        assert np.isnan(vectors.largest(spoiled))
        assert np.isnan(vectors.violation(spoiled, b, b))


def test_limits(rng, a, b):
    lower, upper = np.where(rng.random(len(a)) < 0.3, -np.inf, b), np.where(rng.random(len(a)) < 0.3, np.inf, b + 1)
    assert vectors.violation(a, lower, upper) == np.abs(a - np.clip(a, lower, upper)).max()
    assert vectors.first_crossed(lower, upper) == -1
    assert vectors.first_crossed(a, b) == np.flatnonzero(a > b)[0]


def test_a_checked_copy(a):
    copy, top = vectors.checked_copy(a, 1.0)
    assert_array_equal(copy, np.where(np.abs(a) >= 1, a * np.inf, a))
    assert (top, copy.flags.writeable, vectors.checked_copy(a, np.inf)[1]) == (np.inf, False, np.abs(a).max())
    assert np.isnan(vectors.checked_copy(np.r_[a, np.nan, a], 1.0)[1])


def test_updates(a, b):
    out = a.copy()
    vectors.add_scaled(out, 0.3, b)
    assert_array_equal(out, a + 0.3 * b)
    vectors.set_scaled(out, 0.3, b)
    assert_array_equal(out, 0.3 * b)
    vectors.blend(b, out := a.copy(), 0.3)
    assert_array_equal(out, b + 0.3 * (a - b))


def test_unfit_arrays_are_refused(a):
    for unfit in (a.astype(np.float32), np.r_[a, a][::2], list(a)):
        with pytest.raises(TypeError):
            vectors.dot(a, unfit)
    for left, right in ((a, a[:-1]), (a[:-1], a)):
        with pytest.raises(ValueError, match="wrong length"):
            vectors.dot(left, right)
    a.setflags(write=False)
    with pytest.raises(ValueError, match="read-only"):
        vectors.add_scaled(a, 1.0, a)


def test_reductions_over_many_blocks_and_a_wide_range(rng):
    a = rng.normal(size=1003) * 10.0 ** rng.uniform(-300, 300, 1003) * (rng.random(1003) < 0.9)
    assert vectors.largest(a) == np.abs(a).max()
    a[rng.integers(1003)] = np.nan
    assert np.isnan([vectors.largest(a), vectors.largest(np.ones(2), a)]).all()
