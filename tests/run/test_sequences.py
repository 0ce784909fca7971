"""What one solve of a `Solver` may and may not take from those before it."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InvalidProblem, Problem, Solver, generators, solve
from tests.support.checks import assert_optimal, residuals
from tests.support.planted import with_solution


def test_settings_for_one_solve_leave_the_solvers_own():
    solver = Solver(problem := with_solution(0, 60).problem)
    assert solver.solve(max_iter=2).status == "iteration_limit"
    loose, tight = solver.solve(False, eps_abs=1e-2, eps_rel=0, polish=False), solver.solve(False, polish=False)
    assert 1e-7 < max(residuals(problem, loose)) <= 1e-2
    assert_optimal(problem, tight)
    assert solver.solve(False, time_limit=1e-9).status == "time_limit"
    assert solver.info.analyses == 1


@pytest.mark.parametrize(("name", "value"), [("presolve", False), ("form", "reduced"), ("kernel", "cholmod")])
def test_a_setting_that_needs_a_new_analysis_is_refused_by_name(name, value):
    with pytest.raises(InvalidProblem, match=f"{name}=.* needs a new analysis"):
        Solver(with_solution(0).problem).solve(**{name: value})


def test_a_mapping_with_the_multipliers_starts_at_the_optimum():
    problem = with_solution(1, 60).problem
    cold = solve(problem)
    warm = solve(problem, warm_start={"x": cold.x, "y": cold.y, "z": cold.z, "z_box": cold.z_box})
    assert_optimal(problem, warm)
    assert warm.iterations == 1
    with pytest.raises(InvalidProblem, match="warm_start does not fit"):
        solve(problem, warm_start={"x": cold.x, "y": [0.0]})


@pytest.mark.parametrize("steps", [1, 2, 3, 5])
def test_a_capped_warm_solve_keeps_near_its_limits(steps, rng):
    problem = generators.FAMILIES["control"](300)
    solver = Solver(problem)
    solver.solve()
    solver.update(q=problem.q + 0.1 * rng.normal(size=len(problem.q)))
    assert residuals(solver.problem, solver.solve(max_iter=steps))[0] < 0.05


@pytest.mark.parametrize("limits", ["bounds", "rows"])
def test_names_that_enter_one_by_one_settle_on_one_analysis(limits, rng):
    n, most = 80, np.r_[np.full(50, 0.1), np.zeros(30)]
    data = {"ub": most} if limits == "bounds" else {"G": sp.eye(n), "h": most}
    solver = Solver(Problem(sp.diags(1 + rng.random(n)), rng.normal(size=n) / 50, A=np.ones(n), b=1, lb=0, **data))
    for entering in range(50, n):
        most[entering], most[entering - 50] = 0.1, 0.0
        solver.update(**{"ub" if limits == "bounds" else "h": most})
        assert_optimal(solver.problem, result := solver.solve())
    assert result.info.analyses <= 3


def test_a_cost_that_jumps_makes_warm_solves_little_longer_than_cold_ones(rng):
    problem = with_solution(2, 150, rank=0.1).problem.replace(lb=-10, ub=10)
    solver, warm, cold = Solver(problem), 0, 0
    solver.solve()
    for _ in range(6):
        solver.update(q=np.abs(problem.q).mean() * rng.normal(size=len(problem.q)))
        warm, cold = warm + solver.solve().iterations, cold + solve(solver.problem).iterations
    assert warm <= 1.6 * cold  # which leaves out the factorizations of a cold start and of polishing


def test_a_second_thread_is_refused_and_the_first_goes_on():
    refusals = []

    def intrude():
        try:
            solver.update(q=-problem.q)
        except RuntimeError as error:
            refusals.append(str(error))

    def callback(_):
        (thread := threading.Thread(target=intrude)).start()
        thread.join()

    solver = Solver(problem := with_solution(0).problem, callback=callback)
    assert_optimal(problem, result := solver.solve())
    assert len(refusals) == result.iterations
    assert "another thread" in refusals[0]
