"""`CholmodSolver` keeps one contract on either scikit-sparse."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp._linsolve.cholmod.solver import CholmodSolver
from sparseqp._linsolve.protocol import Resources
from sparseqp._linsolve.symbolic import symbolic_factor
from sparseqp._types import Csc
from tests.support.saddles import solution

pytestmark = pytest.mark.filterwarnings("error")


def factor_of(matrix, signs, wide=False):
    """The factor, and the values that it reads."""
    lower = sp.csc_array(np.tril(matrix))
    values = lower.data.astype(float)
    lower = Csc(len(signs), lower.indptr, lower.indices, values)
    symbolic = symbolic_factor(lower, np.arange(len(signs), dtype=np.int32))
    if wide:
        symbolic = symbolic._replace(fill=symbolic.fill._replace(nonzeros=2e9))
    return CholmodSolver(lower, np.array(signs, float), symbolic, Resources(1)), values


@pytest.mark.parametrize("wide", [False, True])
def test_it_solves_with_the_values_that_the_triangle_holds_now(wide):
    signs = np.array([1, -1, -1, 1, -1, 1])
    matrix = np.diag(signs * np.arange(2.0, 8.0))
    matrix[0, signs < 0] = matrix[signs < 0, 0] = 1
    factor, values = factor_of(matrix, signs, wide)
    for scale in (1, 2):
        values *= scale
        assert factor.factor(np.inf)
        np.testing.assert_allclose(scale * matrix @ solution(factor, np.arange(6)), np.arange(6), atol=1e-14)


@pytest.mark.parametrize("corner", [1.0, 0.5, np.nan])
def test_a_bad_pivot_fails_and_the_factor_recovers(corner):
    factor, values = factor_of([[1, 1], [1, corner]], [1, 1])
    assert not factor.factor(np.inf)
    values[-1] = 2
    assert factor.factor(np.inf)
    assert solution(factor, [2, 3]).tolist() == [1, 1]


def test_pivots_may_span_a_wide_range():
    factor, _ = factor_of(np.diag([2.0**-500, -(2.0**500)]), [1, -1])
    assert factor.factor(np.inf)
    assert solution(factor, 1).tolist() == [2.0**500, -(2.0**-500)]
