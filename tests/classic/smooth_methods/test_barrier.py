import math

import numpy as np
import pytest

from sparseqp import InvalidProblem, Problem, solve
from sparseqp.classic import central_path
from tests.classic.problems import assert_kkt, banded_qcqp, planted


@pytest.mark.parametrize("rank", [None, 0])
def test_the_central_path_bounds_the_error_by_m_over_t(rank):
    problem, _, optimum = planted(3, rank=rank)
    path, m = central_path(problem, t0=0.5, mu=4), 2 * (12 + 8)
    np.testing.assert_allclose([centre.t for centre in path], 0.5 * 4.0 ** np.arange(len(path)))
    for centre in path:
        assert centre.gap == pytest.approx(m / centre.t)
        assert 0 < centre.objective - optimum <= m / centre.t
    assert path[-1].gap < 1e-8 * (1 + abs(optimum)) <= path[-2].gap


def test_multipliers_are_minus_one_over_t_f():
    problem = banded_qcqp(20, 3, seed=0)
    for centre in central_path(problem, eps_abs=1e-4):
        x, t = centre.x, centre.t
        f = np.array([x @ row.P @ x / 2 + row.q @ x - row.upper for row in problem.quadratic_constraints])
        np.testing.assert_allclose(centre.z_quadratic, -1 / (t * f), rtol=1e-4)
        np.testing.assert_allclose(t * centre.z_box, 1 / (problem.ub - x) - 1 / (x - problem.lb), rtol=1e-4, atol=1e-4)


def test_the_path_of_one_bound_is_known():
    for centre in central_path(Problem(None, [2], lb=1), t0=1):
        assert centre.x[0] - 1 == pytest.approx(1 / (2 * centre.t), rel=1e-5)


@pytest.mark.parametrize("mu", [1.05, 2, 20])
def test_newton_steps_stay_within_the_self_concordance_bound(mu):
    problem, m = planted(4, n=6, inequalities=4, equalities=1)[0], 2 * (6 + 4)
    alpha, beta, eps, eps_newton, t0 = 0.1, 0.8, 1e-4, 1e-9, 1.0
    options = {"alpha": alpha, "beta": beta, "eps_newton": eps_newton, "t0": t0, "mu": mu, "eps_abs": eps, "eps_rel": 0}
    centred = central_path(problem, **options | {"eps_abs": 2 * m})[0].x
    path = central_path(problem, x0=centred, **options)
    per_centring = m * (mu - 1 - math.log(mu)) * (20 - 8 * alpha) / (alpha * beta * (1 - 2 * alpha) ** 2)
    per_centring += math.log2(math.log2(1 / eps_newton))
    centrings = 1 + math.ceil(math.log(m / (eps * t0)) / math.log(mu))
    assert (path[0].iterations, len(path)) == (0, centrings)
    assert np.diff([centre.iterations for centre in path]).max() <= per_centring
    assert solve(problem, method="barrier", x0=centred, **options).iterations <= centrings * per_centring


@pytest.mark.parametrize("method", ["barrier", "primal_dual"])
def test_a_direction_that_costs_nothing_does_not_carry_the_iterates_away(method):
    problem = Problem(None, [1, -1, 0], [[-1, 1, 0]], [-1], lb=0)
    result = solve(problem, method=method, presolve=False)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(1)


@pytest.mark.parametrize("method", ["barrier", "primal_dual"])
def test_inequalities_that_are_always_tight(method):
    problem = Problem(np.eye(3), [1, -5, -1], [[1, 1, 0], [0, -1, -1], [-1, 0, 1]], [1, -2, 1])
    result = solve(problem, method=method)
    assert_kkt(problem, result)
    np.testing.assert_allclose(result.x, [-5 / 3, 8 / 3, -2 / 3], atol=1e-7)


def test_an_infeasible_problem_has_no_path():
    with pytest.raises(InvalidProblem, match="primal_infeasible"):
        central_path(Problem(None, [1, 1], [[1, 1]], [-1], lb=0))
