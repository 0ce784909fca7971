"""How many threads the kernels run on, and how BLAS is kept to one inside each."""

from __future__ import annotations

import os
from threading import Lock, get_ident
from typing import Any

import scipy

from sparseqp._base.team import set_thread_limit


class Threads:
    """Inside, the long loops that this thread runs may use so many threads.

    Once BLAS has been made serial it stays so until the end, as each switch costs more than a small factorization.
    """

    _count: int
    _before: int
    _was_kept: bool

    def __init__(self, count: int) -> None:
        self._count = count

    def __enter__(self) -> None:
        self._before, self._was_kept = set_thread_limit(self._count), SERIAL_BLAS.keep(True)

    def __exit__(self, *_: object) -> None:
        set_thread_limit(self._before)
        SERIAL_BLAS.keep(self._was_kept)


class SerialBlas:
    """The setting is one for the process, so the first solver to enter makes it and the last to leave puts it back."""

    def __init__(self) -> None:
        self._lock, self._inside, self._keeping = Lock(), set[int](), set[int]()
        self._libraries: list[Any] | None = None
        self._before: list[tuple[Any, int]] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def __enter__(self) -> None:
        if self._libraries is not None and get_ident() in self._inside:
            return
        with self._lock:
            if self._libraries is None:
                self._libraries = blas_of_scipy()
            self._inside.add(get_ident())
            for library in self._libraries:
                if (count := library.num_threads or 1) > 1:
                    self._before.append((library, count))
                    _set_threads(library, 1)

    def __exit__(self, *_: object) -> None:
        if (thread := get_ident()) in self._inside and thread not in self._keeping:
            with self._lock:
                self._inside.discard(thread)
                if not self._inside:
                    self._put_back()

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

    def look_again(self) -> None:
        """Call after loading a library that brings a BLAS of its own."""
        with self._lock:
            self._libraries = None

    def _put_back(self) -> None:
        for library, count in self._before:
            _set_threads(library, count)
        self._before = []

    def _start_afresh(self) -> None:
        """The threads that were inside do not exist in a forked child."""
        self._lock, self._inside, self._keeping = Lock(), set(), set()
        self._put_back()


def blas_of_scipy() -> list[Any]:
    """The controller of the BLAS in SciPy's wheel. Other builds share the system's, so then those of all."""
    from threadpoolctl import ThreadpoolController

    loaded: list[Any] = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in loaded if f"{scipy.__path__[0]}." in library.filepath] or loaded


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Newer threadpoolctl would leave the setting to this thread for good, and ignore every other.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


SERIAL_BLAS = SerialBlas()
