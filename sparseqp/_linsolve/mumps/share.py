"""One rank's share of one factor. All ranks make each call together, and all get the same outcome.

Controls, outputs and error codes have the numbers that MUMPS's user guide gives them.
"""

from __future__ import annotations

import errno
import mmap
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sparseqp._errors import MemoryLimitError
from sparseqp._linsolve.mumps.failures import SharedFailure, together
from sparseqp._linsolve.mumps.library import load_mpi, load_mumps, one_blas_thread
from sparseqp._linsolve.mumps.scratch import Scratch
from sparseqp._linsolve.mumps.watch import DISK_FAILED, watched
from sparseqp._types import Indices, Vector

ANALYSE, FACTOR, SOLVE = 1, 2, 3
SYMMETRIC = 2  # and perhaps indefinite
CONTROLS = {
    6: 0,  # no matching,
    7: 1,  # but the order given,
    8: 0,  # and no scaling: the matrix comes equilibrated
    12: 1,  # nor a compressed graph
    13: 1,  # ScaLAPACK would factor the last front by LU, in twice the flops, and not count its negative pivots
}
PIVOT_THRESHOLD, SPARE_WORKSPACE, OUT_OF_CORE = 1, 14, 22
# Outputs for one rank, in core and out of core: entries of the workspace, and megabytes in all.
WORKSPACE_ENTRIES, MEGABYTES = (8, 20), (15, 17)
DISK_MEGABYTES, NEGATIVE_PIVOTS = 5, 12

ZERO_PIVOT, NO_DISK, NO_MEMORY, TOO_SMALL = -10, -90, (-5, -7, -13), (-8, -9, -11, -14, -17, -20)
# Per cent over the analysis's estimate. No pivot is ever delayed, so only the dynamic sharing of fronts can add to it.
FIRST_SPARE = 5
# A workspace that proves too small grows by this factor.
GROWTH = 1.3
# MUMPS counts entries in millions where they pass 32 bits, and marks that by a minus sign.
MILLION, LARGEST_COUNT = 10**6, 2**31 - 1


class Matrix(NamedTuple):
    """What rank 0 alone holds. Indices count from 1."""

    rows: Indices
    columns: Indices
    values: Vector
    places: Indices  # of each column in the order of elimination
    vector: Vector


