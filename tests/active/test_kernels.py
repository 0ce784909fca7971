import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._active import active_set as active

SIZE, N = 60, 25


@pytest.fixture
def limits(rng):
    lower = rng.normal(size=SIZE)
    return lower, lower + (rng.random(SIZE) < 0.8)


def test_holding_and_revising(rng, limits):
    (lower, upper), (v, w), guess = limits, rng.normal(size=(2, SIZE)), rng.integers(-1, 2, SIZE).astype(np.int8)
    cleared = guess * (lower < upper)
    is_held, values = active.held(guess, lower, upper)
    assert_array_equal(
        [guess, is_held, values], [cleared, (cleared != 0) | (lower == upper), np.where(cleared > 0, upper, lower)]
    )
    violated = (1 * (v > upper + 0.1) - (v < lower - 0.1)) * (lower < upper)
    expected = np.where(guess == 0, violated, np.where(guess * w < -0.2, 0, guess))
    revised, changes = active.revised(guess, v, w, lower, upper, 0.1, 0.2)
    assert (revised.tolist(), changes) == (expected.tolist(), (expected != guess).sum())
    kept = w.copy()
    found = active.push_back(guess, v, w, lower, upper, x := v[:N].copy(), kept)
    assert found == (np.abs(v - v.clip(lower, upper)).max(), -(guess * w).min())
    assert_array_equal(x, v.clip(lower, upper)[:N])
    assert_array_equal(kept, w * (guess * w >= 0))
    active.snap(snapped := v.copy(), kept, lower, upper)
    assert_array_equal(snapped, np.select([kept > 0, kept < 0], [upper, lower], v))


def test_the_unknowns(rng):
    is_held, is_variable = rng.random(SIZE) < 0.5, np.arange(SIZE) < N
    is_unknown, (limit, given, step), (x, q, Px, Ctw) = (
        is_held != is_variable,
        rng.normal(size=(3, SIZE)),
        rng.normal(size=(4, N)),
    )
    assert_allclose(
        active.pivots(is_held, N, 0.1, 9.0, 2.0), np.where(is_unknown, 0.1, 9) * np.where(is_variable, 2, -0.5)
    )
    v, w = active.start(is_held, limit, x, given)
    assert_array_equal([v, w], [np.where(is_held, limit, np.pad(x, (0, SIZE - N))), given * is_held])
    v[N:] = rng.normal(size=SIZE - N)
    left = np.r_[-(Px + q + Ctw), (limit - v)[N:]]
    norms = active.residual(is_held, q, limit, v, w, Px, Ctw, 2.0, 1e-6, rhs := np.empty(SIZE))
    sizes = np.abs(np.r_[Px, Ctw, rhs[:N]]).max(), np.abs(np.r_[v, rhs[N:]]).max()
    assert norms == (max(np.abs(rhs[:N]).max() / sizes[0], np.abs(rhs[N:]).max() / sizes[1]), *sizes)
    assert_array_equal([rhs, w], [left * is_unknown, np.where(is_variable, left, given) * is_held])
    expected = [v + step * (is_unknown & is_variable), w + step * (is_unknown & ~is_variable)]
    active.move(is_held, N, step, v, w)
    assert_array_equal([v, w], expected)
