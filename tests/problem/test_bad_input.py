"""Whatever is wrong with the input raises a ValueError that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sparseqp import InvalidProblem, NonConvexError, Problem, Solver, from_triangle, solve, solve_qp

NAN, INF = np.nan, np.inf
GOOD = {"P": np.eye(3), "q": [1, 2, 3], "G": np.ones((2, 3)), "h": [1, 2], "A": [[1, 0, 1]], "b": [0], "lb": -9}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"q": [1, NAN, 3]}, "q[1] is nan"),
        ({"q": [1, 2, INF]}, "q[2] is inf"),
        ({"q": [1, None, 3]}, "q[1]"),
        ({"q": pd.Series([1, None, 3], dtype="Float64")}, "q"),
        ({"q": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "q has masked entries"),
        ({"q": None}, "q is None"),
        ({"q": ["1", "2", "x"]}, "q is of type"),
        ({"q": {"a": 1}}, "q must be"),
        ({"q": [1j, 2, 3]}, "q is complex"),
        ({"q": np.array([np.complex128(1j), 2, 3], dtype=object)}, "q is complex"),
        ({"q": np.ones((3, 3))}, "q has shape (3, 3)"),
        ({"q": [1, 2]}, "2 variables"),
        ({"P": np.diag([1, NAN, 1])}, "P[1, 1] is nan"),
        ({"P": sp.csr_array(np.eye(3) * 1j)}, "P is complex"),
        ({"P": np.ones((2, 3))}, "must be square"),
        ({"P": np.ones((3, 3, 3))}, "must be a matrix"),
        ({"P": [[1, 0, 0], [0, 1], [0, 0, 1]]}, "P must be a rectangular array"),
        ({"P": np.triu(np.ones((3, 3)))}, "from_triangle"),
        ({"P": [[2, 1, 0], [0.5, 2, 0], [0, 0, 2]]}, "(P + P.T) / 2"),
        ({"P": 1e-12 * np.triu(np.ones((3, 3)))}, "triangular"),
        ({"G": sp.csc_array([[1, 0, 0], [0, 0, INF]])}, "G[1, 2] is inf"),
        ({"G": np.ones((3, 2))}, "G has shape (3, 2)"),
        ({"G": None}, "h is given, but G has no rows"),
        ({"h": None}, "G is given without limits"),
        ({"h": [1, NAN]}, "h[1] is nan"),
        ({"h": [1, 2, 3]}, "h has 3 entries"),
        ({"h_lower": [1]}, "h_lower has 1 entries"),
        ({"A": None}, "b is given, but A has no rows"),
        ({"b": None}, "A is given without b"),
        ({"b": [INF]}, "b[0] is inf"),
        ({"b": [1e20]}, "counts as infinite"),
        ({"lb": [0, 0]}, "lb has 2 entries"),
        ({"lb": [0, None, 0]}, "write -inf"),
        ({"ub": NAN}, "ub[0] is nan"),
        ({"offset": NAN}, "offset"),
        ({"offset": [1, 2]}, "offset"),
    ],
)
def test_bad_data(change, words):
    with pytest.raises(InvalidProblem, match=re.escape(words)):
        solve_qp(**GOOD | change)


@pytest.mark.parametrize(
    ("form", "array", "position", "value"),
    [
        (form, *damage)
        for form in (sp.csc_array, sp.csr_matrix, sp.bsr_array)
        for damage in [
            ("indices", 0, -1),
            ("indices", -1, 3),
            ("indices", 1, 2**31 - 1),
            ("indptr", 0, 1),
            ("indptr", 1, -5),
            ("indptr", 1, 99),
            ("indptr", -1, 99),
        ]
    ]
    + [(sp.coo_array, "row", 0, 3), (sp.coo_matrix, "col", 1, -1)],
)
@pytest.mark.parametrize("name", ["P", "G"])
def test_corrupt_index_arrays(name, form, array, position, value):
    M = form(np.eye(3))
    getattr(M, array)[position] = value
    with pytest.raises(InvalidProblem, match=f"{name} has corrupt index arrays"):
        solve_qp(**GOOD | {"G": np.eye(3), "h": 1, name: M})


@pytest.mark.parametrize("array", ["data", "indices", "indptr"])
def test_index_arrays_of_the_wrong_length(array):
    M = sp.csc_array(np.eye(3))
    setattr(M, array, getattr(M, array)[:-1])
    with pytest.raises(InvalidProblem, match="P has corrupt index arrays"):
        Problem(M, np.ones(3))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("eps_abs", value) for value in (-1, NAN, INF, "1e-6", None)),
        *(("max_iter", value) for value in (-1, 2.5, True)),
        *(("time_limit", value) for value in (-1, NAN, "1s")),
        ("eps_rel", -1e-9),
        ("eps_infeasible", 0),
        ("memory_limit", 0),
        ("presolve", "off"),
        ("polish", None),
        ("callback", 3),
        ("form", "dense"),
        ("ordering", 1),
        ("method", "simplex"),
        ("warm_start", [1, 2]),
        ("warm_start", [1, NAN, 3]),
        ("tolerance", 1e-6),
    ],
)
def test_bad_settings(name, value):
    with pytest.raises(InvalidProblem, match=name):
        solve_qp(**GOOD, **{name: value})


def test_a_misspelt_setting_gets_a_hint():
    with pytest.raises(InvalidProblem, match="did you mean 'max_iter'"):
        Solver(Problem(**GOOD), maxiter=5)


def test_a_tolerance_of_zero():
    with pytest.raises(InvalidProblem, match="eps_abs"):
        solve_qp(**GOOD, eps_abs=0, eps_rel=0)


def test_what_is_no_problem():
    with pytest.raises(InvalidProblem, match="solve_qp"):
        solve(np.eye(2))


def test_bad_names_and_triangles():
    with pytest.raises(InvalidProblem, match="variable_names has 2 entries"):
        Problem(**GOOD, variable_names=["a", "b"])
    with pytest.raises(InvalidProblem, match="both sides"):
        from_triangle(np.ones((2, 2)))


def with_least_eigenvalue(value, n=12):
    """Near a unit diagonal."""
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    return basis @ np.diag([value, *np.ones(n - 1)]) @ basis.T


@pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
@pytest.mark.parametrize(
    "P", [[[-1]], [[1, 0], [0, -1]], [[1, 2], [2, 1]], [[0, 1], [1, 5]], with_least_eigenvalue(-0.01)]
)
def test_a_non_convex_objective(P, scale):
    with pytest.raises(NonConvexError, match="convex"):
        solve_qp(scale * np.array(P), np.zeros(len(P)), lb=-1, ub=1)


@pytest.mark.parametrize("least", [0, -1e-12, -1e-5])
def test_curvature_that_is_negative_by_rounding_is_accepted(least):
    assert solve_qp(with_least_eigenvalue(least), np.arange(12), lb=-1, ub=1).status == "optimal"
