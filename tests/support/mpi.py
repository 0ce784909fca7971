"""The optional libraries of the mumps kernel, and a way to run programs on several ranks of this machine."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import sparseqp

HAS_MUMPS = bool(find_spec("mumps") and find_spec("mpi4py") and shutil.which("mpiexec"))
needs_mumps = pytest.mark.skipif(not HAS_MUMPS, reason="needs the extra mpi, and mpiexec")

# Open MPI's leave to run as root and on fewer cores than ranks, over shared memory alone.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "self,vader",
}
# Seconds after which a run counts as hung.
HUNG = 120


def marks_of(kernel):
    return [needs_mumps] if kernel == "mumps" else []


def start(*arguments, ranks=2, folder=None):
    """Python with these arguments. `os.environ` lacks what MPI sets once started here, which would mislead mpiexec."""
    paths = os.pathsep.join(map(str, (Path(sparseqp.__file__).parents[1], Path(__file__).parents[2])))
    return subprocess.Popen(
        ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)],
        env=os.environ | OPEN_MPI | {"PYTHONPATH": paths},
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=HUNG)
    except subprocess.TimeoutExpired:
        process.terminate()
        pytest.fail(f"mpiexec hangs: {process.communicate()}")
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run(*arguments, **keywords):
    return finish(start(*arguments, **keywords))
