"""SciPy's BLAS and LAPACK. They are loaded only when needed, as that takes longer than a small solve."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from sparseqp._base.threads import SERIAL_BLAS


@cache
def load_blas() -> None:
    """From here on `SERIAL_BLAS` covers SciPy's library too."""
    import_module("scipy.linalg.cython_blas")
    SERIAL_BLAS.look_again()
