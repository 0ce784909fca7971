"""The factor by single columns, against dense arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparseqp._factor.cholmod import CholmodFactor
from sparseqp._factor.columns import ColumnFactor
from sparseqp._factor.contract import Tally
from sparseqp._factor.shape import Shape
from tests.support.saddles import csc, random_saddle, signed_diagonal


def factor_of(K, signs):
    lower = csc(np.tril(K))
    lower = lower.with_data(lower.data.copy())
    order = CholmodFactor(lower, signs, "amd", Tally()).order
    return ColumnFactor(lower, signs, order, Shape.of(lower, order), Tally()), lower


@pytest.mark.parametrize("density", [0.01, 0.05, 0.5])
@pytest.mark.parametrize("seed", range(6))
def test_it_solves_for_the_values_that_the_triangle_holds(seed, density):
    rng = np.random.default_rng(seed)
    saddle, K = random_saddle(seed, *rng.integers(2, 120, 3), density=density)
    K = K + np.diag(diagonal := signed_diagonal(rng, saddle))
    factor, lower = factor_of(K, np.sign(diagonal))
    for scale in (1, 3):
        assert (factor.refactor(), factor.mended) == (True, 0)
        factor.rhs[:] = rhs = rng.normal(size=len(K))
        assert_allclose(scale * K @ factor.solve(), rhs, atol=1e-9)
        lower.data[:] *= 3


def test_a_pivot_that_cancels_is_mended_and_one_that_is_not_finite_fails():
    factor, lower = factor_of(np.ones((2, 2)), np.ones(2))
    assert (factor.refactor(), factor.mended) == (True, 1)
    factor.rhs[:] = 2
    assert factor.solve().sum() == pytest.approx(2)
    lower.data[0] = np.nan
    assert not factor.refactor()
    lower.data[:] = 2, 1, 2
    assert (factor.refactor(), factor.mended) == (True, 0)
    factor.rhs[:] = 3
    assert_allclose(factor.solve(), [1, 1])
