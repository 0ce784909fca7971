import csv
import json
import shutil
from pathlib import Path

import pytest

import sparseqp

# The negative upper bound makes the reader warn. The least of −x is 2.
AMBIGUOUS = "NAME T\nROWS\n N cost\nCOLUMNS\n x cost -1\nBOUNDS\n UP bnd x -2\nENDATA\n"


@pytest.fixture
def folder(run):
    Path("models").mkdir()
    shutil.copy("infeasible.qps", "models")
    Path("models/ambiguous.mps").write_text(AMBIGUOUS)
    Path("models/broken.qps").write_text("nothing\n")
    Path("models/notes.txt").write_text("nothing\n")


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_solve_gives_a_line_and_a_row_for_each_file(run, folder):
    code, out, err = run("solve models --csv all.csv")
    heading, *lines = (line.split() for line in out.splitlines())
    assert (code, heading[:3]) == (1, ["file", "status", "objective"])
    assert [line[1] for line in lines] == ["optimal", "error", "primal_infeasible"]
    solved, broken, infeasible = rows("all.csv")
    assert float(solved["objective"]) == float(lines[0][2]) == pytest.approx(2)
    assert broken["message"] in err and "notes" not in err
    assert (infeasible["objective"], infeasible["variables"]) == ("", "3")


def test_info_gives_a_line_and_a_row_for_each_file(run, folder):
    sparseqp.write(sparseqp.Problem([[-1.0]], [0.0]), "models/saddle.npz")
    code, out, _ = run("info models --csv all.csv")
    assert (code, len(out.splitlines())) == (1, 5)
    found = [(row["status"], row["kind"], row["variables"]) for row in rows("all.csv")]
    assert found == [("ok", "LP", "1"), ("error", "", ""), ("ok", "QP", "3"), ("refused", "QP", "1")]


@pytest.mark.parametrize("command", ["solve", "info"])
def test_json_says_how_it_came_about(run, folder, command):
    _, out, err = run(f"{command} models --json --ordering amd")
    first, broken, last = map(json.loads, out.splitlines())
    assert (first["version"], broken["status"], last["warnings"]) == (sparseqp.__version__, "error", [])
    assert (first["settings"]["ordering"], first["settings"]["eps_abs"]) == ("amd", 1e-8)
    (warning,) = first["warnings"]
    assert "line 7" in warning and err.count(warning) == 1
    assert last.get("sizes", last)["variables"] == 3


def test_each_file_of_a_folder_gets_its_solution(run, folder):
    run("solve models -o {}.json")
    assert json.loads(Path("ambiguous.json").read_text())["variables"]["x"]["value"] == pytest.approx(-2)


def test_a_file_name_is_no_formula(run):
    shutil.copy("blend.qps", "=cmd.qps")
    run("solve -q =cmd.qps --csv all.csv")
    assert rows("all.csv")[0]["file"] == "'=cmd.qps"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve empty", "holds no problem files"),
        ("solve models --csv missing/all.csv", "no folder missing"),
        ("solve models -o one.csv", "several files"),
        ("info models --plot all.png", "one problem"),
    ],
)
def test_mistakes_are_refused_before_any_work(run, folder, line, cause):
    if "--plot" in line:
        pytest.importorskip("matplotlib")
    Path("empty").mkdir()
    code, out, err = run(line)
    assert (code, out) == (1, "") and cause in err
