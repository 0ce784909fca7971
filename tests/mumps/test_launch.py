"""Whole programs under mpiexec, and how they end."""

import json
import os
import re
import signal
import time
from pathlib import Path

import pytest

import sparseqp
from sparseqp.generators import cont3d
from tests.support import mpi
from tests.support.checks import objective_at
from tests.support.planted import with_solution

pytestmark = mpi.needs_mumps
PAGE = Path(__file__).parents[2] / "docs" / "distributed.md"

WAITS_WITH_A_FACTOR = """
import os, sys, time, sparseqp
from mpi4py import MPI
processes = MPI.COMM_WORLD.allgather(os.getpid())
with sparseqp.mpi.workers() as is_root:
    if is_root:
        solver = sparseqp.Solver(sparseqp.generators.cont3d(300), kernel="mumps", scratch=sys.argv[1])
        solver.solve()
        print(*processes, flush=True)
        while True:
            time.sleep(0.01)
            solver.solve(warm_start=False)
"""

# MUMPS sleeps for ever if a write fails just as it waits for it. That is a race, so here a sleep stands in for it.
STUCK_ON_A_FULL_DISK = """
import resource, sys, time, mumps, sparseqp
from sparseqp._linsolve.mumps import watch
watch.STUCK_SECONDS = 0.1
with sparseqp.mpi.workers() as is_root:
    if is_root:
        solver = sparseqp.Solver(sparseqp.generators.cont3d(300), kernel="mumps", scratch=sys.argv[1])
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        mumps.DMumpsContext.run = lambda *_: time.sleep(1000)
        solver.solve()
"""


def assert_soon_empty(folder):
    deadline = time.monotonic() + mpi.HUNG
    while list(folder.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not list(folder.iterdir())


def test_the_command_answers_once(tmp_path):
    planted = with_solution(3)
    sparseqp.write(planted.problem, model := tmp_path / "model.qps")
    done = mpi.run("-m", "sparseqp", "solve", model, "--kernel", "mumps", "--scratch", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    assert record["info"]["kernel"] == "mumps"
    assert record["objective"] == pytest.approx(objective_at(planted.problem, planted.x), rel=1e-7)
    assert list(tmp_path.iterdir()) == [model]


def test_the_command_fails_once(tmp_path):
    done = mpi.run("-m", "sparseqp", "solve", tmp_path / "absent.qps", "--kernel", "mumps")
    assert done.returncode == 1 and done.stderr.count("absent.qps") == 1


def test_the_script_of_the_manual(tmp_path):
    sparseqp.write(problem := cont3d(300), tmp_path / "model.npz")
    (script,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    done = mpi.run("-c", script, folder=tmp_path)
    status, objective = done.stdout.split()
    assert status == "optimal" and float(objective) == pytest.approx(sparseqp.solve(problem).objective, rel=1e-7)


@pytest.mark.parametrize("ending", ["a rank is killed", "Ctrl-C at the launcher"])
def test_a_sudden_end_leaves_no_file(ending, tmp_path):
    launcher = mpi.start("-c", WAITS_WITH_A_FACTOR, tmp_path)
    processes = launcher.stdout.readline().split()
    assert len(list(tmp_path.iterdir())) == 2, mpi.finish(launcher).stderr
    if ending == "a rank is killed":
        os.kill(int(processes[1]), signal.SIGKILL)
    else:
        launcher.send_signal(signal.SIGINT)
    assert mpi.finish(launcher).returncode != 0
    assert_soon_empty(tmp_path)


def test_an_error_on_one_rank_alone_ends_them_all():
    program = """
import sparseqp
from mpi4py import MPI
from sparseqp._linsolve.mumps.share import Share
if MPI.COMM_WORLD.rank == 1:
    Share.solve = lambda _: 1 / 0
with sparseqp.mpi.workers() as is_root:
    if is_root:
        sparseqp.solve(sparseqp.generators.cont3d(100), kernel="mumps")
"""
    done = mpi.run("-c", program)
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr


def test_a_rank_stuck_on_a_full_disk_ends_them_all(tmp_path):
    done = mpi.run("-c", STUCK_ON_A_FULL_DISK, tmp_path)
    assert done.returncode == 1 and "is the disk full?" in done.stderr
    assert_soon_empty(tmp_path)
