import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sparseqp._base import team
from sparseqp._base.products import products, weighted_residual
from sparseqp._base.saddle import stack
from sparseqp._base.vectors import dot, largest
from tests.support.saddles import csc, random_saddle


def test_products(seed, rng):
    saddle, K = random_saddle(seed, density=0.7)
    n, (v, w) = saddle.variables, rng.normal(size=(2, len(K)))
    Px, Ctw = np.empty(n), np.empty(n)
    products(saddle, v, w, Px, Ctw)
    assert_allclose(np.r_[Px, v[n:]], K[:, :n] @ v[:n])
    assert_allclose(Ctw, K[:n, n:] @ w[n:])


def test_a_weighted_residual(seed, rng):
    saddle, K = random_saddle(seed)
    n, (u, d, rhs, out) = saddle.variables, rng.normal(size=(4, len(K)))
    for given, meant in ((rhs, rhs), (None, 0)):
        norms = weighted_residual(saddle, d, u, given, 2, 3, out)
        assert_allclose(out, (meant - K @ u - d * u) * np.where(np.arange(len(K)) < n, 2, 3))
        assert norms == (abs(out[:n]).max(), abs(out[n:]).max())
    rhs[seed] = np.nan
    assert np.isnan(weighted_residual(saddle, d, u, rhs, 2, 3, out)).all()


def test_a_column_of_any_length_sums_only_its_own_entries(rng):
    """The sums read beyond short columns, into neighbours that here meet NaN."""
    lengths, rows = np.repeat(np.arange(40), 2), 100
    A = np.zeros((rows, len(lengths)))
    for j, length in enumerate(lengths):
        A[1 + rng.choice(rows - 1, length, replace=False), j] = rng.normal(size=length)
    A[0, ::2] = 1
    saddle, w = stack(csc(np.zeros((80, 80))), csc(A)), np.r_[np.zeros(80), np.nan, rng.normal(size=rows - 1)]
    products(saddle, np.zeros(len(w)), w, np.empty(80), Ctw := np.empty(80))
    assert np.isnan(Ctw[::2]).all()
    assert_allclose(Ctw[1::2], w[81:] @ A[1:, 1::2], atol=1e-13)


def test_long_loops_give_the_same_bits_on_any_threads(rng):
    n = 100_001
    A = sp.vstack([sp.eye(n - 1, n) - 2 * sp.eye(n - 1, n, k=1), np.ones((1, n))])
    saddle, (u, d, rhs) = stack(csc(sp.eye(n)), csc(A)), rng.normal(size=(3, 2 * n))
    found = []
    for threads in (1, 2, 5):
        before, out = team.set_thread_limit(threads), np.empty(2 * n)
        found.append((weighted_residual(saddle, d, u, rhs, 1, 1, out), out.tobytes(), dot(u, d), largest(u)))
        team.set_thread_limit(before)
    assert found[0] == found[1] == found[2]
    assert_allclose(out, rhs - saddle.K.to_scipy() @ u - d * u, atol=1e-9)
    assert found[0][2:] == pytest.approx((u @ d, abs(u).max()))
