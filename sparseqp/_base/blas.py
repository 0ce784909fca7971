"""SciPy's BLAS and LAPACK. They are loaded only when needed, as that takes longer than a small solve."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from sparseqp._base.threads import SERIAL_BLAS
from sparseqp._types import Vector


@cache
def load_blas() -> None:
    """From here on `SERIAL_BLAS` covers SciPy's library too."""
    import_module("scipy.linalg.cython_blas")
    SERIAL_BLAS.look_again()


def cholesky_diagonal(dense: Vector) -> Vector | None:
    """That of the factor of a column-major matrix, which is overwritten; None if a pivot is not positive."""
    from scipy.linalg.lapack import dpotrf

    load_blas()
    with SERIAL_BLAS:  # threads of BLAS would still be spinning when the solve begins
        factor, failed_at = dpotrf(dense, lower=True, clean=False, overwrite_a=True)
    return None if failed_at else factor.diagonal().copy()
