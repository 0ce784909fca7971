import numpy as np
import pytest

import sparseqp
from sparseqp import generators
from tests.support.checks import assert_optimal, assert_same_bits
from tests.support.planted import KINDS, with_solution


def test_an_unchanged_active_set_needs_no_factorization():
    solver = sparseqp.Solver(problem := with_solution(0, 40).problem)
    first = solver.solve()
    solver.update(q=problem.q + 1e-3)
    second = solver.solve()
    assert_optimal(solver.problem, second, 1e-12)
    assert (second.iterations, second.info.factorizations) == (1, first.info.factorizations)
    assert second.info.warm_started


@pytest.mark.parametrize("given", ["result", "x"])
def test_a_start_from_the_user(given):
    planted = with_solution(1, 40)
    cold = sparseqp.solve(planted.problem)
    warm = sparseqp.solve(planted.problem, warm_start=cold if given == "result" else list(planted.x))
    assert_optimal(planted.problem, warm)
    assert warm.info.factorizations == 1


@pytest.mark.parametrize("polish", [True, False])
def test_a_sequence_takes_fewer_iterations_than_cold_solves(polish):
    problem = generators.portfolio(1000)
    solver, warm, cold = sparseqp.Solver(problem, polish=polish), 0, 0
    solver.solve()
    for scale in 1.03 ** np.arange(1, 9):
        solver.update(q=scale * problem.q)
        result = solver.solve()
        assert sparseqp.certify(solver.problem, result)
        warm, cold = warm + result.iterations, cold + sparseqp.solve(solver.problem).iterations
    assert warm <= (0.5 if polish else 0.9) * cold


@pytest.mark.parametrize("size", [0, 1, 1e8, 1e200])
@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_start_does_no_harm(kind, size):
    problem = with_solution(2, **KINDS[kind]).problem
    assert_optimal(problem, sparseqp.solve(problem, warm_start=size * np.random.default_rng(0).normal(size=30)))


def test_a_cold_solve_can_be_asked_for():
    solver = sparseqp.Solver(with_solution(3).problem)
    assert_same_bits(solver.solve(), solver.solve(warm_start=False))


@pytest.mark.parametrize("start", [[1.0, 2.0], np.full(30, np.nan), "x"])
def test_an_unfit_start_is_refused(start):
    with pytest.raises(sparseqp.InvalidProblem, match="warm_start"):
        sparseqp.solve(with_solution(3).problem, warm_start=start)
