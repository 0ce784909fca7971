import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._cones import orthant


def test_correctors(rng):
    (s, lam), (ds, dlam), r = rng.random((2, 603)), rng.normal(size=(2, 603)), np.empty(603)
    orthant.corrector(s, lam, ds, dlam, 0.5, 0.1, r)
    assert_allclose(r, s * lam + 0.5 * ds * dlam - 0.1)
    trial = (s + 0.3 * ds) * (lam + 0.6 * dlam)
    orthant.recentre(s, lam, ds, dlam, 0.3, 0.6, 0.05, 0.2, r)
    assert_allclose(r, -(lam * ds + s * dlam) - np.maximum(np.clip(trial, 0.05, 0.2) - trial, -0.2))


@pytest.mark.parametrize("weights", [[0.9, 0.6, 0.4, 0.1], [1.0]])
def test_step_limits(rng, weights):
    s, (old, new) = rng.random(603), rng.normal(size=(2, 603))
    for weight, found in zip(weights, orthant.step_limits(s, old, new, np.array(weights)), strict=True):
        falls = -(old + weight * (new - old)) / s
        assert found == pytest.approx((1 / falls.max(), falls.argmax()))
    assert orthant.step_limits(s, abs(old), abs(new), np.array(weights))[0][0] == np.inf


def test_tapia_indicator(rng):
    (s, lam), (ds, dlam) = rng.random((2, 30)), -rng.random((2, 30))
    ratios = ((s - ds) / s) / ((lam - dlam) / lam)
    least = np.maximum(ratios, 1 / ratios).min()
    is_active, is_decided = orthant.tapia_indicator(s, lam, ds, dlam, 0.999 * least)
    assert_array_equal(is_active, ds / s < dlam / lam)
    assert is_decided and not orthant.tapia_indicator(s, lam, ds, dlam, 1.001 * least)[1]
