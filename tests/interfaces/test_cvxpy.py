import importlib
import sys

import numpy as np
import pytest

import sparseqp

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP

# test_lp_7 is left out: it runs only on a solver of arbitrary precision.
STANDARD = [
    *(getattr(helpers.StandardTestLPs, f"test_lp_{case}") for case in (*range(7), "bound_attr")),
    *(getattr(helpers.StandardTestQPs, f"test_qp_{case}") for case in (0, "bound_attr", "parameter_update")),
    helpers.StandardTestInfeasibleProblems.test_lp_ineq_constraints,
    helpers.StandardTestInfeasibleProblems.test_lp_eq_constraints,
]


@pytest.mark.parametrize("case", STANDARD, ids=lambda case: case.__name__)
def test_cvxpys_own_cases(case):
    case(SparseQP())


def portfolio():
    rng = np.random.default_rng(0)
    w, aversion, cap = cp.Variable(12, nonneg=True), cp.Parameter(nonneg=True, value=1.0), cp.Parameter(value=0.3)
    utility = rng.normal(size=12) @ w - aversion * cp.sum_squares(rng.normal(size=(15, 12)) @ w) + 2
    return cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1, w <= cap, w[0] + w[1] >= 0.4]), w, aversion, cap


def answer(problem, w, **options):
    value = problem.solve(**options)
    return np.hstack([value, problem.solution.opt_val, w.value, *(c.dual_value for c in problem.constraints)])


def test_values_and_duals_agree_with_another_solver():
    problem, w, _, _ = portfolio()
    expected = answer(problem, w, solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert answer(problem, w, solver=SparseQP()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("warm_start", [True, False])
def test_changed_parameters_reuse_the_analysis(warm_start):
    (problem, w, aversion, cap), (twin, twin_w, twin_aversion, twin_cap) = portfolio(), portfolio()
    factorizations = [0]
    for step in range(4):
        aversion.value = twin_aversion.value = 1 + step / 10
        cap.value = twin_cap.value = 0.3 + step / 100
        found = answer(problem, w, solver=SparseQP(), warm_start=warm_start)
        expected = answer(twin, twin_w, solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
        assert found == pytest.approx(expected, abs=1e-5)
        info = problem.solver_stats.extra_stats.info
        assert (info.analyses, info.warm_started) == (1, warm_start and step > 0)
        factorizations.append(info.factorizations)
    # A new solver would count one analysis too, but would count its factorizations from zero.
    assert factorizations == sorted(factorizations)
    assert factorizations[-1] > factorizations[1]


def test_bounds_are_passed_as_bounds():
    top = cp.Parameter(value=2.0)
    x = cp.Variable(3, bounds=[-1, top])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - np.array([-10, 1, 10]) @ x))
    for top.value in (2.0, 3.0):
        problem.solve(solver=SparseQP())
        result = problem.solver_stats.extra_stats
        assert x.value == pytest.approx([-1, 0.5, top.value])
        assert len(result.z) == 0
        assert result.z_box == pytest.approx([-8, 0, 10 - 2 * top.value], abs=1e-7)


def test_statuses():
    x = cp.Variable(2)
    for objective, constraints, status, value in [
        (cp.Minimize(cp.sum_squares(x)), [x >= 1, cp.sum(x) <= 1], cp.INFEASIBLE, np.inf),
        (cp.Minimize(x[0]), [x <= 1], cp.UNBOUNDED, -np.inf),
        (cp.Maximize(x[0]), [], cp.UNBOUNDED, np.inf),
        (cp.Minimize(x[0]), [x[1] >= 1, x[1] <= 0], cp.INFEASIBLE, np.inf),
    ]:
        problem = cp.Problem(objective, constraints)
        assert (problem.solve(solver=SparseQP()), problem.status, x.value) == (value, status, None)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_apply_to_their_own_solve(capsys):
    problem, w, _, _ = portfolio()
    problem.solve(solver=SparseQP(), max_iter=1)
    assert (problem.status, problem.solver_stats.num_iters, w.value.shape) == (cp.USER_LIMIT, 1, (12,))
    assert capsys.readouterr().out == ""
    problem.solve(solver=SparseQP(), use_quad_obj=True, verbose=True, bibtex=True)
    statistics = problem.solver_stats
    assert (problem.status, statistics.solver_name) == (cp.OPTIMAL, "SPARSEQP")
    assert min(statistics.solve_time, statistics.setup_time) > 0
    assert "optimal after" in capsys.readouterr().out
    with pytest.raises(sparseqp.InvalidProblem, match="did you mean 'max_iter'"):
        problem.solve(solver=SparseQP(), max_iters=5)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_tolerance_out_of_reach_is_inaccurate():
    problem, w, _, _ = portfolio()
    expected = answer(problem, w, solver=SparseQP())
    assert answer(problem, w, solver=SparseQP(), eps_abs=1e-300, eps_rel=0) == pytest.approx(expected, abs=1e-5)
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_what_is_no_qp_is_refused():
    x, k = cp.Variable(2), cp.Variable(integer=True)
    for problem in (cp.Problem(cp.Minimize(cp.norm(x - 1))), cp.Problem(cp.Minimize(k), [k >= 0.5])):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=SparseQP())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.delitem(sys.modules, "sparseqp.interfaces.cvxpy")
    with pytest.raises(ImportError, match=r"sparseqp\[cvxpy\]"):
        importlib.import_module("sparseqp.interfaces.cvxpy")
