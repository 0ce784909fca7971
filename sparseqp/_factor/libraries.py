"""The native libraries behind CHOLMOD: which they are, and how many threads they run."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Marks of the tuned BLAS libraries: a symbol that only that library exports.
TUNED_BLAS = {
    "openblas_get_config": "OpenBLAS",
    "MKL_Get_Version": "MKL",
    "bli_info_get_version_str": "BLIS",
    "flexiblas_get_version": "FlexiBLAS",
    "ATL_buildinfo": "ATLAS",
    "appleblas_dgeadd": "Accelerate",
}


class _SymbolInfo(ctypes.Structure):
    _fields_ = (
        ("file", ctypes.c_char_p),
        ("base", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
    )


class Libraries:
    """Looks symbols up through an extension module, so it finds the libraries that this module really uses."""

    def __init__(self, extension: str) -> None:
        self._handle = ctypes.PyDLL(extension)
        self._lock = threading.Lock()
        if hasattr(os, "register_at_fork"):  # a child must not inherit a lock that another thread holds
            os.register_at_fork(
                before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._lock.release
            )
        self._openmp = self._control("omp_{}_max_active_levels")
        self._blas = self._control("openblas_{}_num_threads")

    def _control(self, name: str) -> list[tuple[Any, Any]]:
        getter, setter = (getattr(self._handle, name.format(verb), None) for verb in ("get", "set"))
        return [(getter, setter)] if getter and setter else []

    @contextmanager
    def threads(self, threaded_blas: bool) -> Iterator[None]:
        """Switch off OpenMP, and unless asked the threads of BLAS, for one call into CHOLMOD.

        CHOLMOD's loops name their own thread count and compete with BLAS for the cores, so only
        forbidding parallel regions stops them.
        """
        with self._lock:
            wanted = [(*control, 0) for control in self._openmp]
            wanted += [(*control, 1) for control in self._blas if not threaded_blas]
            before = [(setter, getter()) for getter, setter, _ in wanted]
            try:
                for _, setter, value in wanted:
                    setter(value)
                yield
            finally:
                for setter, value in before:
                    setter(value)

    def hold_blas_to(self, count: int) -> None:
        """For the rest of this process; meant for worker processes of our own."""
        for _, setter in self._blas:
            setter(count)

    def cholmod_version(self) -> str:
        version = (ctypes.c_int * 3)()
        if function := getattr(self._handle, "cholmod_version", None):
            function(version)
            return ".".join(map(str, version))
        return "unknown"

    def tuned_blas(self) -> str | None:
        """The name of the BLAS in use; None if it is none of the tuned ones, as the reference BLAS is not."""
        if config := getattr(self._handle, "openblas_get_config", None):
            config.restype = ctypes.c_char_p
            return str(config().decode())
        return next((name for symbol, name in TUNED_BLAS.items() if hasattr(self._handle, symbol)), None)

    def file_of(self, symbol: str) -> str:
        """The shared library that provides a symbol."""
        info, function = _SymbolInfo(), getattr(self._handle, symbol, None)
        locate = getattr(ctypes.CDLL(None), "dladdr", None) if os.name == "posix" else None
        if function and locate and locate(ctypes.cast(function, ctypes.c_void_p), ctypes.byref(info)):
            return os.path.realpath(os.fsdecode(info.file))
        return "unknown"
