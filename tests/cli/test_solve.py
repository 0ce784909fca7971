import csv
import json
import re
from pathlib import Path

import pytest

import sparseqp
from sparseqp._cli import setting_flags
from sparseqp._settings import SETTING_NAMES
from tests.io.samples import BLEND, blend

# With scrap = 3 - ore, the objective is 7 ore² - 20.5 ore + 43, and no limit on ore binds.
ORE, OPTIMUM = 20.5 / 14, 43 - 20.5**2 / 28


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_prints_progress_and_the_outcome(run):
    code, out, err = run("solve blend.qps")
    assert (code, err) == (0, "")
    assert all(word in out for word in ("iter ", "optimal", f"{OPTIMUM:.5f}"[:-1], "primal residual", "time"))
    assert run("solve -q blend.qps").out.startswith("status")


def test_set_up_shows_each_phase_in_order(run, capsys):
    phases = (
        r"^presolving\npresolve removed .+\nscaling\n(ordering the \w+ form by \w+: [\d,]+ entries\n)+"
        r"\w+ form, \w+ order, \w+ kernel; factor of [\d,]+ nonzeros, .+ MB, .+ flops\niter "
    )
    sparseqp.solve(blend(), verbose=True, ordering="amd")  # left to itself, it would not order so small a matrix
    command = "solve --ordering amd blend.qps"
    for log in (capsys.readouterr().out, run(command).out, run(f"{command} --json -v").err):
        assert re.search(phases, log, re.MULTILINE), log


def test_set_up_talks_before_the_solve_and_names_what_presolve_removed(capsys):
    problem = sparseqp.Problem([[2, 1], [1, 2]], [1, 1], lb=[2, 0], ub=[2, 1])
    sparseqp.Solver(problem)
    assert capsys.readouterr().out == ""
    sparseqp.Solver(problem, verbose=True)
    assert re.search(r"removed \d of 2 variables .*fixed or empty columns \d.*\nscaling\n", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        ("infeasible.qps", 3, "primal_infeasible"),
        ("unbounded.qps", 4, "dual_infeasible"),
        ("blend.qps --max-iter 0 --no-presolve --no-polish", 5, "iteration_limit"),
        ("blend.qps --time-limit 0 --no-presolve --no-polish", 6, "time_limit"),
    ],
)
def test_exit_codes(run, arguments, code, status):
    outcome = run(f"solve --json {arguments}")
    assert (outcome.code, strict_json(outcome.out)["status"]) == (code, status)


def test_a_batch_goes_on_after_a_bad_file(run):
    code, out, err = run("solve --json -v --record blend.qps absent.qps infeasible.qps -o {}.json")
    records = [strict_json(line) for line in out.splitlines()]
    assert [record["status"] for record in records] == ["optimal", "error", "primal_infeasible"]
    assert code == 1 and "iter " in err
    assert records[0]["objective"] == pytest.approx(OPTIMUM) and records[0]["history"]
    assert sorted(path.name for path in Path().glob("*.json")) == ["blend.json", "infeasible.json"]


def test_every_setting_has_a_flag_that_reaches_the_solver(run, monkeypatch):
    assert set(SETTING_NAMES) - set(setting_flags.FLAGS) == {"verbose", "record", "warm_start", "callback"}
    seen, solve = {}, sparseqp.solve
    monkeypatch.setattr(sparseqp, "solve", lambda problem, **settings: seen.update(settings) or solve(problem))
    run("solve blend.qps --eps-abs 1e-3 --memory-limit 1.5G --no-polish --form augmented --method barrier")
    wanted = {"eps_abs": 1e-3, "memory_limit": 1.5 * 2**30, "polish": False, "form": "augmented", "method": "barrier"}
    assert seen == wanted | {"verbose": True, "record": False, "warm_start": None}


def test_a_method_and_its_options(run):
    record = strict_json(run("solve --json blend.qps --method barrier --option mu=20").out)
    assert (record["info"]["method"], record["objective"]) == ("barrier", pytest.approx(OPTIMUM))
    assert "mu=0.5" in run("solve blend.qps --method barrier --option mu=.5").err
    assert run("solve blend.qps --option mu").code == 2


def test_a_quadratic_row_is_solved_and_named(run):
    Path("a.qps").write_text("ROWS\n N f\n L disc\nCOLUMNS\n x f -1\nRHS\n r disc 4\nQCMATRIX disc\n x x 1\nENDATA")
    assert run("solve a.qps -o x.json").code == 0
    row = strict_json(Path("x.json").read_text())["constraints"]["disc"]
    assert row == pytest.approx({"value": 4, "multiplier": 0.25}, rel=1e-5)


def test_ctrl_c_reports_the_best_iterate_and_ends_the_batch(run, monkeypatch):
    def press_ctrl_c(iteration):
        raise KeyboardInterrupt

    solve = sparseqp.solve
    monkeypatch.setattr(sparseqp, "solve", lambda *args, **settings: solve(*args, callback=press_ctrl_c, **settings))
    code, out, _ = run("solve --json --no-presolve blend.qps infeasible.qps -o {}.json")
    assert (code, strict_json(out)["status"]) == (130, "interrupted")
    assert strict_json(Path("blend.json").read_text())["variables"]["ore"]["value"] is not None


def test_solution_as_json_and_as_a_warm_start(run):
    run("solve blend.qps -o x.JSON")
    solution = strict_json(Path("x.JSON").read_text())
    assert solution["variables"]["ore"]["value"] == pytest.approx(ORE)
    gradient = 8 * ORE + 2 * (3 - ORE) + 1.5
    assert solution["constraints"]["mass"] == pytest.approx({"value": 3, "multiplier": -gradient})
    assert strict_json(run("solve --json blend.qps --warm-start x.JSON").out)["info"]["warm_started"]
    assert "no value for the variable 'profit'" in run("solve unbounded.qps --warm-start x.JSON").err


def test_repeated_names_lose_no_value(run):
    sparseqp.write(blend().replace(variable_names=["a"] * 3), "a.npz")
    run("solve a.npz -o x.json")
    assert list(strict_json(Path("x.json").read_text())["variables"]) == ["a", "a#1", "a#2"]


def test_csv_holds_no_formula(run):
    sparseqp.write(blend().replace(variable_names=["=1+1", " @a", "шлак"], inequality_names=["-g", "\t=1"]), "a.npz")
    run("solve a.npz -o x.csv")
    rows = list(csv.DictReader(Path("x.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows] == ["optimal", "'=1+1", "' @a", "шлак", "mass", "'-g", r"\t=1"]
    assert [float(row["value"]) for row in rows[:2]] == pytest.approx([OPTIMUM, ORE])


def test_a_maximum_is_reported_in_its_own_sense(run):
    sparseqp.write(blend().replace(negated=True), "max.qps")
    assert strict_json(run("solve --json max.qps").out)["objective"] == pytest.approx(-OPTIMUM)


def test_relax(run):
    Path("a.qps").write_text(BLEND.replace(" UP", " UI"))
    assert "--relax" in run("solve a.qps").err
    assert run("solve a.qps --relax").code == 0


def test_explain(run):
    assert "--explain" in run("solve infeasible.qps").out
    assert "mass" in run("solve -q --explain infeasible.qps").out
    explanation = strict_json(run("solve --json --explain unbounded.qps").out)["explanation"]
    assert [move["name"] for move in explanation["ray"]] == ["profit"]


def test_plot(run):
    pytest.importorskip("matplotlib")
    assert run("solve blend.qps --no-presolve --plot c.png").code == 0
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")
