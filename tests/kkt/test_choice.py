import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from sksparse import cholmod

import sparseqp
from sparseqp import generators
from sparseqp._linsolve.cholmod.native import LIBRARY
from sparseqp._linsolve.supernodal.solver import SupernodalSolver
from tests.support.checks import assert_optimal, assert_same_bits
from tests.support.planted import with_solution

# What scikit-sparse calls the analysis, the factorization, what may follow, and the ways to analyse afresh.
ANALYZE, FACTORIZE, READ, OTHERS = (
    ("analyze", "cholesky_inplace", {"solve_A", "D"}, ("cholesky", "cholesky_AAt", "analyze_AAt"))
    if hasattr(cholmod, "analyze")
    else ("CholeskyFactor", "factorize", {"solve"}, ("cholesky", "cho_factor", "ldl", "ldl_factor"))
)


class Spy:
    """Records the real calls into scikit-sparse."""

    def __init__(self, monkeypatch):
        self.calls, analyze, spy = [], getattr(cholmod, ANALYZE), self

        class Watched:
            def __init__(self, *args, **kwargs):
                spy.calls.append("analyze")
                self.factor = analyze(*args, **kwargs)

            def __getattr__(self, name):
                spy.calls.append(name)
                return getattr(self.factor, name)

        monkeypatch.setattr(cholmod, ANALYZE, Watched)
        for name in OTHERS:
            monkeypatch.delattr(cholmod, name)


@pytest.mark.parametrize("kernel", ["cholmod", "blocked"])
@pytest.mark.parametrize("family", ["cvxqp", "cont3d", "boyd", "control", "svm"])
def test_no_analysis_and_no_scipy_object_inside_the_iteration(monkeypatch, family, kernel):
    spy, problem = Spy(monkeypatch), generators.FAMILIES[family](1000)
    solver = sparseqp.Solver(problem, kernel=kernel)
    assert "analyze" in spy.calls or kernel == "blocked"
    monkeypatch.setattr("sparseqp._linsolve.cholmod.native.LIBRARY", None)
    spy.calls.clear()
    for kind in (sp.csc_array, sp.csr_array, sp.coo_array, sp.csc_matrix):
        monkeypatch.setattr(kind, "__init__", lambda *_, **__: pytest.fail("a SciPy matrix was built"))
    first = solver.solve()
    solver.update(q=1.1 * problem.q)
    second = solver.solve()
    assert first.status == second.status == "optimal"
    assert set(spy.calls) <= {FACTORIZE, *READ}
    assert spy.calls.count(FACTORIZE) == (second.info.factorizations if kernel == "cholmod" else 0)
    assert second.info.factorizations > first.iterations
    assert second.info.analyses == 1


@pytest.mark.parametrize("form", ["augmented", "reduced", "normal", "normal_primal", "normal_dual"])
@pytest.mark.parametrize("ordering", ["amd", "metis"])
@pytest.mark.parametrize("kernel", ["cholmod", "blocked"])
def test_a_forced_form_ordering_and_kernel_solve(form, ordering, kernel):
    planted = with_solution(3, 80, dependent=True)
    result = sparseqp.solve(planted.problem, form=form, ordering=ordering, kernel=kernel)
    assert_optimal(planted.problem, result)
    assert result.info.form.startswith(form)
    assert (result.info.ordering, result.info.kernel) == (ordering, kernel)


@pytest.mark.parametrize("size", [12, 300, 4000])
@pytest.mark.parametrize("family", ["cvxqp", "cont3d", "boyd", "control", "svm", "liswet"])
def test_what_info_reports_can_be_passed_back_and_runs_the_same_code(family, size):
    first = sparseqp.solve(problem := generators.FAMILIES[family](size))
    again = sparseqp.solve(problem, **{name: getattr(first.info, name) for name in ("form", "ordering", "kernel")})
    assert_same_bits(first, again)
    assert replace(first.info, timings=again.info.timings) == again.info


def test_so_can_what_it_reports_where_nothing_was_factored():
    info = sparseqp.solve_qp(None, [1], lb=1, ub=0).info
    assert info.form == info.ordering == info.kernel == "none"
    assert sparseqp.Settings(form=info.form, ordering=info.ordering, kernel=info.kernel) == sparseqp.Settings()


@pytest.mark.parametrize(
    ("family", "is_heavy"), [("cvxqp", True), ("cont3d", True), ("fem2d", True), ("liswet", False)]
)
def test_supernodes_are_chosen_where_fill_is_heavy(family, is_heavy):
    assert sparseqp.Solver(generators.FAMILIES[family](20_000)).info.supernodal == is_heavy


@pytest.mark.parametrize("form", ["auto", "reduced", "normal_primal", "normal_dual"])
def test_a_dense_row_and_column_do_not_blow_up_the_pattern(form):
    n = 3000
    G = sp.bmat([[sp.eye(n - 1, n) - sp.eye(n - 1, n, k=1), np.ones((n - 1, 1))], [np.ones((1, n)), None]])
    problem = sparseqp.Problem(sp.eye(n + 1), np.sin(np.arange(n + 1)), G, np.r_[np.full(n - 1, 0.1), -1])
    result = sparseqp.solve(problem, form=form)
    assert sparseqp.certify(problem, result)
    assert result.info.factor_nonzeros < 12 * n


