"""Which native libraries the two kernels run on."""

from __future__ import annotations

import ctypes
from importlib import import_module

import scipy

from sparseqp._factor.cholmod import EXTENSION


def cholmod_version() -> str:
    """Looked up through scikit-sparse's own module, so that it is of the library really in use."""
    version = (ctypes.c_int * 3)()
    if function := getattr(ctypes.PyDLL(EXTENSION), "cholmod_version", None):
        function(version)
        return ".".join(map(str, version))
    return "unknown"


def tuned_blas() -> str | None:
    """Words for SciPy's BLAS, which the blocked kernel calls; None if it is none of the tuned ones."""
    from threadpoolctl import threadpool_info

    import_module("scipy.linalg")
    loaded = [library for library in threadpool_info() if library["user_api"] == "blas"]
    # SciPy's wheels bring their own. Other builds share the system's.
    if library := max(loaded, key=lambda library: f"{scipy.__path__[0]}." in library["filepath"], default=None):
        words = (library["internal_api"], library["version"], library.get("architecture"))
        return f"{' '.join(filter(None, words))} ({library['filepath']})"
    return "Accelerate" if "accelerate" in str(scipy.show_config("dicts")).lower() else None
