"""A linear solver is one class and one line in the registry. An inexact one is right, or says that it cannot be."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseqp
from sparseqp._linsolve.registry import KERNELS
from tests.support import cones
from tests.support.checks import assert_farkas, assert_optimal
from tests.support.inexact import InexactSolver
from tests.support.planted import KINDS, with_farkas_vector, with_solution


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KERNELS, "inexact", (InexactSolver,))


@pytest.mark.parametrize("kind", KINDS)
def test_its_optima_are_right(kind, seed):
    planted = with_solution(seed, **KINDS[kind])
    result = sparseqp.solve(planted.problem, kernel="inexact")
    assert_optimal(planted.problem, result)
    assert (result.info.kernel, result.objective) == ("inexact", pytest.approx(planted.objective, rel=1e-7))


def test_so_are_its_cones_and_certificates(seed):
    conic, infeasible = cones.with_solution(seed)[0], with_farkas_vector(seed)
    cones.assert_conic_optimum(conic, sparseqp.solve(conic, kernel="inexact"))
    assert_farkas(infeasible, sparseqp.solve(infeasible, kernel="inexact"))


def test_its_gradients_agree_with_differences(seed, rng):
    problem, dq = with_solution(seed).problem, rng.normal(size=30)
    solver = sparseqp.Solver(problem, kernel="inexact")
    solver.solve()
    up, down = (sparseqp.solve(problem.replace(q=problem.q + step * dq)).x for step in (1e-5, -1e-5))
    assert_allclose(solver.derivative(q=dq).x, (up - down) / 2e-5, atol=1e-7)
    assert_allclose(solver.adjoint(dq).q, (up - down) / 2e-5, atol=1e-7)


def test_gradients_that_it_cannot_reach_are_refused(monkeypatch):
    solver = sparseqp.Solver(with_solution(0).problem, kernel="inexact")
    assert solver.solve().status == "optimal"
    monkeypatch.setattr(InexactSolver, "limit", 3.0)
    with pytest.raises(sparseqp.InvalidProblem, match="inexact kernel cannot solve"):
        solver.adjoint(np.ones(30))


def test_an_accuracy_that_it_cannot_reach_is_named(monkeypatch):
    monkeypatch.setattr(InexactSolver, "limit", 3.0)
    result = sparseqp.solve(with_solution(0).problem, kernel="inexact", max_iter=10_000)
    assert result.status == "stalled" and "inexact kernel missed the accuracy" in result.message


def test_one_that_declines_active_sets_solves_without_polishing_and_refuses_gradients(monkeypatch):
    monkeypatch.setattr(InexactSolver, "declines", ("active set", "convexity"))
    solver = sparseqp.Solver(problem := with_solution(1).problem, kernel="inexact")
    for _ in range(2):
        assert_optimal(problem, result := solver.solve())
        assert not result.info.polished
    with pytest.raises(sparseqp.InvalidProblem, match="inexact kernel cannot solve"):
        solver.derivative(q=np.ones(30))


def test_convexity_is_still_tested():
    with pytest.raises(sparseqp.NonConvexError):
        sparseqp.solve_qp([[1, 2], [2, 1]], [0, 0], kernel="inexact")


def test_it_is_closed_with_its_solver():
    solver = sparseqp.Solver(with_solution(0).problem, kernel="inexact")
    linear = solver._prepared.system.condensed.solver
    solver.solve()
    assert not linear.is_closed
    del solver
    gc.collect()
    assert linear.is_closed
