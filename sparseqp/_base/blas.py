"""SciPy's BLAS and LAPACK. They are loaded only when needed, as that takes longer than a small solve."""

from __future__ import annotations

from functools import cache
from importlib import import_module


@cache
def load_blas() -> None:
    import_module("scipy.linalg.cython_blas")
