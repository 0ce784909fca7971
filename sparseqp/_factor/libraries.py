"""Which native libraries the two kernels run on."""

from __future__ import annotations

import ctypes
from importlib import import_module

import scipy

from sparseqp._factor.native import symbol


def cholmod_version() -> str:
    version = (ctypes.c_int * 3)()
    if function := symbol("cholmod_version"):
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
