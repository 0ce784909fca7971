"""Keeps OpenBLAS within a cap on address space, such as `ulimit -v`.

It maps a buffer for each of its own threads as it loads, and one for each caller that finds none free. If that fails
it tries for ever, or ends the process. So the room is checked first.
"""

from __future__ import annotations

import math
import os
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import scipy

from sparseqp._base.machine import spare_address_space, usable_cores
from sparseqp._base.team import limit_workers

MIB = 2**20
# That of SciPy's wheels, and OpenBLAS's default on x86-64; each with a little for the caller's own needs.
BUFFER = (34 if Path(f"{scipy.__path__[0]}.libs").is_dir() else 130) * MIB
# SciPy's libraries, and what a thread maps for its stack.
LIBRARIES, STACK = 64 * MIB, 8 * MIB
# A worker may map a buffer, a stack and 64 MiB for malloc. As much again is left for what the kernels allocate.
WORKER = 2 * (BUFFER + STACK + 64 * MIB)


@cache
def load_blas() -> None:
    """SciPy's BLAS and LAPACK are loaded only when needed, as that takes longer than a small solve."""
    if "scipy.linalg" not in sys.modules:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else usable_cores()
        asked = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
        _require(LIBRARIES + min(cores, int(asked) if asked.isdecimal() and int(asked) else cores) * (BUFFER + STACK))
    import_module("scipy.linalg.cython_blas")


def make_room(callers: int) -> None:
    """For so many threads that are about to call BLAS. Only the workers that fit beside them may help."""
    if (spare := spare_address_space()) < math.inf:
        _map_first_buffer()
        _require((callers - 1) * BUFFER)
        limit_workers(int(max(spare - callers * BUFFER, 0) // WORKER))


@cache
def _map_first_buffer() -> None:
    from scipy.linalg.lapack import dpotrf

    _require(BUFFER)
    dpotrf([[1.0]])


def _require(size: int) -> None:
    if size and (spare := spare_address_space()) < size:
        raise MemoryError(f"BLAS needs {size / MIB:.0f} MiB of address space, and ulimit leaves {spare / MIB:.0f}")
