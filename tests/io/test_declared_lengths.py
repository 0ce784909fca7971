"""A small file whose one array unpacks to a huge one is refused before that is unpacked."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import FormatError

from .test_mat import saved
from .test_npz import VERSION_2

HUGE = np.zeros(4_000_000, np.int8)
with np.load(VERSION_2) as archive:
    NPZ = dict(archive)
SQUARE, PAIR = np.eye(2), np.ones(2)
OSQP = {"P": SQUARE, "q": PAIR, "A": SQUARE, "l": PAIR, "u": PAIR, "lb": PAIR, "r": 0}
PIQP = dict.fromkeys(("P", "A", "G"), SQUARE) | dict.fromkeys(("c", "b", "h_l", "h_u", "x_l", "x_u"), PAIR)


@pytest.fixture(autouse=True)
def little_memory(load):
    load(saved(**OSQP), "imports.mat")
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < HUGE.nbytes


def packed(write, *arguments, **arrays):
    content = write(*arguments, **arrays)
    tracemalloc.reset_peak()
    return content


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


# Nothing else tells how many equalities there are, or how long the names.
@pytest.mark.parametrize("key", sorted(NPZ.keys() - {"b", "names"}))
def test_any_array_of_an_npz(load, key):
    with pytest.raises(FormatError):
        load(packed(npz, **NPZ | {key: HUGE}), "a.npz")


def test_an_npz_member_that_is_longer_than_its_header_says(load):
    def padded():
        with zipfile.ZipFile(VERSION_2) as old, zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                new.writestr(name, old.read(name) + (HUGE.tobytes() if name == "q.npy" else b""))
        return file.getvalue()

    with pytest.raises(FormatError, match="not the one declared"):
        load(packed(padded), "a.npz")


@pytest.mark.parametrize(("arrays", "key"), [(arrays, key) for arrays in (OSQP, PIQP) for key in arrays])
def test_any_array_of_a_mat(load, arrays, key):
    with pytest.raises(FormatError, match="it needs"):
        load(packed(saved, True, **arrays | {key: HUGE}), "a.mat")


def test_a_sparse_matrix_that_declares_more_rows_than_its_file_could_limit(load):
    tall = sp.csc_array((2**31 - 1, 2))
    with pytest.raises(FormatError, match="stated shape"):
        load(saved(True, **OSQP | {"A": tall, "l": 0, "u": 0}), "a.mat")


def test_a_variable_that_is_left_out_is_not_unpacked(load):
    assert load(packed(saved, True, **OSQP, G=HUGE), "a.mat", warns="leaves out 'G'").q.tolist() == [1, 1]
