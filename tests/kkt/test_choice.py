import numpy as np
import pytest
import scipy.sparse as sp
from sksparse import cholmod

import sparseqp
from sparseqp import generators
from sparseqp._factor.cholmod import LIBRARIES
from tests.support.checks import assert_optimal
from tests.support.planted import with_solution


class Spy:
    """Records the real calls into scikit-sparse."""

    def __init__(self, monkeypatch):
        self.calls, analyze, spy = [], cholmod.analyze, self

        class Watched:
            def __init__(self, *args, **kwargs):
                spy.calls.append("analyze")
                self.factor = analyze(*args, **kwargs)

            def __getattr__(self, name):
                spy.calls.append(name)
                return getattr(self.factor, name)

        monkeypatch.setattr(cholmod, "analyze", Watched)
        for name in ("cholesky", "cholesky_AAt", "analyze_AAt"):
            monkeypatch.delattr(cholmod, name)


@pytest.mark.parametrize("family", ["cvxqp", "cont3d", "boyd", "control", "svm"])
def test_no_analysis_and_no_scipy_object_inside_the_iteration(monkeypatch, family):
    spy, problem = Spy(monkeypatch), generators.FAMILIES[family](1000)
    solver = sparseqp.Solver(problem)
    assert "analyze" in spy.calls
    spy.calls.clear()
    for kind in (sp.csc_array, sp.csr_array, sp.coo_array, sp.csc_matrix):
        monkeypatch.setattr(kind, "__init__", lambda *_, **__: pytest.fail("a SciPy matrix was built"))
    first = solver.solve()
    solver.update(q=1.1 * problem.q)
    second = solver.solve()
    assert first.status == second.status == "optimal"
    assert set(spy.calls) <= {"cholesky_inplace", "solve_A", "D"}
    assert spy.calls.count("cholesky_inplace") == second.info.factorizations > first.iterations
    assert second.info.analyses == 1


@pytest.mark.parametrize("form", ["augmented", "reduced", "normal", "normal_primal", "normal_dual"])
@pytest.mark.parametrize("ordering", ["amd", "metis"])
def test_a_forced_form_and_ordering_solve(form, ordering):
    planted = with_solution(3, 80, dependent=True)
    result = sparseqp.solve(planted.problem, form=form, ordering=ordering)
    assert_optimal(planted.problem, result)
    assert result.info.form.startswith(form)
    assert result.info.ordering == ordering


@pytest.mark.parametrize(("family", "is_heavy"), [("cvxqp", True), ("cont3d", True), ("liswet", False)])
def test_supernodes_are_chosen_where_fill_is_heavy(family, is_heavy):
    assert sparseqp.Solver(generators.FAMILIES[family](4000)).info.supernodal == is_heavy


@pytest.mark.parametrize("form", ["auto", "reduced", "normal_primal", "normal_dual"])
def test_a_dense_row_and_column_do_not_blow_up_the_pattern(form):
    n = 3000
    G = sp.bmat([[sp.eye(n - 1, n) - sp.eye(n - 1, n, k=1), np.ones((n - 1, 1))], [np.ones((1, n)), None]])
    problem = sparseqp.Problem(sp.eye(n + 1), np.sin(np.arange(n + 1)), G, np.r_[np.full(n - 1, 0.1), -1])
    result = sparseqp.solve(problem, form=form)
    assert sparseqp.certify(problem, result)
    assert result.info.factor_nonzeros < 12 * n


def test_heavy_fill_with_a_dense_row_stays_supernodal():
    plain = generators.cvxqp(3000)
    problem = plain.replace(G=np.ones((1, 3000)), h=[0.99 * sparseqp.solve(plain).x.sum()], h_lower=None)
    result = sparseqp.solve(problem)
    assert sparseqp.certify(problem, result)
    assert result.info.supernodal
    assert result.z[0] > 0


def test_thread_settings_are_put_back():
    getters = [getter for getter, _ in LIBRARIES._openmp + LIBRARIES._blas]
    before = [getter() for getter in getters]
    assert sparseqp.solve(generators.cvxqp(1000)).info.supernodal
    assert [getter() for getter in getters] == before