def test_the_augmented_form_is_not_ordered_where_that_would_only_repeat_a_normal_one(capsys):
    """Many short rows on few variables, as in a fit: AMD would take the rows first, and slowly."""
    rng, rows, n = np.random.default_rng(0), 10_000, 600
    places = np.repeat(np.arange(rows), 12), rng.integers(n, size=12 * rows)
    G = sp.csc_array((rng.normal(size=12 * rows), places), shape=(rows, n))
    solver = sparseqp.Solver(sparseqp.Problem(sp.eye(n), np.ones(n), G, np.ones(rows)), verbose=True)
    assert solver.info.form == "normal_primal"
    assert "augmented" not in capsys.readouterr().out


@pytest.mark.parametrize("kernel", ["auto", "blocked"])
@pytest.mark.parametrize(("offsets", "ordering"), [([1, 2, 3], "natural"), ([1, 150], "amd")])
def test_a_band_is_ordered_only_if_it_is_hollow(offsets, ordering, kernel):
    n = 20_000
    lower = sum(sp.eye(n, k=-offset) for offset in offsets)
    problem = sparseqp.Problem(7 * sp.eye(n) - lower - lower.T, np.sin(np.arange(n)), lb=0)
    result = sparseqp.solve(problem, kernel=kernel)
    assert sparseqp.certify(problem, result)
    assert result.info.ordering == ordering
    assert result.info.factor_nonzeros <= 1.01 * sparseqp.Solver(problem, ordering="amd").info.factor_nonzeros


def test_free_linear_variables_are_not_eliminated_first_where_the_rows_can_be():
    """An L1 trend filter by its epigraph: the pivots of half the variables would be regularisation alone."""
    n = 20_000
    D, one = sp.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(n - 2, n)), sp.eye(n - 2)
    y = np.abs(np.arange(n) % 2000 - 1000) / 100 + np.random.default_rng(0).normal(size=n)
    P, q = sp.diags(np.r_[np.ones(n), np.zeros(n - 2)]), np.r_[-y, np.full(n - 2, 25.0)]
    problem = sparseqp.Problem(P, q, sp.bmat([[D, -one], [-D, -one]]), np.zeros(2 * n - 4))
    result = sparseqp.solve(problem, presolve=False)  # which would give those variables a bound
    assert sparseqp.certify(problem, result)
    assert result.info.form == "normal_primal"


def test_heavy_fill_with_a_dense_row_stays_supernodal():
    plain = generators.cvxqp(3000)
    problem = plain.replace(G=np.ones((1, 3000)), h=[0.99 * sparseqp.solve(plain).x.sum()], h_lower=None)
    result = sparseqp.solve(problem)
    assert sparseqp.certify(problem, result)
    assert result.info.supernodal
    assert result.z[0] > 0


@pytest.mark.parametrize("family", ["fem2d", "multiperiod", "shortfall", "liswet"])
def test_the_threads_change_no_bit(family):
    problem = generators.FAMILIES[family](30_000 if family == "liswet" else 3000)
    first, *others = (sparseqp.solve(problem, threads=threads) for threads in (1, 2, 5))
    assert sparseqp.certify(problem, first)
    for other in others:
        assert_same_bits(first, other)


def test_the_time_limit_acts_inside_a_factorization(monkeypatch):
    """The clock passes the limit just as the first factorization starts, and that never ends."""
    solver, ended = sparseqp.Solver(generators.cvxqp(20_000), time_limit=1000), []
    monkeypatch.setattr("sparseqp._linsolve.supernodal.solver.SupernodalSolver.solve", ended.append)
    refactor, later = SupernodalSolver.factor, time.perf_counter() + 2000

    def late(*args):
        for module in ("_linsolve.supernodal.solver", "_run.progress"):
            monkeypatch.setattr(f"sparseqp.{module}.perf_counter", lambda: later)
        return refactor(*args)

    monkeypatch.setattr(SupernodalSolver, "factor", late)
    assert (solver.solve().status, ended) == ("time_limit", [])


def test_running_out_of_memory_in_cholmod_is_a_memory_error(monkeypatch):
    def exhausted(*_, **__):
        raise cholmod.CholmodOutOfMemoryError("out of memory")

    monkeypatch.setattr(cholmod, ANALYZE, exhausted)
    monkeypatch.setattr(LIBRARY, "cholmod_amd", lambda *_: 0)
    for ordering in ("amd", "metis"):
        with pytest.raises(MemoryError):
            sparseqp.Solver(generators.cvxqp(100), ordering=ordering)


def test_a_far_denser_form_is_not_analysed(capsys):
    """Total variation on a grid has twice as many edges as pixels, and each edge meets six others."""
    side = 340
    step, one = sp.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side)), sp.eye(side)
    D = sp.vstack([sp.kron(step, one), sp.kron(one, step)])
    (m, n), slack = D.shape, sp.eye(D.shape[0])
    P, q = sp.diags(np.r_[np.ones(n), np.zeros(m)]), np.r_[np.sin(np.arange(n)), np.ones(m)]
    problem = sparseqp.Problem(P, q, sp.bmat([[D, -slack], [-D, -slack]]), np.zeros(2 * m))
    assert sparseqp.Solver(problem, verbose=True).info.form == "normal_primal"
    assert "ordering the normal_dual" not in capsys.readouterr().out
