import io
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import FormatError

from .samples import assert_same, everything, with_cones

VERSION_1 = Path(__file__).parent / "data/version1.npz"
VERSION_2 = Path(__file__).parent / "data/version2.npz"


def changed(original=VERSION_1, **changes):
    with np.load(original, allow_pickle=False) as arrays:
        np.savez(file := io.BytesIO(), **{k: v for k, v in (dict(arrays) | changes).items() if v is not None})
    return file.getvalue()


def test_a_version_1_file_stays_readable():
    assert_same(sparseqp.read(VERSION_1), everything())


def test_a_version_2_file_stays_readable():
    assert_same(sparseqp.read(VERSION_2), with_cones())


@pytest.mark.parametrize(("problem", "fixture"), [(everything(), VERSION_1), (with_cones(), VERSION_2)])
def test_only_cones_need_version_2(tmp_path, problem, fixture):
    sparseqp.write(problem, tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as written, np.load(fixture) as expected:
        assert sorted(written) == sorted(expected)
        assert written["sparseqp_version"] == expected["sparseqp_version"] == 1 + (problem.cones is not None)
    assert_same(sparseqp.read(tmp_path / "a.npz"), problem)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cone_g": None}, "'cone_g' is missing"),
        ({"cone_sizes": [3, 3]}, "sizes add up to 6"),
        ({"cone_sizes": [5]}, "names has 2 entries"),
        ({"cone_F_indices": [1, 3, 1, 9, 2]}, "F has corrupt index arrays"),
    ],
)
def test_damaged_cones(load, changes, message):
    with pytest.raises(FormatError, match=f"a.npz: .*{message}"):
        load(changed(VERSION_2, **changes), "a.npz")


def test_an_array_that_is_left_out_is_named(load):
    assert_same(load(changed(integrality=np.ones(3)), "a.npz", warns="leaves out 'integrality'"), everything())


def test_indices_of_any_integer_type(load):
    content = changed(A_indptr=np.array([0, 1, 2, 2], ">u8"), A_indices=np.zeros(2, "u1"))
    assert_same(load(content, "a.npz"), everything())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sparseqp_version": 5}, "version 5 .* upgrade sparseqp"),
        ({"sparseqp_version": None}, "not written by sparseqp"),
        ({"q": None}, "'q' is missing"),
        ({"q": np.array([{}, {}, {}])}, "'q' .*not a number"),
        ({"lb": [0.0]}, "lb has 1 entries"),
        ({"A_indices": [0, 7]}, "A has corrupt index arrays"),
        ({"P_indptr": [0.5, 1, 2, 4]}, "P has corrupt index arrays"),
        ({"names": np.frombuffer(b"[]", np.uint8)}, "'names' is damaged"),
    ],
)
def test_refusals(load, changes, message):
    with pytest.raises(FormatError, match=f"a.npz: .*{message}"):
        load(changed(**changes), "a.npz")


def test_a_truncated_archive(load):
    with pytest.raises(FormatError, match="truncated"):
        load(VERSION_1.read_bytes()[:-50], "a.npz")
