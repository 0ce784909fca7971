"""What holds with or without the libraries."""

import subprocess
import sys
from pathlib import Path

import pytest

import sparseqp
from sparseqp._linsolve.mumps.library import load_mpi, load_mumps
from sparseqp._linsolve.registry import solvers_for


def test_no_mpi_is_loaded_unless_it_is_asked_for():
    program = """
import sys, sparseqp, sparseqp.mpi, sparseqp._cli.program
sparseqp.solve(sparseqp.generators.cont3d(100))
assert not {"mpi4py", "mumps"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(sparseqp.__file__).parents[1], check=True)


@pytest.mark.parametrize("purpose", ["iteration", "active set", "convexity"])
def test_it_is_used_only_when_named(purpose):
    assert "mumps" not in dict(solvers_for("auto", purpose))
    assert list(dict(solvers_for("mumps", purpose))) == ["mumps"]


@pytest.mark.parametrize(
    ("module", "load", "words"),
    [("mpi4py", load_mpi, "mpi4py.*openmpi-bin"), ("mumps", load_mumps, "PyMUMPS.*libmumps")],
)
def test_a_missing_library_names_its_package(monkeypatch, module, load, words):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=words):
        load.__wrapped__()


@pytest.mark.parametrize(
    "settings", [{"scratch": "."}, *({"kernel": "mumps", "scratch": bad} for bad in ("", 3, b"."))]
)
def test_scratch_is_a_path_for_mumps(settings):
    with pytest.raises(sparseqp.InvalidProblem, match="scratch="):
        sparseqp.Settings(**settings)
