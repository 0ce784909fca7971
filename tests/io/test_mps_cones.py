"""Cones in MPS files, against closed-form optima and the sets that the files state."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import Cones, FormatError, InvalidProblem, Problem

from .samples import assert_same, with_cones

each_form = pytest.mark.parametrize("form", ["csection", "qcmatrix"])


def model(sections, row="", bounds="", rhs="", linear=""):
    """Minimise t + u + v with x = 3 and y = 4. With no other part, the sections begin on line 13."""
    return (
        f"NAME cones\nROWS\n N cost\n{row}COLUMNS\n x cost 0\n{linear} y cost 0\n t cost 1\n v cost 1\n u cost 1\n"
        f"{rhs}BOUNDS\n FX b x 3\n FX b y 4\n{bounds}{sections}ENDATA\n"
    )


def squares(entries, kind="L", **parts):
    return model("QCMATRIX k\n" + "".join(f" {entry}\n" for entry in entries.split(", ")), f" {kind} k\n", **parts)


def rewritten(problem, folder, form):
    sparseqp.write(problem, folder / "again.mps", cones_as=form)
    return sparseqp.read(folder / "again.mps")


FILES = [
    (model("CSECTION      k         0.0            QUAD\n    t\n    x\n    y\n"), 5),
    (model("CSECTION k 0.0 RQUAD\n u\n v\n x\n y\n"), 2 * 12.5**0.5),
    (model("CSECTION k quad $ no number\n t $ the head\n* a comment\n y\nCSECTION empty 0 QUAD\n"), 4),
    (squares("x x 1, y y 1, t t -1"), 5),
    (squares("t t 4, x x -2, y y -0.1", "G"), (19.6 / 4) ** 0.5),
    (squares("x x 1, y y 1, u v -1, v u -1"), 2 * 12.5**0.5),
    (squares("x x 1, u v -0.5, v u -0.5, y y 1, t t 0"), 10),
    (squares("v u 1.5, u v 1.5, x x -7", "G"), 2 * 21**0.5),
]


@pytest.mark.parametrize(("text", "optimum"), FILES)
def test_a_cone_is_read_with_its_name(load, text, optimum):
    problem = load(text)
    assert (problem.cones.names, len(problem.h), problem.quadratic_constraints) == (("k",), 0, ())
    assert sparseqp.solve(problem).objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(("text", "optimum"), FILES)
def test_a_file_keeps_its_size_in_its_own_form_and_its_optimum_in_both(load, tmp_path, text, optimum):
    problem = load(text)
    for form in ("csection", "qcmatrix"):
        again = rewritten(problem, tmp_path, form)
        if form == "qcmatrix" or "CSECTION" in text:
            assert_same(again, problem)
        assert sparseqp.solve(again).objective == pytest.approx(optimum, rel=1e-6)


def test_coefficients_are_written_as_they_were_read(load, tmp_path):
    rewritten(load(squares("u v -1, v u -1, x x 0.1, y y 3")), tmp_path, "qcmatrix")
    assert (tmp_path / "again.mps").read_text().split("QCMATRIX")[1].split()[3::3] == ["-1.0", "-1.0", "0.1", "3.0"]


def test_cones_of_both_forms_stand_beside_a_quadratic_row(load):
    sections = "QCMATRIX ball\n u u 1\nQCMATRIX k\n x x 1\n t t -1\nCSECTION c 0 QUAD\n v\n y\n"
    problem = load(model(sections, " L k\n L ball\n", rhs="RHS\n r ball 9\n"))
    assert (problem.cones.names, [row.name for row in problem.quadratic_constraints]) == (("c", "k"), ["ball"])
    assert sparseqp.solve(problem).objective == pytest.approx(7, rel=1e-6)


def test_a_member_may_be_named_like_a_section(load):
    text = model("CSECTION k 0 QUAD\n t\n x\n y\n").replace(" y", " RANGES")
    assert load(text).cones.sizes.tolist() == [3]


@pytest.mark.parametrize(
    "text",
    [
        squares("x x 1, y y 1"),
        squares("x x 1, t t -1, u u -1"),
        squares("x x 1, u v 1, v u 1"),
        squares("u u 1, v v 1, u v -0.5, v u -0.5"),
        squares("x x 1, u v -1, v u -1, t t -1"),
        squares("x x 1, u v -1, v u -1, u t -1, t u -1"),
        squares("x x 1, y y 1, t t -1", "G"),
        squares("x x 1, t t -1", rhs="RHS\n r k 1\n"),
        squares("x x 1, t t -1", linear=" x k 1\n"),
    ],
)
def test_other_rows_stay_quadratic(load, text):
    problem = load(text)
    assert (problem.cones, len(problem.quadratic_constraints)) == (None, 1)


@pytest.mark.parametrize(("entries", "free"), [("x x 1, t t -1", "t"), ("x x 1, u v -1, v u -1", "v")])
def test_a_double_cone_is_no_cone(load, entries, free):
    problem = load(squares(entries, bounds=f" FR b {free}\n"), warns="line 15: the row 'k' is not convex")
    with pytest.raises(InvalidProblem):
        sparseqp.solve(problem)


@pytest.mark.parametrize(
    ("entries", "warning", "optimum"),
    [("x x 1, u v -1", "not symmetric", 6), ("x x 1, x x 3, t t -2, t t -2", "repeated", 3)],
)
def test_a_careless_matrix_is_read_with_a_warning(load, entries, warning, optimum):
    assert sparseqp.solve(load(squares(entries), warns=warning)).objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model("CSECTION k 0 QUAD\n t\nCSECTION p 0.5 PPOW\n u\n v\n x\n"), r"15: power cones \(PPOW\)"),
        (model("CSECTION k 0 ROUND\n t\n"), "13: 'ROUND' is no cone type"),
        (model("CSECTION k\n t\n"), "13: expected CSECTION, a name"),
        (model("CSECTION k zero QUAD\n t\n"), "13: 'zero' is not a number"),
        (model("CSECTION k 0 RQUAD\n t\n"), "13: the rotated cone 'k' has one member"),
        (model("CSECTION k 0 QUAD\n t\n w\n"), "15: 'w' is not declared"),
        (model("CSECTION k 0 QUAD\n t x\n"), "14: expected one column"),
        (model("ENDATA\nCSECTION k 0 QUAD\n t\n"), "14: CSECTION comes after ENDATA"),
        (squares("x x 1, t t -1", "E"), "14: .* is an equality"),
        (squares("x x 1, t w -1"), "16: 'w' is not declared"),
        (model("QCMATRIX k\n t t -1\nQCMATRIX k\n x x 1\n", " L k\n"), "16: QCMATRIX repeats"),
        (model("QCMATRIX k\n t t -1\nQSECTION k\n x x 1\n", " L k\n"), "16: QSECTION repeats"),
    ],
)
def test_refusals_name_the_line(load, text, message):
    with pytest.raises(FormatError, match=f"model.qps, line {message}"):
        load(text)


@each_form
def test_affine_rows_get_variables_whose_names_clash_with_none(tmp_path, form):
    problem = with_cones().replace(variable_names=["cone_entry[0]", "cone_entry_[1]", "cone_link[0]"])
    again = rewritten(problem, tmp_path, form)
    assert again.variable_names[:4] == (*problem.variable_names, "cone_entry__[0]")
    assert again.equality_names[:2] == ("mass", "cone_link_[0]")
    assert (len(again.q), again.cones.names) == (7, problem.cones.names)
    assert sparseqp.solve(again).objective == pytest.approx(sparseqp.solve(problem).objective, rel=1e-6)
    assert_same(rewritten(again, tmp_path, form), again)


@each_form
@pytest.mark.parametrize("seed", range(40))
def test_any_cones_come_back_as_the_same_function_of_x(tmp_path, form, seed):
    rng, n, a = np.random.default_rng(seed), 6, 0.5**0.5
    blocks = []
    for size in rng.integers(1, 5, 4):
        block = np.eye(n)[rng.integers(n, size=size)] * rng.choice([1, 1, 1, 1, 2.5, -1, 0, 1e-200], (size, 1))
        if size > 1 and rng.random() < 0.6:
            u, v = np.eye(n)[rng.integers(n, size=2)]
            block[:2] = rng.choice([a, a, 3, -a]) * np.array([u + v, u - rng.choice([1, 1, 1, 2, -1]) * v])
        blocks.append(block)
    F = np.vstack(blocks)
    cones = Cones(F, rng.random(len(F)) < 0.1, list(map(len, blocks)))
    again, x = rewritten(Problem(None, np.ones(n), cones=cones), tmp_path, form), rng.standard_normal(n)
    added = again.A[:, :n] @ x - again.b
    assert again.cones.F @ np.r_[x, added] == pytest.approx(F @ x + cones.g, rel=1e-14, abs=1e-15)
    assert (again.cones.sizes.tolist(), again.cones.names, again.variable_names) == (cones.sizes.tolist(), None, None)
    if form == "csection":
        members = [line for line in (tmp_path / "again.mps").read_text().splitlines() if len(line.split()) == 1]
        assert len(members) == len(set(members))


@each_form
def test_names_stay_text(tmp_path, form):
    names = ["ENDATA", "", "a b\nc", "007", "007", "$x", "mass"]
    cones = Cones(np.eye(7), sizes=1, names=names)
    problem = Problem(None, np.ones(7), A=np.ones(7), b=1, lb=0, cones=cones, equality_names=["mass"])
    assert_same(rewritten(problem, tmp_path, form), problem)


@each_form
def test_many_cones_make_few_matrices(tmp_path, monkeypatch, form):
    made, init = [], sp.csc_array.__init__
    problem = Problem(None, np.ones(15_000), lb=0, cones=Cones(sp.eye_array(15_000), sizes=3))
    monkeypatch.setattr(sp.csc_array, "__init__", lambda *args, **options: made.append(init(*args, **options)))
    again = rewritten(problem, tmp_path, form)
    assert len(made) < 100
    assert not (again.cones.F - problem.cones.F).count_nonzero()


@pytest.mark.parametrize(
    ("name", "form", "message"), [("a.mps", "rows", "cones_as='rows'"), ("a.lp", "qcmatrix", "not written")]
)
def test_a_refused_write_leaves_no_file(tmp_path, name, form, message):
    with pytest.raises(InvalidProblem, match=message):
        sparseqp.write(with_cones(), tmp_path / name, cones_as=form)
    assert not list(tmp_path.iterdir())
