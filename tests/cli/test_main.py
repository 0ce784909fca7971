import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sparseqp
from sparseqp._cli import console, exit_codes, libraries
from sparseqp._cli.program import COMMANDS
from sparseqp.generators import FAMILIES
from tests.io.samples import BLEND, assert_same, blend

ROOT = Path(__file__).parents[2]


def test_version_and_help(run):
    assert run("--version") == (0, f"sparseqp {sparseqp.__version__}\n", "")
    assert run("").code == exit_codes.BAD_USAGE
    for command in COMMANDS:
        assert run(f"{command} --help").out.startswith(f"usage: sparseqp {command}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.qps", "absent.qps: No such file"),
        ("convert . x.npz", ".: Is a directory"),
        ("solve blend.qps --max-iter -1", "max_iter=-1"),
        ("solve blend.qps --encoding klingon", "encoding='klingon'"),
        ("solve blend.qps -o x.txt", ".json or .csv"),
        ("solve blend.qps -o nowhere/x.csv", "no folder nowhere"),
        ("solve blend.qps --plot x.doc", "picture format"),
        ("solve blend.qps infeasible.qps -o x.csv", "put {} in it"),
        ("solve blend.qps --warm-start blend.qps", "not a JSON solution"),
        ("convert blend.qps x.txt", "which format"),
        ("convert blend.qps x.mat", "MATLAB files are read, but not written"),
        ("solve - blend.qps -", "only once"),
        ("generate lasso 0 x.npz", "size"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(run, line, cause):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (exit_codes.BAD_INPUT, "", 1)
    assert err.startswith("error: ") and cause in err


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "sparseqp[plot]" in run("solve blend.qps --plot x.png").err


def test_a_warning_is_one_plain_line(run):
    Path("a.qps").write_text(BLEND + "Regards")
    assert (
        run("convert a.qps a.npz").err == "warning: a.qps, line 27: text after ENDATA is ignored, from 'Regards' on\n"
    )


def test_names_cannot_steer_the_terminal(run):
    names = {"name": "\x1b[2J", "variable_names": ["\x1b[1m", "b", "c"]}
    sparseqp.write(sparseqp.read("infeasible.qps").replace(**names), "\x1b.npz")
    for line in ("info \x1b.npz", "solve --explain \x1b.npz \x1b.absent", "convert \x1b.npz \x1b.qps"):
        _, out, err = run(line)
        assert "\x1b" not in out + err and r"\x1b[2J" in out


def test_convert(run):
    assert run("convert blend.qps b.npz").code == run("convert b.npz c.mps.gz").code == 0
    assert_same(sparseqp.read("c.mps.gz"), blend())


def test_generate(run):
    assert run("generate lasso 50 a.qps --seed 3").code == 0
    assert_same(sparseqp.read("a.qps"), FAMILIES["lasso"](50, 3))


@pytest.mark.parametrize("blas", ["OpenBLAS", None])
def test_libraries_warns_only_of_an_untuned_blas(run, monkeypatch, blas):
    monkeypatch.setattr(libraries, "tuned_blas", lambda: blas)
    code, out, err = run("libraries")
    assert code == 0 and libraries.cholmod_version() in out
    assert ("reference BLAS" in err) == (blas is None)


def test_long_work_says_so(monkeypatch):
    monkeypatch.setattr(console, "FIRST_NOTICE", 0.0)
    monkeypatch.setattr(console, "tell", (told := []).append)
    with console.working("reading"):
        for _ in range(1000):
            time.sleep(0 if told else 0.01)
    assert told[0].startswith("reading (")


def test_a_closed_pipe_ends_the_program_quietly(run):
    reader, writer = os.pipe()
    os.close(reader)
    command, env = [sys.executable, "-m", "sparseqp", "solve", "blend.qps"], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=env, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (exit_codes.BROKEN_PIPE, b"")


def test_the_manual_has_every_command_and_exit_code():
    manual = (ROOT / "docs/cli.md").read_text()
    assert all(f"sparseqp {command}" in manual for command in COMMANDS)
    assert all(f"| {exit_codes.OF_STATUS[status]} | `{status}`" in manual for status in sparseqp.Status)
