import gzip
import sys
import tomllib
from pathlib import Path

import pytest

from sparseqp import FormatError
from sparseqp._io.lp import OLDEST_HIGHS

from .samples import assert_same, blend, inf

highspy = pytest.importorskip("highspy")

BLEND_LP = """\
\\ Two inputs and a by-product.
Minimize
 cost: 1.5 ore - 2 scrap + 4 + [ 8 ore^2 + 4 ore * scrap + 10 scrap^2 ] / 2
Subject To
 mass: ore + scrap = 3
 grade: 2 ore + scrap >= 2
 dust: 3 scrap - slag <= 6
Bounds
 ore <= 20
 slag free
End
"""
EXPECTED = blend().replace(h_lower=[2, -inf])


def test_reads_in_silence(load, capfd):
    assert_same(load(BLEND_LP, "blend.lp"), EXPECTED)
    assert capfd.readouterr() == ("", "")


def test_as_people_save_it(load):
    assert_same(load(gzip.compress(BLEND_LP.lower().replace("\n", "\r\n").encode("utf-16")), "blend.LP.gz"), EXPECTED)


def test_a_maximisation_is_stored_negated(load):
    problem = load("max\n 2 x + 1 + [ - x^2 ] / 2\nend", "a.lp")
    assert (problem.negated, problem.q[0], problem.P[0, 0], problem.offset) == (True, -2, 1, -1)


@pytest.mark.parametrize("name", ["blend", "blend.txt"])
@pytest.mark.parametrize("first_line", [0, 1])
def test_without_its_suffix_the_content_tells_the_format(load, name, first_line):
    assert_same(load("\n".join(BLEND_LP.split("\n")[first_line:]), name), EXPECTED)


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize(
    "subscript",
    ["[0]", "[1,2]", "[-1.5e+3]", "[0][1]_b", "[y[0]]", "[New York,Köln]", "[a->b]", "[10:30]", "[S1::]", "[]"],
)
def test_names_with_subscripts(load, subscript, tight):
    text = BLEND_LP.replace("+ [ 8", "+[8").replace("^2 ] / 2", "^2]/2").replace(" * ", "*") if tight else BLEND_LP
    for name in ("ore", "scrap", "mass", "dust"):
        text = text.replace(name, name + subscript)
    names = {
        "variable_names": [f"ore{subscript}", f"scrap{subscript}", "slag"],
        "equality_names": [f"mass{subscript}"],
        "inequality_names": ["grade", f"dust{subscript}"],
    }
    assert_same(load(text, "blend.lp"), EXPECTED.replace(**names))


def test_no_name_is_taken_for_a_stand_in(load):
    names = ["x[0]", "x[1]", "x(0)", "x~s0_", "x~ss0_", "x~[0]"]
    assert list(load(f"min\n {' + '.join(names)}\nend", "a.lp").variable_names) == names


def test_a_quadratic_term_straight_after_a_word_is_no_subscript(load):
    problem = load("min[x[0]^2+4 x[1]^2]/2\nend", "a.lp")
    assert (list(problem.variable_names), problem.P.toarray().tolist()) == (["x[0]", "x[1]"], [[1, 0], [0, 4]])


def test_messages_spell_names_as_the_file_does(load):
    problem = load("min\n x[0]\nst\n x[0] + x[0] >= 1\nend", "a.lp", warns=r"line 4: .*`x\[0\]`")
    assert problem.G[0, 0] == 2
    with pytest.raises(FormatError, match=r"'x\[0\]' is an integer"):
        load("min\n x[0]\nBinaries\n x[0]\nend", "a.lp")


@pytest.mark.parametrize(
    "heading", ["Lazy Constraints", "lazy  constraints 3", "User Cuts", "Lazy Constraints\nUser Cuts"]
)
@pytest.mark.parametrize("before", ["Bounds", "End"])
def test_lazy_constraints_and_cuts_are_ordinary_rows(load, heading, before):
    row = " dust: 3 scrap - slag <= 6\n"
    assert_same(load(BLEND_LP.replace(row, "").replace(before, f"{heading}\n{row}{before}"), "blend.lp"), EXPECTED)


def test_a_coefficient_after_the_heading_is_no_level_of_laziness(load):
    assert load("min\n x\nst\nLazy Constraints\n 2 x >= 1\nend", "a.lp").G[0, 0] == 2


def test_relax(load):
    assert_same(load(BLEND_LP.replace("End", "General\n ore\nEnd"), "blend.lp", relax=True), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End", "General\n ore\nEnd", "'ore' is an integer variable"),
        ("End", "Semi-continuous\n ore\nEnd", "semi-continuous"),
        ("End", "SOS\n s: S1:: ore:1 slag:2\nEnd", "line 12: special ordered sets"),
        ("dust:", "dust: ore = 1 ->", "line 7: indicator"),
        ("- slag", "+ [ slag^2 ]", "line 7: quadratic constraints"),
        ("- slag", "- slag + 1", "line 7: .*move it to the right-hand side"),
        ("- slag", "slag", "line 7: HiGHS"),
        ("End", "PWLObj\n ore: (0, 0) (1, 2)\nEnd", "line 11: piecewise-linear"),
        ("Bounds", "Lazy Constraints\n slag + 2 >= 5\nBounds", "line 9: .*move it to the right-hand side"),
        ("- slag", "- 2[0]", r"'\[0\]' follows a number"),
        ("- slag", "+ [ slag[0] * slag[1] ]", "line 7: quadratic constraints"),
        ("End", "", "line 10: .*truncated"),
        ("Minimize", "Dear all", "line 2: an LP file begins"),
    ],
)
def test_refusals(load, old, new, message):
    with pytest.raises(FormatError, match=message):
        load(BLEND_LP.replace(old, new), "a.lp")


def test_the_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"sparseqp\[lp\]"):
        load(BLEND_LP, "a.lp")


def test_a_highspy_that_drops_constants_is_refused(load, monkeypatch):
    monkeypatch.setattr(highspy, "HIGHS_VERSION_MINOR", 15)
    with pytest.raises(ImportError, match=r"needs highspy 1\.16 or later, as 1\.15 misreads"):
        load(BLEND_LP, "a.lp")


def test_the_extra_asks_for_the_highspy_that_the_reader_needs():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert project["optional-dependencies"]["lp"] == ["highspy>={}.{}".format(*OLDEST_HIGHS)]
