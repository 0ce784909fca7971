"""How many threads the kernels run on, and how BLAS is kept to one inside each."""

from __future__ import annotations

import os
import threading
from typing import Any

from sparseqp._kernels.team import allow


class Threads:
    """Inside, the long loops that this thread runs may use so many threads."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __enter__(self) -> None:
        self._before = allow(self._count)

    def __exit__(self, *_: object) -> None:
        allow(self._before)


class SerialBlas:
    """The setting is one for the process, so the first solver to enter makes it and the last to leave puts it back."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), set[int]()
        self._libraries: list[Any] | None = None
        self._before: list[tuple[Any, int]] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:
                from threadpoolctl import ThreadpoolController

                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            self._inside.add(threading.get_ident())
            if not self._before:
                self._before = [(each, count) for each in self._libraries if (count := each.num_threads or 1) > 1]
                for library, _ in self._before:
                    _set_threads(library, 1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside.discard(threading.get_ident())
            if not self._inside:
                self._put_back()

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
        self._lock, self._inside = threading.Lock(), set()
        self._put_back()


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Newer threadpoolctl would leave the setting to this thread for good, and ignore every other.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


SERIAL_BLAS = SerialBlas()
