import csv
import json
from pathlib import Path

import numpy as np
import pytest

import sparseqp
from sparseqp import Cones, Problem, generators
from tests.io.samples import assert_same, everything

# The optimum is (0.6, 0.8), where the multipliers (5, −3, −4) balance the cost.
DISC = Problem(None, [-3, -4], cones=Cones.norm(np.eye(2), d=1, name="=disc"), variable_names=["a", "b"])
VALUES, MULTIPLIERS = pytest.approx([1, 0.6, 0.8], abs=1e-4), pytest.approx([5, -3, -4], abs=1e-4)


@pytest.fixture
def run(run):
    sparseqp.write(DISC, "disc.npz")
    return run


def test_the_json_solution_has_each_cones_multipliers_and_starts_a_solve(run):
    assert run("solve disc.npz -o s.json").code == 0
    assert json.loads(Path("s.json").read_text())["cones"] == {"=disc": {"value": VALUES, "multiplier": MULTIPLIERS}}
    assert run("solve disc.npz --warm-start s.json").code == 0


def test_the_csv_solution_has_a_line_for_each_row_of_a_cone(run):
    run("solve disc.npz -o s.csv")
    lines = [line for line in csv.reader(Path("s.csv").read_text().splitlines()) if line[0] == "cone"]
    _, names, values, multipliers = zip(*lines, strict=True)
    assert names == ("'=disc[0]", "'=disc[1]", "'=disc[2]")
    assert (list(map(float, values)), list(map(float, multipliers))) == (VALUES, MULTIPLIERS)


@pytest.mark.parametrize(("flag", "section"), [("", "CSECTION"), ("--cones-as qcmatrix", "QCMATRIX")])
def test_convert(run, flag, section):
    assert run(f"convert disc.npz disc.mps {flag}").code == 0
    assert section in Path("disc.mps").read_text()
    assert json.loads(run("solve disc.mps --json").out)["objective"] == pytest.approx(-5, rel=1e-6)


def test_info(run):
    facts = json.loads(run("info disc.npz --json").out)
    assert (facts["cones"], facts["cone_rows"], facts["nonzeros"]["F"], facts["ranges"]["g"]) == (1, 3, 2, [1, 1])
    code, out, err = run("info disc.npz")
    assert (code, err) == (0, "") and "SOCP" in out and "1 (3 rows, at most 3 in one)" in out


def test_info_predicts_the_factor_under_quadratic_constraints(run):
    sparseqp.write(everything(), "a.npz")
    assert json.loads(run("info a.npz --json").out)["prediction"]["factor_nonzeros"] > 0


def test_the_picture_has_the_cones_matrix(run):
    pytest.importorskip("matplotlib")
    run("info disc.npz --plot s.svg")
    assert "F: 2 nonzeros" in Path("s.svg").read_text()


@pytest.mark.parametrize("lb", [2, 9])
def test_explain_and_the_solution_of_an_infeasible_problem(run, lb):
    sparseqp.write(DISC.replace(lb=[lb, -np.inf], ub=5), "a.npz")
    record = json.loads(run("solve a.npz --explain --json -o s.json").out)
    assert [limit["kind"] for limit in record["explanation"]["conflict"]] == ["bound", "cone" if lb < 5 else "bound"]
    assert len(json.loads(Path("s.json").read_text())["cones"]["=disc"]["multiplier"]) == 3


def test_a_classic_method_refuses(run):
    code, _, err = run("solve disc.npz --method barrier")
    assert code and "does not apply to a problem with cones" in err


def test_generate(run):
    assert run("generate denoise 50 a.npz --seed 3").code == 0
    assert_same(sparseqp.read("a.npz"), generators.denoise(50, 3))
