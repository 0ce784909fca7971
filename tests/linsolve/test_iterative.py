"""Whole solves with no complete factor: named, chosen, given up for a factor, and out of memory."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sparseqp
from sparseqp import MemoryLimitError, NonConvexError, Solver, generators, solve
from sparseqp._kkt import auto, condensed, convexity
from sparseqp._linsolve.iterative import solver as iterative
from sparseqp._run.attempts import Run
from tests.support.checks import assert_farkas, assert_optimal, assert_same_bits
from tests.support.meshes import laplacian, planted_on

MESH = laplacian(14, 3)
STIFF = MESH + MESH @ MESH  # not diagonally dominant
PROBLEMS = {
    "bounds": lambda: planted_on(MESH)[0],
    "stiff": lambda: planted_on(STIFF)[0],
    "control": lambda: generators.cont3d(3000),
    "flow": lambda: generators.aug3d(6000),
    "indefinite": lambda: generators.cvxqp(300),
}


@pytest.fixture
def factors(monkeypatch):
    """Whether each linear solver that was set up has a complete factor."""
    seen, build = [], condensed.CondensedSolver.__init__

    def record(self, *arguments):
        build(self, *arguments)
        seen.append(self.is_complete)

    monkeypatch.setattr(condensed.CondensedSolver, "__init__", record)
    return seen


@pytest.fixture
def eager(monkeypatch):
    """`auto` takes small problems for large ones, and iterations for cheap."""
    for module in (auto, convexity):
        monkeypatch.setattr(module, "SLOW_FACTOR", 0.0)
    for name in ("CALL_SECONDS", "NODE_SECONDS", "ENTRY_SECONDS"):
        monkeypatch.setattr(iterative, name, getattr(iterative, name) / 100)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_its_optima_are_right_within_three_times_the_nonzeros(kind, factors):
    result = solve(problem := PROBLEMS[kind](), kernel="iterative")
    assert_optimal(problem, result)
    triangle = (
        sp.tril(problem.P, -1).nnz + problem.A.nnz + problem.G.nnz + sum(map(len, (result.x, result.y, result.z)))
    )
    assert result.info.kernel == "iterative" and result.info.factor_nonzeros <= 3 * triangle
    assert not factors[-1] and (kind == "indefinite" or len(factors) == 1)  # that P has a light factor


def test_a_factor_within_the_budget_is_complete(factors):
    problem, x = planted_on(laplacian(500, 1))
    assert_allclose(solve(problem, kernel="iterative").x, x, atol=1e-9)
    assert factors == [True]


def test_its_bits_do_not_depend_on_threads():
    problem = planted_on(laplacian(28, 3))[0]
    assert_same_bits(*(solve(problem, kernel="iterative", threads=threads) for threads in (1, 3)))


def test_it_proves_infeasibility(factors):
    problem = generators.cont3d(1500).replace(ub=0.1)
    assert_farkas(problem, solve(problem, kernel="iterative", presolve=False))
    assert not any(factors)


def test_updates_and_derivatives_outlive_the_time_limit_of_the_solve(monkeypatch):
    problem, x = planted_on(MESH)
    solver = Solver(problem.replace(P=3 * MESH), kernel="iterative", time_limit=1000)
    solver.solve()
    solver.update(P=MESH)
    assert_allclose(solver.solve().x, x, atol=1e-8)
    monkeypatch.setattr(iterative, "perf_counter", lambda: 1e300)
    dq, free = np.cos(np.arange(len(x))), x > 0
    dx = solver.derivative(q=dq).x
    assert_allclose((MESH @ dx + dq)[free], 0, atol=1e-8)
    assert_allclose(dx[~free], 0, atol=1e-12)
    assert solver.info.analyses == 1


def test_a_solve_stops_at_the_deadline():
    system = Solver(planted_on(MESH)[0], kernel="iterative")._prepared.system
    system.factor(ones := np.ones(system.saddle.size))
    system.deadline = 0.0
    with pytest.raises(iterative.OutOfTime):
        system.solve(ones, np.empty_like(ones))


def test_where_it_cannot_get_there_it_says_so(monkeypatch):
    monkeypatch.setattr(iterative, "MOST_ITERATIONS", 1)
    result = solve(generators.cont2d(6000), kernel="iterative", max_iter=10_000)
    assert result.status == "stalled" and "iterative kernel missed the accuracy" in result.message
    assert np.isfinite(result.x).all() and result.iterations < 100


@pytest.mark.parametrize("kind", ["bounds", "stiff", "control"])
def test_auto_iterates_where_the_factor_does_not_fit(kind, factors):
    problem = PROBLEMS[kind]()
    limit = 0.45 * Solver(problem).info.factor_bytes
    factors.clear()
    assert_optimal(problem, result := solve(problem, memory_limit=limit))
    assert result.info.kernel == "iterative" and result.info.factor_bytes <= limit and factors == [False]
    with pytest.raises(MemoryLimitError, match=r'memory_limit.*kernel="iterative".*kernel="mumps".*scratch='):
        solve(problem, memory_limit=limit, kernel="blocked")


@pytest.mark.parametrize("kernel", ["auto", "iterative"])
def test_the_least_memory_that_the_error_names_serves_with_a_diagonal(kernel):
    problem, x = planted_on(MESH)
    with pytest.raises(MemoryLimitError, match="even with no factor") as caught:
        solve(problem, memory_limit=1000, kernel=kernel)
    assert 'kernel="iterative"' not in str(caught.value) and 'kernel="mumps"' in str(caught.value)
    least = int(re.search(r"needs ([\d,]+) bytes", str(caught.value))[1].replace(",", ""))
    result = solve(problem, memory_limit=least, kernel=kernel)
    assert result.info.factor_nonzeros == len(x)
    assert_allclose(result.x, x, atol=1e-8)


def test_a_form_whose_matrix_does_not_fit_gives_way_to_one_that_does():
    rng = np.random.default_rng(0)
    A = sp.hstack([sp.random_array((600, 600), density=0.04, random_state=rng), sp.eye_array(600)])
    problem = sparseqp.Problem(sp.eye_array(1200), rng.normal(size=1200), A=A, b=A @ np.ones(1200), lb=0.0)
    with pytest.raises(MemoryLimitError):
        Solver(problem, memory_limit=1.5e6, form="normal_dual")
    assert_optimal(problem, result := solve(problem, memory_limit=1.5e6))
    assert (result.info.kernel, result.info.form) == ("iterative", "augmented")


def test_auto_factors_small_problems():
    assert all(Solver(make()).info.kernel != "iterative" for make in PROBLEMS.values())


@pytest.mark.usefixtures("eager")
def test_auto_iterates_where_that_is_plainly_faster_but_not_on_an_indefinite_form(factors):
    problem, x = planted_on(STIFF)
    assert_allclose(solve(problem).x, x, atol=1e-8)
    assert factors == [False]
    assert Solver(generators.cvxqp(1000)).info.kernel != "iterative"


@pytest.mark.usefixtures("eager")
def test_auto_goes_to_a_factor_when_iterations_cost_more(factors):
    solver = Solver(problem := generators.cont3d(6000))
    assert solver.info.kernel == "iterative"
    solver._prepared.system.condensed.patience.seconds /= 1000
    assert_optimal(problem, result := solver.solve())
    assert result.info.kernel == "blocked" and factors == [False, True]


@pytest.mark.usefixtures("eager")
def test_auto_restarts_on_a_factor_after_a_stall(monkeypatch):
    start = Run._from_scratch
    monkeypatch.setattr(Run, "_from_scratch", lambda run: run.system.condensed.is_complete and start(run))
    assert_optimal(problem := planted_on(MESH)[0], result := solve(problem))
    assert (result.info.kernel, result.info.analyses) == ("blocked", 2)


@pytest.mark.usefixtures("eager")
def test_auto_goes_on_iterating_if_the_factor_proves_too_large(factors):
    problem, x = planted_on(MESH)
    solver = Solver(problem, memory_limit=0.6 * Solver(problem, kernel="blocked", ordering="metis").info.factor_bytes)
    assert solver._prepared.system.can_complete
    factors.clear()
    solver._prepared.system.condensed.patience.seconds = 0.0
    assert_allclose(solver.solve().x, x, atol=1e-8)
    assert not factors


@pytest.mark.parametrize("settings", [{"kernel": "iterative"}, {"memory_limit": 3e6}], ids=str)
def test_negative_curvature_is_found_without_a_factor(settings, factors, rng):
    least = 3 * (2 - 2 * np.cos(np.pi / 15))
    units = sp.diags_array(10 ** rng.uniform(-1.5, 1.5, MESH.shape[0]))
    singular = STIFF - (least + least**2) * sp.eye_array(MESH.shape[0])
    Solver(sparseqp.Problem(units @ singular @ units, np.zeros(MESH.shape[0])), **settings)
    indefinite = singular - 3e-4 * sp.diags_array(singular.diagonal())
    with pytest.raises(NonConvexError):
        Solver(sparseqp.Problem(units @ indefinite @ units, np.zeros(MESH.shape[0])), **settings)
    assert not any(factors)


@pytest.mark.usefixtures("eager")
def test_a_solve_that_has_a_factor_still_proves_convexity(factors):
    solver = Solver(problem := generators.cvxqp(1000))
    assert factors == [True, True]
    with pytest.raises(NonConvexError):
        solver.update(P=problem.P - 0.1 * sp.diags_array(problem.P.diagonal()))
    assert_optimal(problem, solver.solve())


def test_the_code_of_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs" / "iterative.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names := {})
    assert_optimal(names["problem"], names["result"])
    assert names["result"].info.kernel == "iterative"
