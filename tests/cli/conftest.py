from pathlib import Path
from typing import NamedTuple

import pytest

import sparseqp
from sparseqp._cli import main
from tests.io.samples import BLEND, blend


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds blend.qps, infeasible.qps and unbounded.qps."""
    monkeypatch.chdir(tmp_path)
    Path("blend.qps").write_text(BLEND)
    sparseqp.write(blend().replace(ub=[1, 1, 100]), "infeasible.qps")
    sparseqp.write(sparseqp.Problem(None, [-1], lb=0, variable_names=["profit"]), "unbounded.qps")

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run
