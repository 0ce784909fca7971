"""The commands and the asv class of docs/tracking.md. No finding here rests on a real time."""

import inspect
import json
import re
from pathlib import Path

import pytest

import sparseqp
from sparseqp._cli import main
from sparseqp._compare import yardstick
from sparseqp.interfaces.asv import FolderSuite

PAGE = (Path(__file__).parents[2] / "docs" / "tracking.md").read_text(encoding="utf-8")
# ½x² + 3 over x ≥ 1 has the optimum 3.5.
PROBLEM = sparseqp.Problem([[1.0]], [0.0], lb=1.0, offset=3.0)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(yardstick, "look", lambda *_: [yardstick.Sample(0.1, 0.004)] * 10)
    Path("models").mkdir()
    Path("runs").mkdir()
    sparseqp.write(PROBLEM, "models/a.qps")
    return lambda line: main(line.split())


def test_the_manuals_commands(run, capsys):
    pytest.importorskip("matplotlib")
    lines = re.findall(r"^sparseqp (.*)", re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1], re.MULTILINE)
    assert list(map(run, lines)) == [0, 0, 0, 0]
    assert capsys.readouterr().out.count("No regression found") == 2
    assert Path("history.png").read_bytes().startswith(b"\x89PNG")
    stored = json.loads(Path("runs/first.json").read_text())
    assert (stored["versions"]["sparseqp"], stored["settings"]) == (sparseqp.__version__, {"threads": 1})
    (entry,) = stored["entries"]
    assert (entry["problem"], entry["verdict"], entry["objective"]) == ("a.qps", "pass", pytest.approx(3.5))


def test_a_changed_answer_and_a_slowdown_exit_with_1(run, capsys, monkeypatch):
    run("compare models --save base.json")
    sparseqp.write(PROBLEM.replace(lb=2.0), "models/a.qps")
    assert run("compare models --baseline base.json") == 1
    assert "**other answer** | the file has changed; objective 3.5 to 5" in capsys.readouterr().out
    sparseqp.write(PROBLEM, "models/a.qps")
    monkeypatch.setattr(yardstick, "look", lambda *_: [yardstick.Sample(0.13, 0.004)] * 10)
    assert run("compare models --baseline base.json") == 1
    assert "| 1.30 | **slower** |  |" in capsys.readouterr().out


def test_ctrl_c_leaves_the_stored_run(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    Path("base.json").write_text("old")
    monkeypatch.setattr(yardstick, "look", interrupt)
    assert (run("compare models --save base.json"), Path("base.json").read_text()) == (130, "old")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compare models --baseline absent.json", "No such file"),
        ("compare models --baseline models/a.qps", "not a run stored by"),
        ("compare models --baseline base.json --save runs/../base.json", "would replace the baseline"),
        ("compare models --save models/a.qps", "in .json"),
        ("compare cvxqp:10 --baseline base.json", "none of these problems"),
        ("history runs", "no .json files"),
    ],
)
def test_mistakes(run, capsys, line, cause):
    run("compare models --save base.json")
    assert run(line) == 1 and cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('baseline": 1', 'baseline": 2', "format 2"), ("0.004", "0", "damaged"), ('"counts"', '"c"', "damaged")],
)
def test_a_damaged_or_newer_file_is_refused(run, capsys, old, new, cause):
    run("compare models --save base.json")
    Path("base.json").write_text(Path("base.json").read_text().replace(old, new))
    assert run("history base.json") == 1 and cause in capsys.readouterr().err


def test_a_real_look_gives_samples():
    samples = yardstick.look("sparseqp", PROBLEM, 60, {"threads": 1})
    assert len(samples) >= yardstick.LEAST_SAMPLES and all(time > 0 for sample in samples for time in sample)


def test_the_manuals_asv_class(run, tmp_path):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names := {"__file__": tmp_path / "benchmarks" / "a.py"})
    suite = names["Models"]()
    assert suite.params == [["a.qps"]] and inspect.isabstract(FolderSuite)
    suite.setup("a.qps")
    assert suite.track_objective("a.qps") == pytest.approx(3.5)
    sparseqp.write(sparseqp.generators.cvxqp(100), "models/a.qps")
    suite.setup("a.qps")
    suite.settings = {"max_iter": 1}
    with pytest.raises(RuntimeError, match="iteration_limit"):
        suite.time_solve("a.qps")
