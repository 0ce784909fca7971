import numpy as np

from sparseqp import solve
from tests.classic.problems import assert_kkt, planted


def test_ends_within_the_dimension_of_the_null_space_and_stays_feasible():
    problem, x, _ = planted(0, n=12, equalities=7, inequalities=0, bounds=False)
    result = solve(problem, method="cg", record=True)
    assert_kkt(problem, result)
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    assert result.iterations <= 12 - 7
    assert result.info.factorizations == 1
    assert max(iterate.primal_residual for iterate in result.history) < 1e-10


def test_a_singular_hessian_with_a_finite_optimum():
    problem, _, optimum = planted(1, n=30, inequalities=0, bounds=False, rank=5)
    result = solve(problem, method="cg")
    assert_kkt(problem, result)
    assert abs(result.objective - optimum) < 1e-6
