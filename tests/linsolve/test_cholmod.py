"""`CholmodSolver` keeps one contract on either scikit-sparse."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.protocol import Tally
from sparseqp._types import Csc

pytestmark = pytest.mark.filterwarnings("error")


def factor_of(matrix, signs, wide=False):
    """The factor, and the values that it reads."""
    lower = sp.csc_array(np.tril(matrix))
    values = lower.data.astype(float)
    lower = Csc(len(signs), lower.indptr, lower.indices, values)
    return CholmodSolver(lower, np.array(signs, float), Tally(), wide), values


@pytest.mark.parametrize("wide", [False, True])
def test_it_solves_with_the_values_that_the_triangle_holds_now(wide):
    signs = np.array([1, -1, -1, 1, -1, 1])
    matrix = np.diag(signs * np.arange(2.0, 8.0))
    matrix[0, signs < 0] = matrix[signs < 0, 0] = 1
    factor, values = factor_of(matrix, signs, wide)
    for scale in (1, 2):
        values *= scale
        assert factor.refactor()
        factor.rhs[:] = np.arange(6)
        np.testing.assert_allclose(scale * matrix @ factor.solve(), np.arange(6), atol=1e-14)


@pytest.mark.parametrize("corner", [1.0, 0.5, np.nan])
def test_a_bad_pivot_fails_in_silence_and_the_factor_recovers(corner, capfd):
    factor, values = factor_of([[1, 1], [1, corner]], [1, 1])
    assert not factor.refactor()
    values[-1] = 2
    assert factor.refactor()
    factor.rhs[:] = [2, 3]
    assert factor.solve().tolist() == [1, 1]
    assert capfd.readouterr() == ("", "")


def test_pivots_may_span_any_range():
    factor, _ = factor_of(np.diag([2.0**-600, -(2.0**600)]), [1, -1])
    assert factor.refactor()
    factor.rhs[:] = 1
    assert factor.solve().tolist() == [2.0**600, -(2.0**-600)]


@pytest.mark.parametrize("size", [0, 1])
def test_the_smallest_matrices(size):
    factor, _ = factor_of(2 * np.eye(size), [1] * size)
    assert factor.refactor()
    factor.rhs[:] = 1
    assert factor.solve().tolist() == [0.5] * size
