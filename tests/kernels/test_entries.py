from fractions import Fraction

import numpy as np
import pytest

from sparseqp._kernels import entries
from tests.support.saddles import csc, scattered


def test_products_and_their_terms(rng):
    M, x, w = scattered(rng, 6, 9), rng.normal(size=9), rng.normal(size=6)
    sums = [np.ones(size) for size in (6, 9, 6, 9)]
    entries.add_products(csc(M), x, w, *sums)
    for found, expected in zip(sums, (M @ x, M.T @ w, abs(M) @ abs(x), abs(M.T) @ abs(w)), strict=True):
        assert found == pytest.approx(1 + expected)
    entries.term_sizes(csc(M), w, sums[1])
    assert sums[1] == pytest.approx(abs(M.T) @ abs(w))


def test_margins(rng):
    M, tolerances, margins = scattered(rng, 6, 9), rng.random(9), np.full(6, np.inf)
    entries.narrow_margins(csc(M), tolerances, margins)
    with np.errstate(divide="ignore"):
        assert margins == pytest.approx((tolerances / abs(M)).min(axis=1))


def test_the_worst_entries(rng):
    v, w, (floors, rounding, margins) = rng.normal(size=30), rng.normal(size=30), rng.random((3, 30)) / 10
    lower, upper = np.where(rng.random(30) < 0.3, -np.inf, -1.0), np.where(rng.random(30) < 0.3, np.inf, 1.0)
    assert entries.worst_ratio(v, floors) == (max(abs(v) / floors), np.argmax(abs(v) / floors))
    outside = np.maximum(np.maximum(lower - v, v - upper), 0) / (floors + rounding)
    s, lam = (np.where(w > 0, upper - v, v - lower) - rounding) / floors, abs(w) / margins
    pairs = np.minimum(np.minimum(s, lam), 0.01 * s * lam)
    violation, pair = entries.worst_limits(v, w, lower, upper, floors, rounding, margins, 0.01)
    assert (*violation, *pair) == pytest.approx((outside.max(), outside.argmax(), pairs.max(), pairs.argmax()))


def test_a_sum_that_cancels_is_exact(rng):
    M, x = scattered(rng, 8, 8, 0.6), 1e6 * rng.normal(size=8)
    q, exact = -M.T @ x, np.vectorize(Fraction, otypes=[object])
    expected = exact(x) @ exact(M) @ exact(x) + exact(q) @ exact(x)
    assert entries.accurate_sum(csc(M), x, [(q, x)]) == pytest.approx(float(expected), rel=1e-10)
