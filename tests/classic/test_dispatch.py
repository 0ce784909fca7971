"""What all methods have in common."""

import subprocess
import sys

import numpy as np
import pytest

import sparseqp
from sparseqp import Interrupted, InvalidProblem, NonConvexError, Problem, QuadraticConstraint, solve
from tests.classic.problems import assert_kkt, entropy, planted

GENERAL = ("barrier", "primal_dual", "active_set", "ellipsoid")
ALL = (*GENERAL, "newton", "cg", "gradient")


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("rank", [None, 3, 0])
@pytest.mark.parametrize("seed", range(3))
def test_reaches_the_planted_optimum(method, rank, seed):
    problem, _, optimum = planted(seed, n=8, rank=rank)
    result = solve(problem, method=method)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(optimum, abs=1e-6)
    assert result.info.method == method


@pytest.mark.parametrize("method", ALL)
def test_solves_an_unconstrained_problem_and_records_each_iterate(method):
    problem, x, _ = planted(0, n=4, equalities=0, inequalities=0, bounds=False)
    result = solve(problem, method=method, record=True)
    np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert [iterate.number for iterate in result.history] == list(range(result.iterations + 1))


@pytest.mark.parametrize("method", ALL)
def test_fixed_variables_and_a_maximised_objective(method):
    problem = Problem([[2, 1], [1, 2]], [-4, 0], lb=[-np.inf, 2], ub=[np.inf, 2], offset=1, negated=True)
    result = solve(problem, method=method)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(-4)


@pytest.mark.parametrize("method", GENERAL)
def test_proves_infeasibility(method):
    problem = Problem(np.eye(3), np.ones(3), [[1, 1, 0], [0, -1, -1], [-1, 0, 1]], [1, -3, 1])
    result = solve(problem, method=method)
    assert result.status == "primal_infeasible"
    np.testing.assert_allclose(problem.G.T @ result.z, 0, atol=1e-7)
    assert result.z.min() >= 0
    assert problem.h @ result.z == pytest.approx(-1)


@pytest.mark.parametrize("method", [*GENERAL, "newton", "cg"])
def test_proves_that_equalities_contradict(method):
    problem = Problem(np.eye(3), np.ones(3), A=[[1, 1, 0], [0, 1, 1], [1, 2, 1]], b=[1, 1, 3])
    result = solve(problem, method=method)
    assert result.status == "primal_infeasible"
    np.testing.assert_allclose(problem.A.T @ result.y, 0, atol=1e-7)
    assert problem.b @ result.y == pytest.approx(-1)


@pytest.mark.parametrize("method", ALL)
def test_proves_unboundedness(method):
    result = solve(Problem(np.diag([1.0, 0.0]), [1, -2]), method=method)
    assert result.status == "dual_infeasible"
    np.testing.assert_allclose(result.x, [0, 0.5], atol=1e-7)


@pytest.mark.parametrize("method", GENERAL)
def test_proves_unboundedness_between_constraints(method):
    problem = Problem(None, [-1, -1], [[1, -2], [-2, 1]], [1, 1], lb=0)
    result = solve(problem, method=method)
    assert result.status == "dual_infeasible"
    assert (problem.G @ result.x <= 1e-7).all()
    assert problem.q @ result.x == pytest.approx(-1)


@pytest.mark.parametrize("method", [*GENERAL, "gradient"])
def test_crossed_bounds_are_infeasible(method):
    result = solve(Problem(np.eye(2), [0, 0], lb=[0, 2], ub=[1, 1]), method=method)
    assert result.status == "primal_infeasible"
    assert "variable 1" in result.message


@pytest.mark.parametrize("method", GENERAL)
def test_limits_and_callbacks_end_the_run(method):
    problem = planted(1)[0]
    limited = solve(problem, method=method, max_iter=2)
    assert (limited.status, limited.iterations) == ("iteration_limit", 2)
    assert solve(problem, method=method, time_limit=0).status == "time_limit"
    stopped = solve(problem, method=method, callback=lambda iterate: iterate.number == 3)
    assert (stopped.status, stopped.iterations) == ("interrupted", 3)


def test_ctrl_c_keeps_the_best_iterate():
    def press(iterate):
        if iterate.number == 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve(planted(1)[0], method="barrier", callback=press)
    assert caught.value.result.iterations == 2


@pytest.mark.parametrize("method", GENERAL[:3])
def test_an_unreachable_tolerance_is_not_claimed(method):
    problem, _, optimum = planted(2)
    result = solve(problem, method=method, eps_abs=1e-30, eps_rel=0)
    assert result.status == "stalled"
    assert result.objective == pytest.approx(optimum, abs=1e-6)


BALL = Problem(None, [1, 1], quadratic_constraints=[QuadraticConstraint(np.eye(2), None, 1)])


@pytest.mark.parametrize(
    ("problem", "keywords", "words"),
    [
        (planted(0)[0], {"method": "newton"}, "inequality rows and bounds; these do: ipm, barrier"),
        (planted(0)[0], {"method": "gradient"}, "inequality rows and equality rows"),
        (planted(0)[0], {"method": "cg"}, "cg does not apply"),
        (BALL, {"method": "active_set"}, "nonlinear constraints"),
        (entropy(3), {"method": "cg"}, "callbacks; these do: newton"),
        (Problem(None, np.ones(51), lb=0), {"method": "ellipsoid"}, "more than 50 variables"),
        (BALL, {"method": "barrier", "mu": 1}, "mu=1 makes no sense"),
        (BALL, {"method": "barrier", "t_0": 1}, "did you mean 't0'"),
        (BALL, {"method": "primal_dual", "radius": 1}, "unknown setting 'radius' for primal_dual"),
        (BALL, {"method": "barrier", "x0": [1, 2, 3]}, "x0 has 3 entries"),
        ("a string", {"method": "barrier"}, "not str"),
    ],
)
def test_refusals_say_why(problem, keywords, words):
    with pytest.raises(InvalidProblem, match=words):
        solve(problem, **keywords)


def test_refuses_a_constraint_that_is_not_convex():
    with pytest.raises(NonConvexError, match=r"quadratic_constraints\[0\]"):
        solve(BALL.replace(quadratic_constraints=[QuadraticConstraint(-np.eye(2), None, 1)]))


def test_the_default_method_does_not_load_these():
    script = "import sys, sparseqp; sparseqp.solve_qp([[1]], [1]); print('sparseqp.classic' in sys.modules)"
    root = sparseqp.__path__[0] + "/.."
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).strip() == "False"
