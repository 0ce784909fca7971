"""`certify` on answers that are known to be right or wrong."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from sparseqp import InvalidProblem, Problem, certify, solve
from tests.support.checks import residuals
from tests.support.planted import with_farkas_vector, with_ray, with_solution

# (3, 3) projected on x₀ + x₁ ≤ 3 and x₀ ≤ 1.
SMALL = Problem(np.eye(2), [-3, -3], [[1, 1]], [3], ub=[1, np.inf], offset=2)
EXACT = {"x": [1, 2], "z": [1], "z_box": [1, 0]}


@pytest.mark.parametrize("answer", [EXACT, SimpleNamespace(**EXACT, y=None)])
def test_an_exact_answer_holds(answer):
    c = certify(SMALL, answer)
    assert c
    assert (c.holds, c.objective, c.primal_residual, c.dual_residual, c.gap) == (True, -4.5, 0, 0, 0)


@pytest.mark.parametrize(
    "answer",
    [
        {"x": [3, 3]},  # stationary, but not feasible
        {"x": [1, 2]},  # right, but without its multipliers
        {"x": [0, 0], "z": [3]},  # stationary and feasible, with a multiplier on a slack row
        {"x": [1, 2], "z": [2], "z_box": [0, -1]},  # leans on a bound that is not there
        EXACT | {"x": [np.nan, 2]},
        EXACT | {"z": [np.inf]},
        EXACT | {"status": "primal_infeasible"},
        EXACT | {"status": "dual_infeasible"},
        {"x": [0, 0], "status": "dual_infeasible"},
        {"status": "primal_infeasible"},
    ],
)
def test_a_wrong_answer_does_not(answer):
    verdict = certify(SMALL, answer)
    assert not verdict
    assert verdict.reason


def test_the_tolerance_is_the_callers():
    near = EXACT | {"x": [1, 2 + 1e-5]}
    assert not certify(SMALL, near)
    assert certify(SMALL, near, eps_abs=1e-4, eps_rel=0)
    assert not certify(SMALL, near, eps_abs=1e-6, eps_rel=0)


def test_the_figures_of_a_result_are_not_trusted():
    problem = with_solution(0).problem
    result = solve(problem)
    moved = dataclasses.replace(result, x=result.x + 0.01)
    verdict = certify(problem, moved)
    assert not verdict
    assert (verdict.primal_residual, verdict.dual_residual, verdict.gap) == pytest.approx(residuals(problem, moved))


def test_another_solvers_answer():
    rng = np.random.default_rng(0)
    q, G, h = rng.normal(size=8), rng.normal(size=(12, 8)), rng.random(12)
    out = linprog(q, G, h, bounds=(-1, 1))
    answer = {"x": out.x, "z": -out.ineqlin.marginals, "z_box": -out.lower.marginals - out.upper.marginals}
    assert certify(Problem(None, q, G, h, lb=-1, ub=1), answer)
    assert not certify(Problem(None, -q, G, h, lb=-1, ub=1), answer)


@pytest.mark.parametrize("length", [1e-12, 1, 1e12])
def test_certificates_of_any_length(length):
    infeasible = Problem(None, [0, 0], [[1, 1]], [1], lb=1)
    farkas = {"status": "primal_infeasible", "z": [length], "z_box": [-length, -length]}
    assert certify(infeasible, farkas)
    assert not certify(infeasible.replace(h=2), farkas)
    unbounded, ray = Problem(None, [-1, 0], A=[1, -1], b=0), {"status": "dual_infeasible", "x": [length, length]}
    assert certify(unbounded, ray)
    for change in ({"q": [1, 0]}, {"ub": [np.inf, 1e15]}, {"P": np.diag([1e-14, 0])}, {"A": [1, -1.001]}):
        assert not certify(unbounded.replace(**change), ray)


def test_a_small_residual_alone_is_no_proof():
    """x₀ ≥ 1 and x₁ ≥ 1e10 x₀ can hold, though this vector misses being a proof by only 1e-10."""
    problem = Problem(None, [0, 0], [[1, -1e-10]], [0], lb=[1, -np.inf])
    assert not certify(problem, {"status": "primal_infeasible", "z": [1], "z_box": [-1, 0]})


@pytest.mark.parametrize("seed", range(3))
def test_a_proof_does_not_carry_over_to_a_mended_problem(seed):
    infeasible, unbounded = with_farkas_vector(seed), with_ray(seed)
    regularized = infeasible.replace(h_lower=[*infeasible.h_lower[:-1], -1e3])
    assert not certify(regularized, solve(infeasible))
    assert not certify(unbounded.replace(lb=-100, ub=100), solve(unbounded))


@pytest.mark.parametrize(("answer", "words"), [({"x": [1]}, "x has 1 entries"), (None, "no x"), ([1, 2], "no x")])
def test_an_answer_that_does_not_fit(answer, words):
    with pytest.raises(InvalidProblem, match=words):
        certify(SMALL, answer)


def test_a_conflict_within_the_rounding_of_its_rows_is_no_proof():
    claim = {"status": "primal_infeasible", "y": [1, 0]}
    noisy = Problem(None, [1, 1, 1], A=[[1, 1, 0], [0, 1, 1]], b=[-2e-15, 500], lb=0)
    assert not certify(noisy, claim)
    assert certify(noisy.replace(b=[-1e-6, 500]), claim)
    assert solve(noisy).x == pytest.approx([0, 0, 500], abs=1e-8)
