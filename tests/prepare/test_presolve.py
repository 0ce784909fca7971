"""Each reduction fires, and its undo gives an optimum, or a certificate, of the original."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparseqp
from sparseqp._prepare.presolve import presolve
from sparseqp._prepare.standard import standard_of
from tests.support.checks import assert_farkas, assert_optimal, assert_ray

INF = np.inf
BASE = {"P": np.diag([1.0, 2, 1]), "q": [-4, -3, 1], "G": [[1, 1, 1], [1, -2, 1]], "h": [1, 2]}


def with_row(row, lower, upper, **more):
    return {"G": [*BASE["G"], row], "h": [*BASE["h"], upper], "h_lower": [-INF, -INF, lower]} | more


def with_column(column, cost, lower, upper, **more):
    limits = {"lb": [-INF] * 3 + [lower], "ub": [INF] * 3 + [upper]}
    return {"P": np.diag([1.0, 2, 1, 0]), "q": [*BASE["q"], cost], "G": np.c_[BASE["G"], column]} | limits | more


# name: (changes to BASE, the nodes that presolve removes)
CASES = {
    "fixed variable": ({"lb": [-INF, -INF, 0.5], "ub": [INF, INF, 0.5]}, [2]),
    "empty row": (with_row([0, 0, 0], -1, 1), [5]),
    "free row": (with_row([1, 2, 3], -INF, INF), [5]),
    "singleton row": (with_row([-2, 0, 0], -1, INF), [5]),
    "duplicate row": (with_row([-3, -3, -3], 0, INF), [5]),
    "redundant row": (with_row([1, 3, 0], -INF, 8, ub=[2, 2, INF]), [5]),
    "empty column": (with_column([0, 0], 2, -1, 5), [3]),
    "slack column": (with_column([2, 0], 0, -0.5, 5), [3]),
    "free singleton column": (with_column([0, 0], 3, -INF, INF, A=[1, 2, 0, -4], b=1), [3, 4]),
}


@pytest.mark.parametrize("name", CASES)
def test_an_optimum_is_recovered(name):
    changes, removed = CASES[name]
    problem = sparseqp.Problem(**BASE | changes)
    with np.errstate(divide="ignore"):  # as in a solver, where a flat variable's minimiser is infinite
        assert np.flatnonzero(~presolve(standard_of(problem)).is_kept).tolist() == removed
    result = sparseqp.solve(problem)
    assert_optimal(problem, result, 1e-12)
    assert_allclose(result.x[:3], sparseqp.solve(problem, presolve=False).x[:3], atol=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_certificates_are_recovered(name):
    problem = sparseqp.Problem(**BASE | CASES[name][0])
    G, n = problem.G.toarray(), len(problem.q)
    # One more row asks for more than the first two allow together.
    conflict = {"G": np.vstack([G, G[0] + G[1]]), "h": [*problem.h, INF], "h_lower": [*problem.h_lower, 3.5]}
    assert_farkas(infeasible := problem.replace(**conflict), sparseqp.solve(infeasible))
    linear = problem.replace(P=None, q=np.r_[0, 1, 2, np.zeros(n - 3)])
    result = sparseqp.solve(linear)
    assert result.status == sparseqp.solve(linear, presolve=False).status
    (assert_optimal if result.status == "optimal" else assert_ray)(linear, result)


def test_protected_nodes_stay():
    standard = standard_of(sparseqp.Problem(**BASE | CASES["singleton row"][0]))
    assert presolve(standard, protected=np.arange(6) == 5).is_kept.all()
