import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparseqp._ipm.residuals import dual_residual, products_after


def test_dual_residual(rng):
    (v, w, r), (Px, Ctw, q) = rng.normal(size=(3, 700)), rng.normal(size=(3, 603))
    summary, x, z = dual_residual(v, w, Px, Ctw, q, 0.7, r), v[:603], w[:603]
    assert_allclose(r[:603], Px + 0.7 * q + Ctw + z)
    norms = [np.abs(each).max() for each in (r[:603], np.r_[Px, 0.7 * q, Ctw, z], Ctw + z, Px)]
    assert_allclose(summary, [*norms, x @ r[:603], x @ Px, x @ q])


def test_products_after_a_step(rng):
    s, lam, ds, dlam = rng.normal(size=(4, 603))
    assert products_after(s, lam, ds, dlam, 0.3, 0.6) == pytest.approx((s + 0.3 * ds) @ (lam + 0.6 * dlam))
