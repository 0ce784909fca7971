"""Which native libraries CHOLMOD and the blocked kernel run on."""

from __future__ import annotations

import scipy

from sparseqp._base.threads import blas_of_scipy
from sparseqp._linsolve.cholmod.native import version


def cholmod_version() -> str:
    return ".".join(map(str, version())) or "unknown"


def tuned_blas() -> str | None:
    """Words for SciPy's BLAS, which the blocked kernel calls; None if it is none of the tuned ones."""
    for library in blas_of_scipy():
        words = (library.internal_api, library.version, getattr(library, "architecture", None))
        return f"{' '.join(filter(None, words))} ({library.filepath})"
    return "Accelerate" if "accelerate" in str(scipy.show_config("dicts")).lower() else None
