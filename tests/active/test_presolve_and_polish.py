"""Presolve and polish change the cost and the last digits, never the verdict."""

import itertools

import numpy as np
import pytest

from sparseqp import Problem, Solver, solve
from tests.support.checks import assert_farkas, assert_optimal, assert_ray, multipliers, residuals, stacked
from tests.support.planted import KINDS, with_farkas_vector, with_ray, with_solution

SWITCHES = [{"presolve": a, "polish": b} for a, b in itertools.product([True, False], repeat=2)]


@pytest.mark.parametrize("switches", SWITCHES, ids=str)
@pytest.mark.parametrize("seed", range(20, 24))
def test_every_verdict_with_each_on_and_off(switches, seed):
    for kind in KINDS.values():
        planted = with_solution(seed, **kind)
        result = solve(planted.problem, **switches)
        assert_optimal(planted.problem, result)
        assert result.objective == pytest.approx(planted.objective, rel=1e-6, abs=1e-6)
        assert switches["polish"] or not result.info.polished
        infeasible = with_farkas_vector(seed, **kind)
        assert_farkas(infeasible, solve(infeasible, **switches))
    unbounded = with_ray(seed, dependent=True)
    assert_ray(unbounded, solve(unbounded, **switches))


def test_presolve_shrinks_the_factor():
    problem = with_solution(0, reducible=True).problem
    on, off = (
        Solver(problem, presolve=flag, form="augmented", ordering="amd").info.factor_nonzeros for flag in (True, False)
    )
    assert on < off


@pytest.mark.parametrize("presolve", [True, False])
def test_a_problem_that_presolve_can_finish(presolve):
    problem = Problem(np.diag([2, 0, 1]), [1, -1, 4], [[0, 2, 0]], [6], [[0, 0, 4]], [8], [5, 0, -9], [5, 9, 9])
    result = solve(problem, presolve=presolve)
    assert_optimal(problem, result)
    assert np.r_[result.x, multipliers(result)] == pytest.approx([5, 3, 2, -1.5, 0.5, -11, 0, 0], abs=1e-7)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_polish_meets_active_bounds_exactly_and_zeroes_inactive_multipliers(presolve, seed):
    planted = with_solution(seed)
    problem = planted.problem
    result = solve(problem, presolve=presolve)
    assert result.info.polished
    at_bound = (planted.x == problem.lb) | (planted.x == problem.ub)
    assert np.array_equal(result.x[at_bound], planted.x[at_bound])
    C, lower, upper = stacked(problem)
    is_slack = np.minimum(C @ planted.x - lower, upper - C @ planted.x) > 0.1
    assert not multipliers(result)[is_slack].any()
    assert result.x == pytest.approx(planted.x, abs=1e-9)
    assert result.info.analyses == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_polish_is_kept_only_if_better(kind, seed):
    problem = with_solution(seed, **KINDS[kind]).problem
    on, off = (solve(problem, polish=flag, eps_abs=1e-7, eps_rel=0) for flag in (True, False))
    assert max(residuals(problem, on)) <= max(residuals(problem, off)) + 1e-12  # this check's own rounding
