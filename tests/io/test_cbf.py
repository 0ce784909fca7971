"""CBF, and exponential and power cones in the other formats."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sparseqp
from sparseqp import Cones, FormatError, FormatWarning, InvalidProblem, Problem
from tests.support.nonsymmetric import planted

EVERY_KIND = ["exponential", "power", "second-order"]
# Maximise 5 + x₂ with x₀ = 16 and x₁ = 1 in a power cone. A bar stands for the end of a line.
ROOT = "# a root|VER|3|POWCONES|1 2|2|1|3|OBJSENSE|MAX|VAR|3 1|@0:POW 3|CON|2 1|L= 2|OBJACOORD|1|2 1|OBJBCOORD|5|"
ROOT += "ACOORD|2|0 0 1|1 1 1|BCOORD|2|0 -16|1 -1|"


@pytest.fixture
def read(tmp_path):
    def read(text, name="model.cbf", **options):
        (tmp_path / name).write_text(text.replace("|", "\n"))
        return sparseqp.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({}, 2),
        ({"POW": "POW*"}, (16 / 0.25) ** 0.25 / 0.75**0.75),
        ({"@0:POW": "Q"}, 255**0.5),
        ({"@0:POW": "QR"}, 32**0.5),
        ({"@0:POW": "EXP"}, np.log(16)),
        ({"@0:POW": "EXP*", "MAX": "MIN", "1 -1|": "1 0|"}, -16 * np.e),
        ({"@0:POW": "L-", "L= 2": "L- 2"}, 0),
        ({"@0:POW": "L+", "L= 2": "F 2", "MAX": "MIN"}, 0),
    ],
)
def test_each_domain_means_what_the_format_says(read, changes, optimum):
    text = ROOT
    for old, new in changes.items():
        text = text.replace(old, new)
    assert sparseqp.solve(read(text, name="no suffix")).objective == pytest.approx(5 + optimum, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("VER|3", "VER|9", "line 3: it is in version 9"),
        ("VER|3|", "", "line 2: a CBF file begins with VER"),
        ("CON|2 1", "INT|1|2|CON|2 1", r"line 14: 'x\[2\]' is an integer"),
        ("CON|2 1", "PSDVAR|1|2|CON|2 1", "line 14: semidefinite"),
        ("3 1|@0:POW 3", "3000000000000 1|F 3000000000000", "line 12: 3,000,000,000,000 variables"),
        ("3 1|@0:POW 3", "4 1|@0:POW 3", "line 12: 4 variables are declared, but their domains hold 3"),
        ("3 1|@0:POW 3", "4 1|EXP 4", "line 13: the exponential cone EXP has size 4"),
        ("@0:POW", "@1:POW", "line 13: '@1:POW' is not among"),
        ("@0:POW", "GMEAN", "line 13: the domain 'GMEAN'"),
        ("2|1|3|", "2|-1|3|", "line 7: a power cone has the weight -1"),
        ("|ACOORD|2", "|ACOORD|99999999999", "line 23: 99,999,999,999 entries"),
        ("1 1 1", "1 3 1", "line 25: '1 3 1' in ACOORD needs whole indices"),
        ("1 1 1", "1 1 nan", "line 25: .* finite"),
        ("1 1 1", "1 1", "line 25: .* 3 numbers"),
        ("1 1 1", "0 0 2", "line 25: .* repeats"),
        ("1 -1|", "", "line 27: 2 entries of BCOORD"),
        ("OBJSENSE|MAX|", "", "no OBJSENSE"),
        ("CON|2 1|L= 2|", "", "ACOORD must come after CON"),
    ],
)
def test_faults_are_refused_by_line(read, old, new, words):
    with pytest.raises(FormatError, match=words):
        read(ROOT.replace(old, new))


def test_integers_can_be_relaxed_and_later_problems_are_left_out(read):
    with pytest.warns(FormatWarning, match="only the first"):
        problem = read(ROOT + "INT|1|2|CHANGE|BCOORD|1|0 -81", relax=True)
    assert sparseqp.solve(problem).objective == pytest.approx(7)


@pytest.mark.parametrize("name", ["model.cbf", "model.cbf.gz", "model.npz"])
def test_cones_come_back_exactly(rng, tmp_path, name):
    problem, x, _ = planted(rng, EVERY_KIND, 30, curved=False)
    problem = problem.replace(G=np.ones((1, len(x))), h=[99], h_lower=[-99], offset=3.0)
    sparseqp.write(problem, tmp_path / name)
    back = sparseqp.read(tmp_path / name)
    assert (back.cones.kinds, back.offset) == (problem.cones.kinds, 3)
    assert_array_equal(np.r_[back.cones.g, back.cones.exponents], np.r_[problem.cones.g, problem.cones.exponents])
    assert_array_equal(back.cones.F.toarray(), problem.cones.F.toarray())
    assert_allclose(sparseqp.solve(back).x, x, atol=1e-6)


def test_a_maximum_over_bounds_alone_comes_back(tmp_path):
    problem = Problem(
        None, [1, -1, 0, 0], lb=[0, -np.inf, 0, -np.inf], ub=[np.inf, 0, 0, np.inf], offset=2, negated=True
    )
    sparseqp.write(problem, tmp_path / "model.cbf")
    back = sparseqp.read(tmp_path / "model.cbf")
    assert_array_equal([back.q, back.lb, back.ub], [problem.q, problem.lb, problem.ub])
    assert (back.negated, back.offset, back.cones, len(back.h)) == (True, 2, None, 0)


@pytest.mark.parametrize(("cones", "version"), [(Cones(np.eye(3)), 2), (Cones.exponential(np.eye(3)), 3)])
def test_npz_takes_the_first_version_that_serves(tmp_path, cones, version):
    sparseqp.write(Problem(None, np.ones(3), cones=cones), tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as archive:
        assert archive["sparseqp_version"] == version


@pytest.mark.parametrize(("name", "words"), [("a.mps", "power cones"), ("a.lp", "cones"), ("a.cbf", "quadratic")])
def test_a_format_refuses_what_it_cannot_hold(rng, tmp_path, name, words):
    with pytest.raises(InvalidProblem, match=words):
        sparseqp.write(planted(rng, ["power"])[0], tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif("SPARSEQP_DATA" not in os.environ, reason="SPARSEQP_DATA is not set")
@pytest.mark.parametrize(("name", "optimum"), [("beck751", 7.500952), ("bss1", 1.711239), ("isil01", np.inf)])
def test_files_of_the_benchmark_library(name, optimum):
    problem = sparseqp.read(Path(os.environ["SPARSEQP_DATA"], "cbf", f"{name}.cbf.gz"))
    assert sparseqp.solve(problem).objective == pytest.approx(optimum, rel=1e-6)
