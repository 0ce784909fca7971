import io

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


def stacked(p, with_bounds=True):
    blocks = [(p.A, p.b, p.b), (p.G, p.h_lower, p.h), (sp.eye(3), p.lb, p.ub)][: 2 + with_bounds]
    A, l, u = zip(*blocks, strict=True)
    return saved(P=p.P, q=p.q, r=np.uint8(4), A=sp.vstack(A), l=np.hstack(l).clip(-1e20), u=np.hstack(u))


@pytest.mark.parametrize("compress", [False, True])
def test_arrays_are_those_that_scipy_wrote(compress):
    dense = np.arange(6).reshape(2, 3)
    arrays = {kind: dense.astype(kind) for kind in mat_arrays.NUMBER_TYPES.values()}
    arrays |= {"sparse": sp.csc_array(dense / 3), "zero": sp.csc_array((2, 2)), "empty": np.empty((0, 3))}
    found = mat_arrays.read_arrays(saved(compress, note="text", info={"a": 1}, **arrays), arrays)
    assert found.keys() == arrays.keys()
    for name, array in arrays.items():
        ours, theirs = (M.toarray() if sp.issparse(M) else M for M in (found[name], array))
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_the_limit_on_size_counts_inner_compression(load, monkeypatch):
    monkeypatch.setattr(mat_arrays, "LARGEST_FILE", 10000)
    with pytest.raises(FormatError, match="larger than the limit"):
        load(saved(True, q=np.zeros(1000), l=np.zeros(1000)), "a.mat")


def test_stacked_rows_with_the_bounds_last(load):
    assert_same(load(stacked(blend()), "a.MAT"), blend(), names=False)


def test_stacked_rows_without_bounds(load):
    assert_same(load(stacked(blend(), False), "a.mat"), blend().replace(lb=None, ub=None), names=False)


def test_separate_blocks_with_one_triangle(load):
    p = blend()
    content = saved(P=sp.triu(p.P), c=p.q, r=4, A=p.A, b=np.uint8(3), G=p.G, h_l=p.h_lower, h_u=p.h, x_l=p.lb, x_u=p.ub)
    assert_same(load(content, "a.mat"), p, names=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(P=1, q=1, A=1), "lacks l, u"),
        (saved(P=1, q="text", A=1, l=1, u=1), "q must be an array of real"),
        (stacked(blend())[:-20], "damaged or truncated"),
        (b"MATLAB 7.3 MAT-file", "save the file with -v7"),
    ],
    ids=["keys", "text", "truncated", "hdf5"],
)
def test_refusals(load, content, message):
    with pytest.raises(FormatError, match=f"a.mat: .*{message}"):
        load(content, "a.mat")