class Share:
    def __init__(self, comm: Any, memory: float, scratch: str | None, matrix: Matrix | None = None) -> None:
        """Analyses the matrix. This rank may use so many bytes of `memory`."""
        self._comm, self._memory, self._matrix = comm, memory, matrix
        self._growth, self._is_short_of_room = 1.0, False
        self._scratch: Scratch | None = None
        self._workspace: mmap.mmap | None = None
        self._mumps = load_mumps()(sym=SYMMETRIC, comm=comm)
        try:
            together(self._comm, lambda: self._configure(scratch))
            self._check(self._run(ANALYSE))
            together(self._comm, lambda: self._allocate(1.0))
            if self._scratch:
                self._require_disk(self._scratch)
        except SharedFailure:
            self.close()
            raise

    def factor(self, is_cancelled: Callable[[], bool] = bool) -> int | None:
        """Returns the number of negative pivots, or None after a zero one. Once cancelled, the factor is worthless."""
        if self._is_short_of_room:
            self._grow()
        while True:
            assert self._workspace is not None
            with watched(self._comm, self._workspace, self._scratch, is_cancelled):
                code = self._run(FACTOR)
            if code not in TOO_SMALL:
                break
            self._grow()
        if code == ZERO_PIVOT:
            return None
        self._check(code)
        return int(self._mumps.get_infog(NEGATIVE_PIVOTS))

    def solve(self) -> None:
        rhs = self._matrix.vector.copy() if self._matrix else None
        while (code := self._run(SOLVE)) in TOO_SMALL:
            self._grow()
            self.factor()
            if self._matrix:
                self._matrix.vector[:] = rhs
        self._check(code)

    def close(self) -> None:
        if load_mpi().Is_finalized():  # by the program, before its solver went; any call would now abort it
            self._mumps.id = None
        self._mumps.destroy()
        self._workspace = None
        if self._scratch:
            self._scratch.remove()

    def _configure(self, scratch: str | None) -> None:
        mumps = self._mumps
        mumps.set_silent()
        for number, value in (CONTROLS | {SPARE_WORKSPACE: FIRST_SPARE}).items():
            mumps.set_icntl(number, value)
        mumps.set_cntl(PIVOT_THRESHOLD, 0.0)  # a quasi-definite matrix has a factor in any order
        if scratch is not None:
            self._scratch = Scratch(scratch)
            mumps.id.ooc_tmpdir = os.fsencode(self._scratch.path)
            mumps.set_icntl(OUT_OF_CORE, 1)
        if matrix := self._matrix:
            mumps.set_shape(len(matrix.vector))
            mumps.set_centralized_assembled(matrix.rows, matrix.columns, matrix.values)
            mumps.set_rhs(matrix.vector)
            mumps.id.perm_in = matrix.places.ctypes.data

    def _allocate(self, growth: float) -> None:
        """A workspace of so many times the estimate. It is ours, not MUMPS's, so that `watched` can wipe it."""
        mumps, mode = self._mumps, self._scratch is not None
        estimate = mumps.get_info(WORKSPACE_ENTRIES[mode])
        entries = int(growth * max(estimate, -MILLION * estimate, 1))
        size = int(growth * MILLION * mumps.get_info(MEGABYTES[mode]))
        if size > self._memory:
            raise MemoryLimitError(
                f"MUMPS needs {size:,} bytes on rank {self._comm.rank} of {self._comm.size}, over the memory limit of "
                f"{self._memory:,.0f} bytes; raise memory_limit, or use more ranks{'' if mode else ' or scratch'}"
            )
        count = entries if entries <= LARGEST_COUNT else -entries // MILLION
        self._workspace = None  # freed first, to keep the peak down
        try:
            self._workspace = mmap.mmap(-1, 8 * max(count, -MILLION * count), mmap.MAP_PRIVATE)
        except OSError:
            raise MemoryError(f"rank {self._comm.rank} cannot allocate {8 * entries:,} bytes for MUMPS") from None
        with suppress(AttributeError, OSError):  # as NumPy does for its large arrays
            self._workspace.madvise(mmap.MADV_HUGEPAGE)
        mumps.id.wk_user, mumps.id.lwk_user = np.frombuffer(self._workspace).ctypes.data, count

    def _require_disk(self, scratch: Scratch) -> None:
        """All ranks hold their room at once, as they may share a disk."""
        together(self._comm, lambda: scratch.reserve(int(MILLION * self._mumps.get_rinfo(DISK_MEGABYTES)) + 1))
        scratch.release()

    def _grow(self) -> None:
        """The control enlarges the integer workspace and the buffers, which MUMPS allocates itself."""
        growth = GROWTH * self._growth
        self._is_short_of_room = True  # until all ranks have their new workspaces
        together(self._comm, lambda: self._allocate(growth))
        self._growth, self._is_short_of_room = growth, False
        self._mumps.set_icntl(SPARE_WORKSPACE, round((100 + FIRST_SPARE) * growth) - 100)

    def _run(self, job: int) -> int:
        """Returns the code, which is the same on all ranks, and negative for an error."""
        with one_blas_thread(), suppress(RuntimeError):  # which is PyMUMPS's way to say the same
            self._mumps.run(job)
        return int(self._mumps.get_infog(1))

    def _check(self, code: int) -> None:
        if code == NO_DISK and self._scratch:
            raise SharedFailure(OSError(errno.EIO, DISK_FAILED, self._scratch.parent))
        if code in NO_MEMORY:
            raise SharedFailure(MemoryError("MUMPS ran out of memory; use more ranks or scratch"))
        if code < 0:
            raise SharedFailure(
                RuntimeError(f"MUMPS failed with INFOG(1) = {code} and INFOG(2) = {self._mumps.get_infog(2)}")
            )
