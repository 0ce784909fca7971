import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from sparseqp import FormatError
from sparseqp._io import mat_arrays

from .samples import assert_same, blend


def saved(compress=False, **arrays):
    scipy.io.savemat(file := io.BytesIO(), arrays, do_compression=compress)
    return file.getvalue()


def stacked(p, with_bounds=True, **more):
    blocks = [(p.A, p.b, p.b), (p.G, p.h_lower, p.h), (sp.eye(3), p.lb, p.ub)][: 2 + with_bounds]
    A, l, u = zip(*blocks, strict=True)
    return saved(P=p.P, q=p.q, r=np.uint8(4), A=sp.vstack(A), l=np.hstack(l).clip(-1e20), u=np.hstack(u), **more)


@pytest.mark.parametrize("compress", [False, True])
def test_arrays_are_those_that_scipy_wrote(compress):
    dense = np.arange(6).reshape(2, 3)
    arrays = {kind: dense.astype(kind) for kind in mat_arrays.NUMBER_TYPES.values()}
    arrays |= {"sparse": sp.csc_array(dense / 3), "zero": sp.csc_array((2, 2)), "empty": np.empty((0, 3))}
    variables = mat_arrays.list_variables(saved(compress, note="text", info={"a": 1}, **arrays))
    assert {name for name, each in variables.items() if each.could_hold_numbers()} == {"info", *arrays} - {"empty"}
    found = mat_arrays.read_arrays({name: variables[name] for name in arrays})
    assert found.keys() == arrays.keys()
    for name, array in arrays.items():
        ours, theirs = (M.toarray() if sp.issparse(M) else M for M in (found[name], array))
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_the_limit_on_size_counts_inner_compression(load, monkeypatch):
    monkeypatch.setattr(mat_arrays, "LARGEST_FILE", 10000)
    with pytest.raises(FormatError, match="larger than the limit"):
        load(saved(True, P=[], q=np.zeros(1000), A=np.zeros(1000), l=0, u=0), "a.mat")


def test_stacked_rows_with_the_bounds_last(load):
    assert_same(load(stacked(blend()), "a.MAT"), blend(), names=False)


def test_stacked_rows_without_bounds(load):
    assert_same(load(stacked(blend(), False), "a.mat"), blend().replace(lb=None, ub=None), names=False)


@pytest.mark.parametrize(("lower", "upper"), [("lb", "ub"), ("x_l", "x_u")])
def test_bounds_beside_stacked_rows(load, lower, upper):
    assert_same(load(stacked(blend(), False, **{lower: blend().lb, upper: blend().ub}), "a.mat"), blend(), names=False)


def test_of_two_bounds_the_tighter_counts(load):
    boxed = blend().replace(lb=[0, 0, 0], ub=[5, 5, 5])
    problem = load(stacked(boxed, lb=[-1, 1, -1e20], ub=[4, 4, 4], x_u=np.empty((0, 0))), "a.mat")
    assert_same(problem, boxed.replace(lb=[0, 1, 0], ub=[4, 4, 4]), names=False)


def test_bounds_beside_separate_blocks(load):
    p = blend()
    content = saved(P=p.P, c=p.q, r=4, A=p.A, b=p.b, G=p.G, h_l=p.h_lower, h_u=p.h, x_l=[], x_u=p.ub, lb=p.lb)
    assert_same(load(content, "a.mat"), p, names=False)


@pytest.mark.parametrize("name", ["G", "b", "c", "Aeq", "offset"])
def test_a_variable_that_is_left_out_is_named(load, name):
    problem = load(stacked(blend(), **{name: np.ones(3)}), "a.mat", warns=f"from P q A l u, and leaves out '{name}'$")
    assert_same(problem, blend(), names=False)


def test_sizes_text_and_empty_arrays_are_left_out_in_silence(load):
    assert_same(load(stacked(blend(), n=3, m=6, note="text", Aeq=np.empty((0, 3))), "a.mat"), blend(), names=False)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


@pytest.mark.parametrize("value", [b"\1", struct.pack("<d", 1)], ids=["as MATLAB stores it", "as tagged"])
@pytest.mark.parametrize("n", [3, 8])
def test_a_sparse_logical_array(load, n, value):
    """One row of n trues, in elements of type 5 (int32), 6 (uint32), 1 (text) and 9 (double)."""
    flags, shape = struct.pack("<II", 0x200 | 5, n), struct.pack("<ii", 1, n)
    parts = (6, flags), (5, shape), (1, b"A"), (5, bytes(4 * n)), (5, np.arange(n + 1, dtype="<i4").tobytes())
    array = element(14, b"".join(element(*part) for part in (*parts, (9, value * n))))
    problem = load(saved(P=np.eye(n), q=np.ones(n), l=2.0, u=2.0) + array, "a.mat")
    assert problem.A.toarray().tolist() == [[1] * n]


def test_separate_blocks_with_one_triangle(load):
    p = blend()
    content = saved(P=sp.triu(p.P), c=p.q, r=4, A=p.A, b=np.uint8(3), G=p.G, h_l=p.h_lower, h_u=p.h, x_l=p.lb, x_u=p.ub)
    assert_same(load(content, "a.mat"), p, names=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(P=1, q=1, A=1), "lacks l, u"),
        (saved(P=1, q="text", A=1, l=1, u=1), "q must be an array of real"),
        (stacked(blend(), lb=[0, 0]), "lb has 2 entries"),
        (stacked(blend())[:-20], "damaged or truncated"),
        (b"MATLAB 7.3 MAT-file", "save the file with -v7"),
    ],
    ids=["keys", "text", "bounds", "truncated", "hdf5"],
)
def test_refusals(load, content, message):
    with pytest.raises(FormatError, match=f"a.mat: .*{message}"):
        load(content, "a.mat")
