import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._cones import steps


def test_step_lengths_and_targets(rng):
    (s, lam), (ds, dlam), r = rng.random((2, 603)), rng.normal(size=(2, 603)), np.empty(603)
    ratios = np.where(ds < 0, -s / ds, np.inf)
    assert steps.longest_step(s, ds, 1.0) == (ratios.min(), ratios.argmin())
    assert steps.longest_step(s, np.abs(ds), 2.0) == (2.0, -1)

    trial = (s + 0.3 * ds) * (lam + 0.6 * dlam)
    assert steps.products_after(s, lam, ds, dlam, 0.3, 0.6) == pytest.approx(trial.sum())
    steps.complementarity(s, lam, r)
    assert_array_equal(r, s * lam)
    steps.second_order(s, lam, ds, dlam, 0.5, 0.1, r)
    assert_allclose(r, s * lam + 0.5 * ds * dlam - 0.1)
    expected = -(lam * ds + s * dlam) - np.maximum(np.clip(trial, 0.05, 0.2) - trial, -0.2)
    steps.recentre(s, lam, ds, dlam, 0.3, 0.6, 0.05, 0.2, r)
    assert_allclose(r, expected)


def test_blends(rng):
    s, (old, new), weights = rng.random(603), rng.normal(size=(2, 603)), np.array([0.9, 0.6, 0.4, 0.1])
    for weight, found in zip(weights, steps.longest_blended_steps(s, old, new, weights), strict=True):
        steps.blend(old, blended := new.copy(), weight)
        assert_allclose(blended, old + weight * (new - old))
        assert found == pytest.approx(steps.longest_step(s, blended, 1e9))


def test_dual_residual(rng):
    x, z, Px, Ctw, q, r = rng.normal(size=(6, 603))
    summary = steps.dual_residual(x, z, Px, Ctw, q, 0.7, r)
    assert_allclose(r, Px + 0.7 * q + Ctw + z)
    norms = [np.abs(v).max() for v in (r, np.r_[Px, 0.7 * q, Ctw, z], Ctw + z, Px)]
    assert_allclose(summary, [*norms, x @ r, x @ Px, x @ q])


def test_open_sides(rng):
    lower, upper = np.where(rng.random((2, 30)) < 0.5, [[-np.inf], [np.inf]], 0.0)
    expected = (1.0 * np.isfinite(lower) - np.isfinite(upper)) * (np.arange(30) < 20)
    assert_array_equal(steps.open_sides(lower, upper, 20), expected)
    assert steps.open_sides(np.zeros(3), np.ones(3), 3) is None


def test_is_decided(rng):
    (s, lam), (ds, dlam) = rng.random((2, 30)), -rng.random((2, 30))
    ratios = ((s - ds) / s) / ((lam - dlam) / lam)
    least = np.maximum(ratios, 1 / ratios).min()
    assert steps.is_decided(s, lam, ds, dlam, 0.999 * least)
    assert not steps.is_decided(s, lam, ds, dlam, 1.001 * least)
