"""Small problems of the kinds on which solvers go wrong. Each answer follows from the comment beside it."""

import numpy as np
import pytest

from sparseqp import NonConvexError, Problem, solve
from tests.support.checks import assert_farkas, assert_optimal, assert_ray, assert_verdict

INF = np.inf
pytestmark = pytest.mark.parametrize("presolve", [True, False])

# With a sum fixed at zero, xᵢ = −(qᵢ + y) / pᵢ, and y is the weighted mean that makes the sum vanish.
TINY, SLOPES = np.array([3e-7, 8e-7, 5e-6, 2e-5, 6e-5]), np.array([-0.02, 0.01, -0.035, -0.004, 0.015])
TINY_X = -(SLOPES - np.average(SLOPES, weights=1 / TINY)) / TINY

# name: the data, and x with NaN where it is not unique
SOLVABLE = {
    # The origin is feasible and P is definite.
    "wide_diagonal": (
        {
            "P": np.diag([7, 5e9, 30, 4e9, 800]),
            "q": np.zeros(5),
            "A": [[1, 0, 1, 0, 1], [3.5, 0, -1.5, 0, 2]],
            "b": [0, 0],
            "lb": [-5e4, -0.2, -5e4, -0.2, -INF],
            "ub": [5e4, 0.2, 5e4, 0.2, INF],
        },
        np.zeros(5),
    ),
    # (3, 3, −2) projected on x₀ + x₁ ≤ 2.
    "zero_equality_and_infinite_limits": (
        {"P": np.eye(3), "q": [-3, -3, 2], "G": [[1, 1, 0], [0, 1, 1], [1, 0, -1]], "h": [2, INF, INF]}
        | {"A": np.zeros(3), "b": 0},
        [1, 1, -2],
    ),
    "tiny_hessian": ({"P": np.diag(TINY), "q": SLOPES, "A": np.ones(5), "b": 0, "lb": [0, *[-INF] * 4]}, TINY_X),
    # (60, 200) is one feasible point.
    "no_objective": (
        {"P": np.zeros((2, 2)), "q": [0, 0], "G": [[2, 0.5], [-1, 0], [-0.3, -0.7]], "h": [260, -45, -150], "lb": 0},
        [np.nan, np.nan],
    ),
    "flat_variable_and_empty_row": (
        {"P": np.diag([0, 4]), "q": [0, -6], "G": [[0, 0]], "h": [2], "lb": -7, "ub": 7},
        [np.nan, 1.5],
    ),
    # The free minimum (0, 2) lies on both limits, so their multipliers are zero.
    "no_strict_complementarity": ({"P": np.diag([6, 3]), "q": [0, -6], "A": [1, 1], "b": 2, "lb": 0}, [0, 2]),
    # On the line the minimum is (2.75, 2.25), which x₁ ≤ 1.5 cuts off.
    "zero_at_most_zero": (
        {"P": 2 * np.eye(2), "q": [-0.5, 0.5], "G": [[0, 0], [0, 1], [0, 1], [-1, 0]], "h": [0, 1.5, 4000, 0]}
        | {"A": [-1, -1], "b": -5},
        [3.5, 1.5],
    ),
    # x₂ = 0.1 x₁ − x₀ is free; x₁ stops at 4, and then 2 x₀ − 1 = x₂.
    "free_variable_among_boxed": (
        {"P": np.diag([2, 2, 1]), "q": [-1, -11, 0], "A": [1, -0.1, 1], "b": 0}
        | {"lb": [-0.6, 2.5, -INF], "ub": [0.6, 4, INF]},
        [1.4 / 3, 4, 0.4 - 1.4 / 3],
    ),
    # The second variable is the cheaper way to make 7.
    "range_up_to_1e20": ({"P": None, "q": [5, 3], "G": [[-1, -1], [1, 1]], "h": [-7, 1e20], "lb": 0}, [0, 7]),
    # x₀ = 0 and x₂ ≤ 2 leave the rest of 9 to x₁.
    "zero_rows": (
        {"P": np.eye(3), "q": np.zeros(3), "G": [[0, 0, 0], [0, 0, 1], [0, 0, 0]], "h": [0, 2, 0]}
        | {"A": [[0, 0, 0], [1, 1, 1], [1, 0, 0]], "b": [0, 9, 0]},
        [0, 7, 2],
    ),
    # The penalty |300 x₀ − 20 x₁ − 500| outweighs all else, so x₀ is least and x₁ most.
    "l1_penalty": (
        {"P": np.diag([3.0001, 0, 0, 0]), "q": [-3.0007, 0, 1, 1], "A": [-300, 20, 1, -1], "b": -500}
        | {"lb": [7.8, 1.9, 0, 0], "ub": [8.2, 2.1, INF, INF]},
        [7.8, 2.1, 1798, 0],
    ),
    # q = −P (4, −3).
    "objective_times_1e-10": (
        {"P": 1e-10 * np.array([[5, 2], [2, 3]]), "q": [-14e-10, 1e-10], "lb": -50, "ub": 50},
        [4, -3],
    ),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_solvable(name, presolve):
    data, x = SOLVABLE[name]
    problem, known = Problem(**data), ~np.isnan(x)
    result = solve(problem, presolve=presolve)
    assert_optimal(problem, result)
    assert result.x[known] == pytest.approx(np.array(x)[known], rel=1e-6, abs=1e-6)


def test_unbounded_along_a_flat_variable(presolve):
    problem = Problem(np.diag([0, 3]), [2, 0], lb=[-INF, 1], ub=[0, 25])
    assert_ray(problem, solve(problem, presolve=presolve))


@pytest.mark.parametrize("gap", [2e-4, 2e-6])
def test_infeasible_by_a_small_gap(gap, presolve):
    problem = Problem([[0]], [-2], [[1], [-1]], [3, -3 - gap])
    assert_farkas(problem, solve(problem, presolve=presolve))


def test_infeasible_with_a_ray(presolve):
    problem = Problem(None, [-2, -5], [[0, 1], [0, -1]], [1, -4])
    result = solve(problem, presolve=presolve)
    assert result.status != "optimal"
    assert_verdict(problem, result)


def test_a_saddle_is_refused_though_its_gradient_vanishes(presolve):
    with pytest.raises(NonConvexError, match="convex"):
        solve(Problem([[0, 3], [3, 0]], [0, 0]), presolve=presolve)
