"""Loads MPI and MUMPS, through mpi4py and PyMUMPS.

Of MUMPS's bindings, PyMUMPS takes a communicator, an order and a workspace, and releases the GIL. It is compiled
against the installed header, so it follows MUMPS's structure from one version to the next.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

PACKAGES = (
    "On Debian and Ubuntu: apt-get install libmumps-dev libopenmpi-dev openmpi-bin libopenblas0, "
    'then pip install ".[mpi]" in sparseqp\'s folder'
)


@cache
def load_mpi() -> Any:
    """mpi4py's module `MPI`. Importing it starts MPI."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the second if it finds no MPI library
        raise ImportError(f"the mumps kernel needs mpi4py and an MPI library ({error}). {PACKAGES}") from error
    if not MPI.Is_initialized() or MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        raise ImportError(
            "the mumps kernel needs MPI to be started with MPI_THREAD_MULTIPLE, as mpi4py does by default"
        )
    return MPI


@cache
def load_mumps() -> Any:
    """PyMUMPS's class for real matrices in double precision."""
    try:
        from mumps import DMumpsContext
    except ImportError as error:
        raise ImportError(f"the mumps kernel needs PyMUMPS and the MUMPS library ({error}). {PACKAGES}") from error
    return DMumpsContext


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The ranks are the parallelism. Threads within them would crowd the cores, and could change the bits."""
    threaded = [(library, count) for library in _blas_of_system() if (count := library.num_threads or 1) > 1]
    for library, _ in threaded:
        _set_threads(library, 1)
    try:
        yield
    finally:
        for library, count in threaded:
            _set_threads(library, count)


@cache
def _blas_of_system() -> list[Any]:
    """MUMPS cannot link to those in the wheels of NumPy and SciPy."""
    from threadpoolctl import ThreadpoolController

    loaded = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in loaded if "scipy" not in library.prefix]


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    if hasattr(library, "clear_controlling_thread"):  # or threadpoolctl 3.8 would obey no other thread
        library.clear_controlling_thread()
