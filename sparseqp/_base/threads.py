"""How many threads the kernels run on, and how BLAS is kept to one inside each."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable
from functools import cache, partial
from threading import Lock, get_ident
from typing import Any

import scipy

from sparseqp._base.blas import load_blas, make_room
from sparseqp._base.team import limit_blas_in_workers, limit_workers, set_thread_limit

Undo = list[Callable[[], object]]


class Threads:
    """Inside, the long loops that this thread runs may use so many threads.

    Once BLAS has been made serial it stays so until the end, as each switch costs more than a small factorization.
    """

    def __init__(self, count: int) -> None:
        self._count = count

    def __enter__(self) -> None:
        self._before, self._was_kept = set_thread_limit(self._count), SERIAL_BLAS.keep(True)

    def __exit__(self, *_: object) -> None:
        set_thread_limit(self._before)
        SERIAL_BLAS.keep(self._was_kept)


class SerialBlas:
    """Inside, SciPy's BLAS runs on one thread, whichever of ours calls it.

    Under MKL and OpenMP each thread has a limit of its own, which it sets and puts back. Any other limit is one for
    the process, so the first thread to enter sets it and the last to leave puts it back.
    """

    def __init__(self) -> None:
        self._lock, self._keeping = Lock(), set[int]()
        self._inside: dict[int, Undo] = {}
        self._shared: Undo = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def __enter__(self) -> None:
        libraries, is_inside = blas_of_scipy(), (thread := get_ident()) in self._inside
        make_room(len(self._inside) + (not is_inside))
        if is_inside:
            return
        with self._lock:
            undo = self._inside[thread] = []
            for library in libraries:
                if library.internal_api == "mkl":
                    set_limit = library.dynlib.MKL_Set_Num_Threads_Local
                    undo.append(partial(set_limit, set_limit(1)))
                elif library.internal_api == "openblas" and library.threading_layer == "openmp":
                    set_limit = library.dynlib.omp_set_num_threads
                    undo.append(partial(set_limit, library.dynlib.omp_get_max_threads()))
                    set_limit(1)
                else:
                    if (count := library.num_threads or 1) > 1:
                        self._shared.append(partial(_set_for_process, library, count))
                        _set_for_process(library, 1)
                    continue
                limit_blas_in_workers(ctypes.cast(set_limit, ctypes.c_void_p).value or 0)

    def __exit__(self, *_: object) -> None:
        if (thread := get_ident()) in self._inside and thread not in self._keeping:
            with self._lock:
                _put_back(self._inside.pop(thread))
                if not self._inside:
                    _put_back(self._shared)
                    limit_workers()

    def keep(self, is_kept: bool) -> bool:
        """Whether this thread stays inside from one use to the next. Returns what held before."""
        was_kept = (thread := get_ident()) in self._keeping
        if is_kept:
            self._keeping.add(thread)
        else:
            self._keeping.discard(thread)
            if thread in self._inside:
                self.__exit__()
        return was_kept

    def _start_afresh(self) -> None:
        """The threads that were inside do not exist in a forked child."""
        self._lock, self._inside, self._keeping = Lock(), {}, set()
        _put_back(self._shared)


@cache
def blas_of_scipy() -> list[Any]:
    """The controller of the BLAS in SciPy's wheel. Other builds share the system's, so then those of all."""
    from threadpoolctl import ThreadpoolController

    load_blas()
    loaded: list[Any] = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in loaded if f"{scipy.__path__[0]}." in library.filepath] or loaded


def _set_for_process(library: Any, count: int) -> None:
    """threadpoolctl 3.8 obeys only the thread that set OpenBLAS's limit first, so that claim and ours are dropped."""
    drop_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    drop_claim(force=True)
    library.set_num_threads(count)
    drop_claim(force=True)


def _put_back(undo: Undo) -> None:
    while undo:
        undo.pop()()


SERIAL_BLAS = SerialBlas()
