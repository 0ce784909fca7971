import importlib
import pickle
import runpy
import sys

import numpy as np
import pytest

import sparseqp

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
SparseQP = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP

# test_lp_7 is left out: it runs only on a solver of arbitrary precision.
STANDARD = [
    *(getattr(helpers.StandardTestLPs, f"test_lp_{case}") for case in range(7)),
    *(getattr(helpers.StandardTestQPs, f"test_qp_{case}") for case in (0, "parameter_update")),
    *(getattr(helpers.StandardTestSOCPs, f"test_socp_{case}") for case in (0, 1, 2, "3ax0", "3ax1", 4, "bounds_attr")),
    helpers.StandardTestInfeasibleProblems.test_soc,
    helpers.StandardTestInfeasibleProblems.test_lp_ineq_constraints,
    helpers.StandardTestInfeasibleProblems.test_lp_eq_constraints,
]


@pytest.mark.parametrize("case", STANDARD, ids=lambda case: case.__name__)
def test_cvxpys_own_cases(case):
    case(SparseQP())


def test_cvxpys_own_cases_with_bounds():
    """Its tests of these also demand that the bounds arrive as bounds, so only the answers are compared."""
    linear, quadratic = helpers.lp_bound_attr(), helpers.qp_bound_attr()
    for case in linear, quadratic:
        case.solve(SparseQP())
        case.verify_objective(places=6)
        case.verify_primal_values(places=6)
    linear.verify_dual_values(places=6)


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


def test_bounds_follow_their_parameters():
    top = cp.Parameter(value=2.0)
    x = cp.Variable(3, bounds=[-1, top])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - np.array([-10, 1, 10]) @ x))
    for top.value in (2.0, 3.0):
        problem.solve(solver=SparseQP())
        result = problem.solver_stats.extra_stats
        assert x.value == pytest.approx([-1, 0.5, top.value])
        assert result.z == pytest.approx([8, 0, 0, 0, 0, 10 - 2 * top.value], abs=1e-7)  # lower limits, then upper
        assert result.info.analyses == 1


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"nonneg": True}, [0, 0, 1.5]),
        ({"nonpos": True}, [-1.5, 0, 0]),
        ({"bounds": [-0.5, 1]}, [-0.5, 0, 1]),
        ({"bounds": [np.array([-np.inf, 0.5, 0]), np.array([0, np.inf, np.inf])]}, [-1.5, 0.5, 1.5]),
    ],
)
def test_attributes_hold_and_leave_the_duals_right(attributes, expected):
    """With y = x, the nearest pair to (target, 0) has x = target / 2, clipped, and the tie has the price 2x."""
    x, y = cp.Variable(3, **attributes), cp.Variable(3)
    tie = x == y
    cp.Problem(cp.Minimize(cp.sum_squares(x - [-3, 0, 3]) + cp.sum_squares(y)), [tie]).solve(solver=SparseQP())
    assert x.value == pytest.approx(expected, abs=1e-7)
    assert tie.dual_value == pytest.approx(2 * np.array(expected), abs=1e-7)


def test_weighted_losses_of_free_variables_get_no_false_bounds():
    w = cp.Variable(1)
    margins = cp.multiply([1, -1], np.array([[4.0], [-4.0]]) @ w)
    hinge = cp.Problem(cp.Minimize(cp.sum_squares(w) + cp.sum(cp.pos(1 - margins))))
    assert (hinge.solve(solver=SparseQP()), w.value[0]) == pytest.approx((1 / 16, 1 / 4))
    misses = np.array([0.0, 3, 5, 6, 20]) - np.ones((5, 1)) @ w
    quartile = cp.Problem(cp.Minimize(cp.sum(cp.maximum(0.25 * misses, -0.75 * misses))))
    assert (quartile.solve(solver=SparseQP()), w.value[0]) == pytest.approx((0.75 * 3 + 0.25 * 22, 3))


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


def test_semidefinite_cones_and_integers_are_refused():
    X, k = cp.Variable((2, 2)), cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match=r"semidefinite.*CLARABEL"):
        cp.Problem(cp.Minimize(cp.sigma_max(X))).solve(solver=SparseQP())
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(k), [k >= 0.5]).solve(solver=SparseQP())


@pytest.mark.parametrize(
    ("curvature", "settings", "kind", "message"),
    [
        (-1.0, {}, sparseqp.NonConvexError, "P"),
        (1.0, {"eps_abs": -1}, sparseqp.InvalidProblem, "eps_abs=-1"),
        (1.0, {"memory_limit": 1}, sparseqp.MemoryLimitError, "memory_limit"),
    ],
)
def test_a_refusal_is_an_error_of_both_libraries(curvature, settings, kind, message):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1, curvature])))), [cp.sum(x) == 1])
    with pytest.raises(cp.SolverError, match=message) as caught:
        problem.solve(solver=SparseQP(), **settings)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), kind)


def test_a_refused_update_is_such_an_error_and_spoils_nothing():
    x, total = cp.Variable(2), cp.Parameter(value=2.0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == total])
    assert problem.solve(solver=SparseQP()) == pytest.approx(2)
    total.value = 1e30
    with pytest.raises(cp.SolverError, match="counts as infinite") as caught:
        problem.solve(solver=SparseQP())
    assert isinstance(caught.value, sparseqp.InvalidProblem)
    total.value = 4.0
    assert problem.solve(solver=SparseQP()) == pytest.approx(8)


@pytest.mark.parametrize("version", ["1.8.2", "1.4.0rc1", "0.4.11"])
def test_an_old_cvxpy_is_named(monkeypatch, version):
    monkeypatch.setattr(cp, "__version__", version)
    monkeypatch.delitem(sys.modules, "sparseqp.interfaces.cvxpy")
    with pytest.raises(ImportError, match=f"CVXPY 1.9 or later, but {version} is installed"):
        importlib.import_module("sparseqp.interfaces.cvxpy")


@pytest.mark.parametrize("version", ["1.10.0", "2.0.0.dev0+abc"])
def test_a_later_cvxpy_is_accepted(monkeypatch, version):
    monkeypatch.setattr(cp, "__version__", version)
    assert runpy.run_path(sys.modules["sparseqp.interfaces.cvxpy"].__file__)["SparseQP"]().name() == "SPARSEQP"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.delitem(sys.modules, "sparseqp.interfaces.cvxpy")
    with pytest.raises(ImportError, match=r"sparseqp\[cvxpy\]"):
        importlib.import_module("sparseqp.interfaces.cvxpy")
