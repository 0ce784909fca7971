"""Boosts of rotated cones, and cones that presolve finds forced onto a face."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparseqp import Cones, Problem, certify, solve
from sparseqp._prepare.boosts import Boosts
from tests.support.saddles import csc


def test_a_boost_keeps_the_cone_and_the_inner_product(rng):
    boosts = Boosts(np.array([0, 3], np.int32), np.array([2, 4], np.int32), np.array([8.0, 0.25]))
    F, x, lam = rng.normal(size=(7, 4)), rng.normal(size=4), rng.normal(size=7)
    s, boosted = F @ x, boosts.of(F @ x)
    assert_allclose(boosts.of_matrix(csc(F)).to_scipy() @ x, boosted)
    assert_allclose(boosted[[0, 3]] ** 2 - boosted[[2, 4]] ** 2, s[[0, 3]] ** 2 - s[[2, 4]] ** 2)
    assert boosted @ boosts.of(lam, -1) == pytest.approx(s @ lam)


@pytest.mark.parametrize("y", [1e-4, 1.0, 1e4, 1e6])
def test_a_square_of_any_size_has_its_multipliers_in_the_users_rows(y):
    """Minimise t with y² ≤ t · 1, as the cone (t + 1, t − 1, 2 y)."""
    problem = Problem(None, [1.0], cones=Cones([[1], [1], [0]], [1, -1, 2 * y]))
    result = solve(problem)
    assert result.x[0] == pytest.approx(y * y, rel=1e-6, abs=1e-8)
    assert_allclose(result.z_cone, [(1 + y * y) / 2, (1 - y * y) / 2, -y], rtol=1e-4, atol=1e-6)
    assert certify(problem, result)


@pytest.mark.parametrize("y", [1e7, 1e8, 1e9, 1e12])
def test_a_square_beyond_the_digits_of_its_rows_is_never_called_infeasible(y):
    assert solve(Problem(None, [1.0], cones=Cones([[1], [1], [0]], [1, -1, 2 * y]))).status != "primal_infeasible"


def test_a_cone_that_its_own_constants_force():
    """1 ≥ ‖(1, x₀ − x₁)‖ says x₀ = x₁, and presolve has nothing else to do."""
    result = solve(Problem(np.eye(2), [1, 0], cones=Cones([[0, 0], [0, 0], [1, -1]], [1, 1, 0])))
    assert_allclose(result.x, -0.5, atol=1e-7)
    assert result.iterations < 8


def test_the_root_of_a_variable_fixed_at_zero():
    """Maximise r₀ + r₁ with rₖ² ≤ bₖ, where b = (0, 4) by its bounds."""
    F = np.zeros((6, 4))
    F[[0, 1], 2], F[[3, 4], 3], F[[2, 5], [0, 1]] = 1, 1, 2
    free, cones = [-np.inf, -np.inf], Cones(F, [1, -1, 0, 1, -1, 0], [3, 3])
    result = solve(Problem(None, [-1, -1, 0, 0], lb=[*free, 0, 4], ub=[np.inf, np.inf, 0, 4], cones=cones))
    assert result.status == "optimal"
    assert_allclose(result.x, [0, 2, 0, 4], atol=1e-4)
    assert result.iterations < 20
