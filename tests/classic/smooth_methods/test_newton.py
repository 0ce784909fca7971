import numpy as np
import pytest

from sparseqp import solve
from sparseqp.classic import SmoothProblem, convergence_rate
from tests.classic.problems import assert_kkt, entropy, planted


@pytest.mark.parametrize("stop", ["residual", "decrement"])
def test_a_qp_takes_one_step_and_one_factorization(stop):
    problem, x, _ = planted(0, inequalities=0, bounds=False)
    result = solve(problem, method="newton", stop=stop)
    assert_kkt(problem, result)
    np.testing.assert_allclose(result.x, x, atol=1e-10)
    assert (result.iterations, result.info.analyses, result.info.factorizations) == (1, 1, 1)


def test_dependent_equalities_and_a_singular_hessian():
    problem, _, optimum = planted(1, inequalities=0, bounds=False, rank=4)
    A, b = problem.A.toarray(), problem.b
    problem = problem.replace(A=np.vstack([A, A[0] + A[1]]), b=np.append(b, b[0] + b[1]))
    result = solve(problem, method="newton")
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("stop", ["residual", "decrement"])
def test_entropy_from_an_infeasible_start(stop):
    result = solve(entropy(200), method="newton", stop=stop)
    assert (result.status, result.info.analyses) == ("optimal", 1)
    np.testing.assert_allclose(result.x, 1 / 200, rtol=1e-6)
    assert result.y[0] == pytest.approx(np.log(200) - 1)


def test_the_line_search_saves_a_start_from_which_full_steps_diverge():
    problem = SmoothProblem(
        lambda x: np.sqrt(1 + x @ x), lambda x: x / np.sqrt(1 + x @ x), lambda x: [[(1 + x @ x) ** -1.5]], x0=[5.0]
    )
    result = solve(problem, method="newton", record=True)
    assert result.status == "optimal"
    assert abs(result.x[0]) < 1e-8
    assert result.history[1].step < 1


def test_converges_quadratically():
    problem = SmoothProblem(lambda x: np.sum(np.exp(x) - 2 * x), lambda x: np.exp(x) - 2, lambda x: np.exp(x), x0=[3])
    rate = convergence_rate(solve(problem, method="newton", record=True))
    assert rate.order == pytest.approx(2, abs=0.05)
    assert rate.factor == pytest.approx(0.5, rel=0.2)  # f‴ / 2f″
