"""The only direct calls of CHOLMOD: functions of its User Guide, in the copy that scikit-sparse has loaded.

scikit-sparse holds the GIL during an analysis. So for AMD, which nearly every solve needs, the three steps of
`cholmod_analyze` are called from here, and give the same order.
"""

from __future__ import annotations

import ctypes
from ctypes import c_int, c_size_t, c_void_p

import numpy as np
from sksparse import cholmod

from sparseqp._linsolve.etree import renumbered
from sparseqp._types import Csc, Indices, Vector

# The releases whose cholmod.h has passed tests/linsolve/test_header.py: those of SuiteSparse 5.12 and 7.10.
CHECKED_VERSIONS = {(3, 0), (5, 3)}

# Room for a `cholmod_common`, which only CHOLMOD reads. It has under 3,000 bytes.
COMMON_BYTES = 16384
CHOLMOD_AMD = 2
LOWER = -1  # the `stype` of a symmetric matrix that is given by its lower triangle

LIBRARY = ctypes.CDLL(cholmod.__file__)


class Pattern(ctypes.Structure):
    """A `cholmod_sparse`. Its kinds are left at 0, which stands for 32-bit indices and no values."""

    _fields_ = (
        *((name, c_size_t) for name in ("nrow", "ncol", "nzmax")),
        *((name, c_void_p) for name in ("p", "i", "nz", "x", "z")),
        *((name, c_int) for name in ("stype", "itype", "xtype", "dtype", "sorted", "packed")),
    )


def version() -> tuple[int, ...]:
    """Empty where a library does not pass on the symbols of those that it loads, as on Windows."""
    if not hasattr(LIBRARY, "cholmod_version"):
        return ()
    LIBRARY.cholmod_version(numbers := (c_int * 3)())
    return tuple(numbers)


IS_CHECKED = version()[:2] in CHECKED_VERSIONS


def tree_by_amd(lower: Csc) -> tuple[Indices, Indices, Vector]:
    """The order, elimination tree and column counts, with each node's longest child last, where it can join a panel."""
    starts, rows = np.ascontiguousarray(lower.indptr, np.int32), np.ascontiguousarray(lower.indices, np.int32)
    size, no_subset = lower.rows, (None, c_size_t(0))
    pattern = Pattern(size, size, len(rows), starts.ctypes.data, rows.ctypes.data, stype=LOWER, sorted=1, packed=1)
    matrix, common = ctypes.byref(pattern), ctypes.create_string_buffer(COMMON_BYTES)
    arrays = np.empty((6, size), np.int32)
    first = arrays.ctypes.data
    order, parent, counts, post, *scratch = (c_void_p(first + k * arrays.strides[0]) for k in range(6))
    LIBRARY.cholmod_start(common)
    try:
        is_done = (
            LIBRARY.cholmod_amd(matrix, *no_subset, order, common)
            and LIBRARY.cholmod_analyze_ordering(
                matrix, CHOLMOD_AMD, order, *no_subset, parent, post, counts, *scratch, common
            )
            and LIBRARY.cholmod_postorder(parent, c_size_t(size), counts, post, common) == size
        )
    finally:
        LIBRARY.cholmod_finish(common)
    if not is_done:
        raise MemoryError("CHOLMOD ran out of memory while it ordered the matrix")
    return renumbered(*arrays[:4])
