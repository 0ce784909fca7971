"""Input as people pass it gives the same answer as clean input."""

import copy
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sparseqp import Problem, Solver, from_triangle, solve, solve_qp
from tests.support.checks import assert_optimal, assert_same_bits

INF = np.inf
# Small whole numbers, none negative, so that every type holds them exactly.
MATRICES = {
    "P": np.array([[4.0, 1, 0, 0], [1, 3, 0, 1], [0, 0, 2, 0], [0, 1, 0, 5]]),
    "G": np.array([[1.0, 0, 2, 0], [0, 3, 0, 1]]),
    "A": np.array([[1.0, 1, 1, 0], [0, 2, 0, 1]]),
}
VECTORS = {
    "q": np.array([1.0, 9, 0, 2]),
    "h": np.array([7.0, 200]),
    "h_lower": np.array([0.0, 5]),
    "b": np.array([6.0, 4]),
    "lb": np.array([0.0, 0, 0, 1]),
    "ub": np.array([4.0, 4, 4, 4]),
}
CLEAN = MATRICES | VECTORS


@pytest.fixture(scope="module")
def clean():
    result = solve_qp(**CLEAN)
    assert_optimal(Problem(**CLEAN), result)
    return result


def read_only(array):
    array = array.copy()
    array.setflags(write=False)
    return array


def with_int64_indices(M):
    M = sp.csc_array(M)
    M.indices, M.indptr = M.indices.astype(np.int64), M.indptr.astype(np.int64)
    return M


def unsorted_and_split(M, form):
    """Each entry as two halves, in falling order."""
    M = form(M)
    order = np.concatenate([np.tile(np.arange(a, b)[::-1], 2) for a, b in itertools.pairwise(M.indptr)])
    return form((M.data[order] / 2, M.indices[order], 2 * M.indptr), shape=M.shape)


def split_entries(M):
    M = sp.coo_array(M)
    return sp.coo_array((np.r_[M.data - 1, np.ones(M.nnz)], (np.tile(M.row, 2), np.tile(M.col, 2))), shape=M.shape)


FOR_BOTH = {
    "list": np.ndarray.tolist,
    "read_only": read_only,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "fortran": np.asfortranarray,
    "masked": np.ma.array,
    "np.matrix": lambda a: np.atleast_2d(a).view(np.matrix),
    "frame": pd.DataFrame,
    "nullable_frame": lambda a: pd.DataFrame(a).astype("Int64"),
} | {
    dtype: lambda a, dtype=dtype: a.astype(dtype)
    for dtype in ("int16", "int64", "uint8", "uint64", "float16", "float32", "longdouble", ">f8", "object")
}
FOR_MATRICES = {
    f"{layout}_{kind}": getattr(sp, f"{layout}_{kind}")
    for layout in ("csc", "csr", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("matrix", "array")
} | {
    "sparse_uint8": lambda M: sp.csc_array(M.astype(np.uint8)),
    "sparse_float32": lambda M: sp.csr_array(M.astype(np.float32)),
    "int64_indices": with_int64_indices,
    "unsorted_duplicate_csc": lambda M: unsorted_and_split(M, sp.csc_array),
    "unsorted_duplicate_csr": lambda M: unsorted_and_split(M, sp.csr_matrix),
    "duplicate_coo": split_entries,
}
FOR_VECTORS = {
    "tuple": tuple,
    "column": lambda v: v[:, None],
    "row": lambda v: v[None, :],
    "series": lambda v: pd.Series(v, index=range(len(v), 0, -1)),
    "sparse_column": lambda v: sp.csc_matrix(v[:, None]),
    "sparse_vector": sp.coo_array,
}
CASES = {name: (form, CLEAN) for name, form in FOR_BOTH.items()}
CASES |= {name: (form, MATRICES) for name, form in FOR_MATRICES.items()}
CASES |= {name: (form, VECTORS) for name, form in FOR_VECTORS.items()}


@pytest.mark.parametrize("name", CASES)
def test_every_form_gives_the_same_bits_and_is_left_alone(name, clean):
    form, parts = CASES[name]
    data = CLEAN | {key: form(value.copy()) for key, value in parts.items()}
    before = pickle.dumps(copy.deepcopy(data))
    assert_same_bits(solve_qp(**data), clean)
    solver = Solver(Problem(**CLEAN))
    solver.update(**data)
    assert_same_bits(solver.solve(), clean)
    for key, old in pickle.loads(before).items():
        for attribute in ("data", "indices", "indptr") if getattr(old, "format", "") in ("csc", "csr") else ():
            assert np.array_equal(getattr(data[key], attribute), getattr(old, attribute))
        assert np.array_equal(*(v.toarray() if sp.issparse(v) else v for v in (data[key], old)))


def test_explicit_zeros(clean):
    def stored_in_full(M):
        return sp.coo_array((M.ravel(), np.indices(M.shape).reshape(2, -1))).tocsc()

    result = solve_qp(**CLEAN | {key: stored_in_full(M) for key, M in MATRICES.items()})
    assert result.x == pytest.approx(clean.x, abs=1e-8)


def test_small_integers_do_not_overflow_when_duplicates_are_summed():
    P = sp.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])))
    assert solve_qp(P, [-800]).x == pytest.approx([2])


