"""Problems built around their answer."""

import numpy as np
import pytest

from sparseqp import Problem, certify, solve
from tests.support.checks import assert_farkas, assert_optimal, assert_ray, assert_verdict, residuals
from tests.support.planted import KINDS, with_farkas_vector, with_ray, with_solution

SIZES = [(seed, (10, 30, 30, 120)[seed % 4]) for seed in range(12)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "n"), SIZES)
def test_a_planted_solution_is_found(kind, seed, n):
    planted = with_solution(seed, n, **KINDS[kind])
    result = solve(planted.problem)
    assert_optimal(planted.problem, result)
    assert certify(planted.problem, result)
    assert result.objective == pytest.approx(planted.objective, rel=1e-6, abs=1e-6)
    if planted.is_unique:
        # Without strict complementarity, a gap of ε leaves x uncertain by √ε.
        assert result.x == pytest.approx(planted.x, abs=2e-3 if kind == "degenerate" else 1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("gap", [10, 1e-3])
@pytest.mark.parametrize(("seed", "n"), SIZES[:6])
def test_planted_infeasibility_is_proved(kind, gap, seed, n):
    problem = with_farkas_vector(seed, n, gap=gap, **KINDS[kind])
    result = solve(problem)
    assert_farkas(problem, result)
    assert certify(problem, result)


@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("rank", [0, 0.5, 2])
@pytest.mark.parametrize(("seed", "n"), SIZES[:8])
def test_a_planted_ray_is_found(dependent, rank, seed, n):
    problem = with_ray(seed, n, rank=rank, dependent=dependent)
    result = solve(problem)
    assert_ray(problem, result)
    assert certify(problem, result)


@pytest.mark.parametrize("seed", range(6))
def test_infeasible_with_a_ray_gets_either_proof(seed):
    p = with_ray(seed)
    problem = p.replace(A=np.vstack([p.A.toarray(), p.A.toarray()[:2].sum(axis=0)]), b=[*p.b, p.b[:2].sum() + 1])
    result = solve(problem)
    assert result.status != "optimal"
    assert_verdict(problem, result)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("eps", [1e-3, 1e-9])
def test_an_absolute_tolerance_is_met_on_the_users_data(kind, eps):
    problem = with_solution(1, **KINDS[kind]).problem
    result = solve(problem, eps_abs=eps, eps_rel=0)
    assert result.status == "optimal"
    assert max(residuals(problem, result)) <= eps


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("n", [4, 7, 10])
def test_a_feasible_problem_with_only_large_points_is_solved(curvature, n):
    """x₀ ≥ 1 and each variable at least ten times the last: nearly a Farkas vector, but not one."""
    G = 10 * np.eye(n - 1, n) - np.eye(n - 1, n, 1)
    problem = Problem(curvature * np.eye(n), np.ones(n), G, 0.0, lb=[1] + [-np.inf] * (n - 1))
    result = solve(problem)
    assert result.status == "optimal"
    assert result.x[-1] == pytest.approx(10.0 ** (n - 1), rel=1e-6)


@pytest.mark.parametrize("curvature", [1e-6, 1e-9, 1e-12])
def test_slight_curvature_is_no_ray(curvature):
    result = solve(Problem(np.diag([1, curvature]), [1, -1], [[1, -1]], [3], lb=[-5, 0]))
    assert result.status == "optimal"
    assert result.x[1] == pytest.approx(1 / curvature, rel=1e-4)
