"""Keeps METIS from taking over SIGTERM.

METIS treats SIGTERM and SIGABRT as its own exceptions: it catches them and returns an error, which CHOLMOD ignores.
Blocking the signal would only send it to a BLAS thread, where METIS's handler crashes. But METIS keeps the handlers
that it replaces on a stack, and replaces none if that is full. So we fill the last place, and put SIGTERM back.
SIGABRT stays with METIS, which raises it when it runs out of memory.
"""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sparseqp._linsolve.cholmod.native import LIBRARY, symbol

# The last index of that stack: MAX_JBUFS - 1 in GKlib's error.c.
LAST_PLACE = 127
# Room for a `struct sigaction`, which is only handed back. glibc's has 152 bytes.
SIGACTION_BYTES = 256
# A METIS of its own, or the copy inside CHOLMOD since SuiteSparse 6.
PREFIXES = ("SuiteSparse_metis_gk_", "gk_")

# The stack's index is thread-local, and only Linux is known to look up such a variable by name.
_PREFIX = next((each for each in PREFIXES if sys.platform == "linux" and symbol(f"{each}sigtrap")), None)
# Handlers belong to the process. The lock costs no parallelism, as scikit-sparse holds the GIL.
_LOCK = threading.RLock()
if _PREFIX:
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


class _Handler:
    """What a signal does now, with the flags that METIS drops when it puts a handler back."""

    def __init__(self, number: signal.Signals) -> None:
        self._number, self._in_python = number, signal.getsignal(number)
        self._action = ctypes.create_string_buffer(SIGACTION_BYTES)
        LIBRARY.sigaction(number, None, self._action)

    def put_back(self) -> None:
        if signal.getsignal(self._number) is self._in_python:  # else a handler has run, and set another
            LIBRARY.sigaction(self._number, self._action, None)


@contextmanager
def sigterm_left_alone() -> Iterator[None]:
    """For one call of METIS."""
    if _PREFIX is None:
        yield
        return
    with _LOCK:
        terminate, abort = _Handler(signal.SIGTERM), _Handler(signal.SIGABRT)
        place = ctypes.c_int.in_dll(LIBRARY, f"{_PREFIX}cur_jbufs")
        before = place.value
        try:
            place.value = LAST_PLACE - 1
            if not symbol(f"{_PREFIX}sigtrap")():  # a build with a shorter stack
                place.value = before
            terminate.put_back()
            yield
        finally:
            place.value = before
            terminate.put_back()
            abort.put_back()
