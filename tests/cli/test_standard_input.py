import gzip
import io
import json
import os
import sys
from pathlib import Path

import pytest

import sparseqp
from sparseqp._cli import exit_codes
from tests.io.samples import BLEND, assert_same, blend


@pytest.fixture
def pipe(monkeypatch):
    """Makes standard input a pipe that holds these bytes."""
    reader, writer = os.pipe()
    with open(reader, "rb") as source, open(writer, "wb") as sink:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(source))

        def pipe(content):
            sink.write(content)
            sink.close()

        yield pipe


@pytest.mark.parametrize("name", ["a.qps", "a.qps.xz", "a.npz"])
def test_the_content_tells_the_format(run, pipe, name):
    sparseqp.write(blend(), name)
    pipe(Path(name).read_bytes())
    assert run("convert - b.npz").code == 0
    assert_same(sparseqp.read("b.npz"), blend())


def test_solve_reads_lp_text_and_names_the_solution(run, pipe):
    pytest.importorskip("highspy")
    pipe(gzip.compress(b"Maximize\n 2 x\nSubject To\n x <= 3\nEnd\n"))
    code, out, _ = run("solve - --json -o {}.json")
    assert (code, json.loads(out)["file"]) == (0, "-")
    assert json.loads(Path("stdin.json").read_text())["objective"] == pytest.approx(6)


def test_info(run, pipe):
    pipe(BLEND.encode())
    assert json.loads(run("info - --json").out)["variables"] == 3


def test_a_fault_is_located(run, pipe):
    pipe(b"")
    assert run("solve -") == (
        exit_codes.BAD_INPUT,
        "",
        "error: standard input, line 1: the file is empty, or holds only comments\n",
    )


def test_a_closed_input_is_named(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    assert run("solve -") == (exit_codes.BAD_INPUT, "", "error: standard input is closed\n")
