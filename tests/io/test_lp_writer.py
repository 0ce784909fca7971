import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import sparseqp
from sparseqp import Cones, Problem, QuadraticConstraint, generators

highspy = pytest.importorskip("highspy")
pytestmark = pytest.mark.filterwarnings("error::sparseqp.FormatWarning")

inf = np.inf
# Rows and bounds of every kind, an empty row, and a variable that appears nowhere.
EVERY_KIND = Problem(
    sp.block_diag([[[2, -1 / 3], [-1 / 3, 1]], np.zeros((4, 4))]),
    [-1e-7, 0.1, 1, -2, 0, 0],
    G=[[1, 1, 0, 0, 0, 0], [1, -1, 0, 0, 0, 0], [0, 1, 1, 0, 0, 0], [1, 0, 0, 0, 3, 0], [0] * 6, [0, 1, 0, -1, 0, 0]],
    h=[4, inf, 7, inf, 1, 2.5],
    h_lower=[-inf, -3, 0.1 + 0.2, -inf, -inf, 2.5],
    A=[[1, 0, 1, 0, 1, 0]],
    b=[1 / 7],
    lb=[-inf, 0, -2, -inf, 1.5, 0],
    ub=[inf, inf, inf, -1, 1.5, 1e15],
    offset=-3.25,
)
AWKWARD = [
    "",
    " ",
    "x[0]",
    "x(0)",
    "2x",
    ".5",
    "e1",
    "E",
    "inflow",
    "NaN",
    "free",
    "End",
    "st",
    "s.t.",
    "subject",
    "to",
]
AWKWARD += [
    "a:b",
    "a+b",
    "\\* c",
    "c *\\",
    "obj",
    "r",
    "r_lower",
    "ж",
    "a\nb",
    "n" * 600,
    "Bounds",
    "S1",
    "gen",
    "A[0]",
    "G(0)",
]
NAMES = st.sampled_from(AWKWARD) | st.text(max_size=4)


def assert_same(read, written):
    for name in ("P", "A", "G"):
        assert (getattr(read, name) != getattr(written, name)).nnz == 0
    for name in ("q", "b", "h", "h_lower", "lb", "ub", "offset", "negated"):
        np.testing.assert_array_equal(getattr(read, name), getattr(written, name))
    for name in ("name", "variable_names", "equality_names", "inequality_names"):
        assert getattr(read, name) == getattr(written, name)


def objective_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize(
    "problem",
    [
        EVERY_KIND,
        EVERY_KIND.replace(negated=True, name="a b"),
        Problem(None, [1], lb=2),
        generators.cvxqp(100),
        generators.shortfall(100),
    ],
    ids=["every kind", "maximised", "no rows", "cvxqp", "long rows"],
)
def test_we_read_it_back_exactly_and_highs_finds_the_same_optimum(problem, tmp_path):
    sparseqp.write(problem, path := tmp_path / "model.lp")
    assert_same(sparseqp.read(path), problem)
    assert objective_by_highs(path) == pytest.approx(sparseqp.solve(problem).objective, rel=1e-6)
    assert max(map(len, path.read_text().splitlines())) <= 100


@settings(max_examples=25)
@given(st.lists(NAMES, min_size=14, max_size=14))
def test_any_names_survive(tmp_path_factory, names):
    problem = EVERY_KIND.replace(
        variable_names=names[:6], inequality_names=names[6:12], equality_names=names[12:13], name=names[13]
    )
    sparseqp.write(problem, path := tmp_path_factory.getbasetemp() / "names.lp")
    assert_same(sparseqp.read(path), problem)
    assert objective_by_highs(path) == pytest.approx(sparseqp.solve(EVERY_KIND).objective, rel=1e-6)


def test_it_may_be_compressed_and_lose_its_suffix(tmp_path):
    sparseqp.write(EVERY_KIND, tmp_path / "model.LP.gz")
    assert_same(sparseqp.read((tmp_path / "model.LP.gz").rename(tmp_path / "model")), EVERY_KIND)


def test_halves_that_were_edited_apart_stay_two_rows(tmp_path):
    sparseqp.write(Problem(None, [1], G=[[2]], h=[4], h_lower=[1], inequality_names=["r"]), path := tmp_path / "a.lp")
    path.write_text(path.read_text().replace("r_lower: + 2.0", "r_lower: + 5.0"))
    read = sparseqp.read(path)
    assert (read.G.toarray().tolist(), read.inequality_names) == ([[2], [5]], ("r", "r_lower"))


@pytest.mark.parametrize(
    "curved",
    [{"cones": Cones(np.eye(2), [0, 0], [2])}, {"quadratic_constraints": [QuadraticConstraint(np.eye(2), None, 1)]}],
)
def test_curved_constraints_are_refused_and_the_old_file_stays(curved, tmp_path):
    (path := tmp_path / "a.lp").write_text("old")
    with pytest.raises(sparseqp.InvalidProblem, match=r"write \.mps, \.cbf or \.npz"):
        sparseqp.write(Problem(None, [1, 0], **curved), path)
    assert path.read_text() == "old"
