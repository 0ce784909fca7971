"""What CHOLMOD does: ordering, and its simplicial factorization. Only this package imports scikit-sparse."""

import os
from importlib import import_module

# As OpenBLAS loads, its threads spin for a tenth of a second, on the cores that the first solve needs. A copy that only
# SuiteSparse brings in is told to spin for 2²⁰ cycles, half a millisecond. NumPy's is loaded before, and left alone.
_SPIN = "OPENBLAS_THREAD_TIMEOUT"

import_module("scipy.sparse")
if _SPIN not in os.environ:
    os.environ[_SPIN] = "20"
    try:
        import_module("sksparse.cholmod")
    finally:
        del os.environ[_SPIN]