def test_one_constraint_as_a_flat_row_and_scalar_limits():
    short = solve_qp(MATRICES["P"], VECTORS["q"], np.array([1, 0, 2, 0]), 1, [1, 1, 1, 1], 3, 0, 2)
    full = solve_qp(MATRICES["P"], VECTORS["q"], [[1, 0, 2, 0]], [1], [[1, 1, 1, 1]], [3], [0] * 4, [2] * 4)
    assert full.status == "optimal"
    assert_same_bits(short, full)


def test_one_variable_as_scalars():
    assert solve_qp(2, -8, ub=3).x == pytest.approx([3])


@pytest.mark.parametrize(
    ("matrix", "vector"), [(None, None), ([], []), (np.zeros((0, 4)), np.zeros(0)), (sp.csr_array((0, 4)), ())]
)
def test_empty_blocks_and_no_constraints(matrix, vector):
    result = solve_qp(MATRICES["P"], VECTORS["q"], matrix, vector, matrix, vector)
    assert result.x == pytest.approx(np.linalg.solve(MATRICES["P"], -VECTORS["q"]))
    assert (result.y.shape, result.z.shape, result.z_box.tolist()) == ((0,), (0,), [0] * 4)


@pytest.mark.parametrize("P", [None, np.zeros((2, 2)), sp.csc_array((2, 2))])
def test_a_linear_program(P):
    assert solve_qp(P, [1, -1], lb=-2, ub=3).x == pytest.approx([-2, 3])
    assert solve_qp(P, [1, -1]).status == "dual_infeasible"
    assert solve_qp(P, [0, 0], offset=4).objective == 4


@pytest.mark.parametrize("huge", [9e19, 1e20, 1e30, np.finfo(float).max])
def test_huge_limits_are_infinite(huge):
    def limits(big):
        return CLEAN | {"h": [7, big], "h_lower": [-big, 5], "lb": [0, -big, 0, 1], "ub": big}

    assert_same_bits(solve_qp(**limits(huge)), solve_qp(**limits(INF)))


def test_asymmetry_by_rounding_is_evened_out(clean):
    P = MATRICES["P"] + np.triu(np.full((4, 4), 3e-16), 1)
    problem = Problem(**CLEAN | {"P": P})
    assert (problem.P != problem.P.T).nnz == 0
    assert solve(problem).x == pytest.approx(clean.x, abs=1e-8)


@pytest.mark.parametrize("triangle", [np.triu, np.tril, sp.triu])
def test_a_triangle_that_is_declared(triangle, clean):
    assert_same_bits(solve_qp(**CLEAN | {"P": from_triangle(triangle(MATRICES["P"]))}), clean)


@pytest.mark.parametrize("part", [np.array, np.triu])
def test_the_two_sided_form(part, clean):
    p = Problem(**CLEAN)
    rows, l, u = sp.vstack([p.G, p.A, sp.eye(4)]), np.r_[p.h_lower, p.b, p.lb], np.r_[p.h, p.b, p.ub]
    result = solve(Problem.from_two_sided(part(MATRICES["P"]), p.q, rows, l, u))
    assert result.x == pytest.approx(clean.x, abs=1e-7)
    assert (len(result.y), len(result.z)) == (2, 6)


def test_crossed_bounds_are_infeasible_and_named():
    result = solve(Problem(np.eye(2), [1, 1], lb=[0, 3], ub=[1, 2], variable_names=["north", "south"]))
    assert result.status == "primal_infeasible"
    assert "variable 1 ('south')" in result.message


def test_a_problem_is_immutable_and_owns_its_data(clean):
    data = {key: sp.csc_array(M) for key, M in MATRICES.items()} | copy.deepcopy(VECTORS)
    problem = Problem(**data)
    for key, value in data.items():
        (value.data if sp.issparse(value) else value)[:] = -1
        held = getattr(problem, key)
        with pytest.raises(ValueError, match="read-only"):
            (held.data if sp.issparse(held) else held)[0] = 0
        with pytest.raises(AttributeError):
            setattr(problem, key, value)
    assert all(isinstance(M, sp.csc_array) and M.dtype == np.float64 for M in (problem.P, problem.G, problem.A))
    assert_same_bits(solve(problem), clean)
