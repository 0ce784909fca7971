"""CHOLMOD's ordering and symbolic analysis.

scikit-sparse holds the GIL meanwhile, and reports only the order. So for AMD, which nearly every solve needs, the three
steps of `cholmod_analyze` are called in the library that it has loaded. They give the same order, with the counts.
"""

from __future__ import annotations

import ctypes
from time import perf_counter

import numpy as np

from sparseqp._linsolve.cholmod.metis_signals import sigterm_left_alone
from sparseqp._linsolve.cholmod.native import UNLOCKED
from sparseqp._linsolve.cholmod.solver import NO_MEMORY, analysed
from sparseqp._linsolve.etree import renumbered
from sparseqp._linsolve.protocol import Tally
from sparseqp._linsolve.symbolic import SymbolicFactor, symbolic_factor, symbolic_of_tree
from sparseqp._types import Csc, Indices, Vector

# Room for a `cholmod_common`, which only CHOLMOD reads. It has under 3,000 bytes.
COMMON_BYTES = 16384
# As cholmod.h numbers them: a symmetric matrix given by its lower triangle, and the ordering.
LOWER, CHOLMOD_AMD = -1, 2

IS_EXPORTED = hasattr(UNLOCKED, "cholmod_analyze_ordering")


class _Pattern(ctypes.Structure):
    """A `cholmod_sparse`. Its kinds are left at 0, which stands for 32-bit indices and no values."""

    _fields_ = (
        *((name, ctypes.c_size_t) for name in ("nrow", "ncol", "nzmax")),
        *((name, ctypes.c_void_p) for name in ("p", "i", "nz", "x", "z")),
        *((name, ctypes.c_int) for name in ("stype", "itype", "xtype", "dtype", "sorted", "packed")),
    )


def analyse(lower: Csc, ordering: str, tally: Tally) -> SymbolicFactor:
    """The shape of a lower triangle's factor, in the order of "amd" or "metis"."""
    start = perf_counter()
    try:
        if ordering == "metis":
            with sigterm_left_alone():
                order = analysed(lower, ordering).order()
        elif IS_EXPORTED:
            return symbolic_of_tree(lower, *_tree_by_amd(lower))
        else:
            order = analysed(lower, ordering).order()
    finally:
        tally.seconds["cholmod"] += perf_counter() - start
    return symbolic_factor(lower, order)


def _tree_by_amd(lower: Csc) -> tuple[Indices, Indices, Vector]:
    """In postorder, with each node's longest child last, where it can join that node's panel."""
    starts, rows = np.ascontiguousarray(lower.indptr, np.int32), np.ascontiguousarray(lower.indices, np.int32)
    size, no_subset = lower.rows, (None, ctypes.c_size_t(0))
    pattern = _Pattern(size, size, len(rows), starts.ctypes.data, rows.ctypes.data, stype=LOWER, sorted=1, packed=1)
    matrix, common = ctypes.byref(pattern), ctypes.create_string_buffer(COMMON_BYTES)
    arrays = np.empty((6, size), np.int32)
    first = arrays.ctypes.data
    order, parent, counts, post, *scratch = (ctypes.c_void_p(first + k * arrays.strides[0]) for k in range(6))
    UNLOCKED.cholmod_start(common)
    try:
        is_done = (
            UNLOCKED.cholmod_amd(matrix, *no_subset, order, common)
            and UNLOCKED.cholmod_analyze_ordering(
                matrix, CHOLMOD_AMD, order, *no_subset, parent, post, counts, *scratch, common
            )
            and UNLOCKED.cholmod_postorder(parent, ctypes.c_size_t(size), counts, post, common) == size
        )
    finally:
        UNLOCKED.cholmod_finish(common)
    if not is_done:
        raise MemoryError(NO_MEMORY)
    return renumbered(*arrays[:4])
