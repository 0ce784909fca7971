"""Under a cap on address space a solve ends, with the answer or a MemoryError."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is read only on Linux")

PROGRAM = """
import resource, sys
import numpy as np, scipy.sparse as sp, sparseqp

spare, threads, is_loaded = map(int, sys.argv[1:])
if is_loaded:
    import scipy.linalg
line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(18, 18))
problem = sparseqp.Problem(sp.kronsum(sp.kronsum(line, line), line), np.cos(np.arange(18**3)), lb=0)
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + spare * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
try:
    print(sparseqp.solve(problem, threads=threads).status)
except MemoryError:
    print("MemoryError")
"""


def outcome(*arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=30)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("spare", "threads", "is_loaded"), [(30, 1, 1), (70, 2, 1), (150, 4, 1), (20, 1, 0), (90, 2, 0)]
)
def test_with_little_to_spare_it_ends(spare, threads, is_loaded):
    assert outcome(spare, threads, is_loaded) in ("optimal", "MemoryError")


def test_with_room_for_fewer_threads_than_were_asked_for_it_solves():
    assert outcome(800, 32, 1) == "optimal"
