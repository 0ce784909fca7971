import argparse
import csv

import pytest

import sparseqp
from sparseqp._cli import compare
from sparseqp._compare import cases


def run(*words):
    parser = argparse.ArgumentParser()
    compare.add_arguments(parser)
    return compare.run(parser.parse_args(map(str, words)))


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_generator_beside_a_peer(tmp_path, capsys):
    pytest.importorskip("piqp")
    pytest.importorskip("matplotlib")
    outputs = ["--csv", tmp_path / "runs.csv", "--profile", tmp_path / "a.png", "--scaling", tmp_path / "b.pdf"]
    assert run("cvxqp", "--sizes", 100, "--solvers", "sparseqp,piqp", *outputs) == 0
    assert "| 1 of 1 | 1 of 1 |" in capsys.readouterr().out
    published = 1.15907181e4
    assert [float(row["objective"]) for row in rows(tmp_path / "runs.csv")] == pytest.approx([published] * 2)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_a_folder_with_an_infeasible_and_a_broken_file(tmp_path, capsys):
    sparseqp.write(sparseqp.Problem(None, [1, 1], A=[1, 1], b=-1, lb=0), tmp_path / "none.mps")
    (tmp_path / "broken.qps").write_text("no problem here\n")
    (tmp_path / "notes.txt").write_text("not a problem file\n")
    assert run(tmp_path, "--solvers", "sparseqp", "--csv", tmp_path / "runs.csv") == 1
    (row,) = rows(tmp_path / "runs.csv")
    assert (row["problem"], row["verdict"], row["note"]) == ("none.mps", "pass", "primal_infeasible")
    complaints = capsys.readouterr().err
    assert "broken.qps" in complaints
    assert "notes.txt" not in complaints


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["cvxpq"], "no file, folder or family"),
        (["cvxqp:big"], "FAMILY"),
        (["cvxqp:2"], "the least is 10"),
        (["."], "holds no problem files"),
        (["--solvers", "simplex"], "unknown solver 'simplex'"),
        (["--profile", "plot.doc"], r"\.png"),
        (["--csv", "missing/runs.csv"], "no folder missing"),
    ],
)
def test_mistakes_are_refused_before_any_run(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        run(*words)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("words", [["--time-limit", "0"], ["--time-limit", "nan"], ["--sizes", "1e3"]])
def test_bad_numbers_are_usage_errors(words, capsys):
    with pytest.raises(SystemExit):
        run(*words)
    assert words[0] in capsys.readouterr().err


def test_files_of_one_name_are_told_apart(tmp_path):
    for name in ("a/x.npz", "b/x.npz", "b/y.npz", "c/b/x.npz"):
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).touch()
    words = [str(tmp_path / "top" / name) for name in ("a", "b", "c/b", "b/y.npz")]
    assert [case.name for case in cases.find(words, [])] == ["a/x.npz", "top/b/x.npz", "y.npz", "c/b/x.npz"]


def test_it_reads_as_solve_does(tmp_path):
    model = "NAME\nROWS\n N c\nCOLUMNS\n ж c -1\nBOUNDS\n UI b ж 3\nENDATA\n"
    (tmp_path / "whole.mps").write_bytes(model.encode("cp1251"))
    assert run(tmp_path, "--solvers", "sparseqp", "--relax", "--encoding", "cp1251", "--csv", tmp_path / "r.csv") == 0
    assert float(rows(tmp_path / "r.csv")[0]["objective"]) == pytest.approx(-3)


@pytest.mark.parametrize(
    ("flags", "verdict"), [("--max-iter 1", "gave up"), ("--eps-abs 0.01 --eps-rel 0.01 --no-polish", "pass")]
)
def test_settings_reach_the_solver_and_the_check(flags, verdict, tmp_path, capsys):
    run("cvxqp:100", "--solvers", "sparseqp", "--csv", tmp_path / "runs.csv", *flags.split())
    (row,) = rows(tmp_path / "runs.csv")
    assert row["verdict"] == verdict and "sparseqp ran with" in capsys.readouterr().out
    assert int(row["iterations"]) < sparseqp.solve(sparseqp.generators.cvxqp(100), polish=False).iterations
