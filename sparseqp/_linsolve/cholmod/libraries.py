"""Which native libraries the two kernels run on."""

from __future__ import annotations

import ctypes

import scipy

from sparseqp._base.blas import load_blas
from sparseqp._base.threads import blas_of_scipy
from sparseqp._linsolve.cholmod.native import symbol


def cholmod_version() -> str:
    version = (ctypes.c_int * 3)()
    if function := symbol("cholmod_version"):
        function(version)
        return ".".join(map(str, version))
    return "unknown"


def tuned_blas() -> str | None:
    """Words for SciPy's BLAS, which the blocked kernel calls; None if it is none of the tuned ones."""
    load_blas()
    for library in blas_of_scipy():
        words = (library.internal_api, library.version, getattr(library, "architecture", None))
        return f"{' '.join(filter(None, words))} ({library.filepath})"
    return "Accelerate" if "accelerate" in str(scipy.show_config("dicts")).lower() else None
