import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparseqp
from sparseqp import Problem, QuadraticConstraint

from .samples import assert_same, blend, everything, inf

pytestmark = pytest.mark.filterwarnings("error::sparseqp.FormatWarning")


def round_trip(problem, path):
    sparseqp.write(problem, path)
    return sparseqp.read(path)


@pytest.mark.parametrize("name", ["a.qps", "a.MPS", "a.qps.gz", "a.mps.BZ2", "a.qps.xz", "a.npz"])
def test_every_field_comes_back(tmp_path, name):
    assert_same(round_trip(everything(), tmp_path / name), everything())


@pytest.mark.parametrize("suffix", [".qps", ".npz"])
@pytest.mark.parametrize("seed", range(5))
def test_every_digit_comes_back(tmp_path, seed, suffix):
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-9, 9, shape) * (rng.random(shape) < 0.6)

    def limits(size):
        lower, upper = np.sort(numbers(2, size), axis=0)
        return np.where(rng.random(size) < 0.2, -inf, lower), np.where(rng.random(size) < 0.2, inf, upper)

    half, (h_lower, h), (lb, ub) = numbers(9, 9), limits(300), limits(9)
    problem = Problem(half + half.T, numbers(9), numbers(300, 9), h, numbers(3, 9), numbers(3), lb, ub, h_lower=h_lower)
    assert_same(round_trip(problem, tmp_path / f"a{suffix}"), problem)


@pytest.mark.parametrize(
    "problem",
    [
        Problem(None, []),
        Problem(None, [0, 0]),
        Problem(None, [1, 1, 1], lb=[0, inf, -inf], ub=[-1, inf, -inf]),
        Problem(None, [1], G=[[1]] * 3, h_lower=[-1, -inf, inf], h=[1 + 2**-52, -inf, inf]),
        Problem(None, [1], quadratic_constraints=[QuadraticConstraint(None, [1], 2.0)] * 2),
    ],
)
def test_corner_cases_come_back(tmp_path, problem):
    assert_same(round_trip(problem, tmp_path / "a.qps"), problem)


NAMES = st.one_of(
    st.text(max_size=4), st.sampled_from(["RHS", "obj", "rhs1", "'MARKER'", "*", "$1", "a b", "a_b", "1"])
)


@given(st.lists(NAMES, min_size=7, max_size=7))
def test_any_names_come_back(tmp_path, names):
    problem = blend().replace(
        name=names[0], variable_names=names[1:4], equality_names=names[4:5], inequality_names=names[5:]
    )
    assert_same(round_trip(problem, tmp_path / "a.qps"), problem)


@pytest.mark.parametrize("negated", [False, True])
def test_highs_reads_the_same_optimum(tmp_path, negated):
    highspy = pytest.importorskip("highspy")
    names = {"variable_names": ["iron ore", "RHS", "bnd1"], "inequality_names": ["rhs1", "$ 1"]}
    sparseqp.write(
        blend().replace(P=[[8, 2, 0], [2, 10, 0], [0, 0, 2]], q=[1.5, -2, -2], negated=negated, **names),
        tmp_path / "a.mps",
    )
    highs = highspy.Highs()
    assert highs.readModel(str(tmp_path / "a.mps")) == highspy.HighsStatus.kOk
    highs.setOptionValue("qp_iteration_limit", 1000)
    highs.run()
    # With scrap = 3 - ore, the objective is 7 ore² - 20.5 ore + 43 + (slag - 1)² - 1, and no limit binds.
    assert highs.getObjectiveValue() == pytest.approx((-1 if negated else 1) * (42 - 20.5**2 / 28))


def test_crossed_row_limits_are_refused_and_the_old_file_stays(tmp_path):
    (path := tmp_path / "a.qps").write_text("old")
    with pytest.raises(sparseqp.InvalidProblem, match=r"'dust'.*\.npz"):
        sparseqp.write(blend().replace(h_lower=[0, 7]), path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a.qps"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a", "which format"),
        ("a.gz", "which format"),
        ("a.MAT.gz", "MATLAB files are read, but not written"),
        ("a.npz.gz", "compressed already"),
    ],
)
def test_a_suffix_that_cannot_be_written_is_refused(tmp_path, name, cause):
    with pytest.raises(sparseqp.InvalidProblem, match=f"{cause}.*end the name in .qps"):
        sparseqp.write(blend(), tmp_path / name)


def test_swapped_arguments_are_refused():
    with pytest.raises(sparseqp.InvalidProblem, match=r"expected a sparseqp\.Problem"):
        sparseqp.write("a.qps", blend())


def test_a_made_up_name_that_is_edited_is_kept(tmp_path, load):
    sparseqp.write(Problem(None, [1, 2]), tmp_path / "a.qps")
    assert load((tmp_path / "a.qps").read_text().replace("x[1]", "gold")).variable_names == ("x[0]", "gold")
