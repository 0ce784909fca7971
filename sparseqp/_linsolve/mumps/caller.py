"""The one thread that calls MUMPS for rank 0.

MUMPS is not thread-safe, and Python hears Ctrl-C only between calls. So whoever needs it waits outside, and no
exception can fall between an order to the other ranks and the call that they then wait in.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from queue import SimpleQueue
from threading import Event, Lock, Thread, current_thread
from typing import Any

from sparseqp._linsolve.mumps.failures import unwrapped
from sparseqp._linsolve.mumps.watch import THREAD_NAME


class Call:
    def __init__(self, function: Callable[[], Any]) -> None:
        self._function: Callable[[], Any] | None = function
        self._value: Any = None
        self._error: BaseException | None = None
        self.ended = Event()

    def run(self) -> None:
        function, self._function = self._function, None
        assert function is not None
        try:
            with unwrapped():
                self._value = function()
        except BaseException as error:
            self._error = error
        self.ended.set()

    def result(self) -> Any:
        self.ended.wait()
        if self._error is None:
            return self._value
        try:
            raise self._error
        finally:
            self._error = None  # or a cycle through the traceback would keep the factor alive


class Caller:
    def __init__(self) -> None:
        self._calls: SimpleQueue[Call] = SimpleQueue()  # a finalizer may put to this kind at any moment
        self._lock, self._process = Lock(), 0

    @property
    def is_forked(self) -> bool:
        return self._process not in (0, os.getpid())

    def submit(self, function: Callable[[], Any]) -> Call:
        if self.is_forked:
            raise RuntimeError('MPI does not survive a fork; start processes that use the mumps kernel by "spawn"')
        if not self._process:
            with self._lock:
                if not self._process:
                    Thread(target=self._take_calls, name=THREAD_NAME, daemon=True).start()
                    self._process = os.getpid()
        self._calls.put(call := Call(function))
        return call

    def finalize(self, function: Callable[[], None]) -> None:
        """For the garbage collector, which may also run in a forked child, or in a thread that cannot wait for this."""
        if not self.is_forked:
            call = self.submit(function)
            if current_thread().name != THREAD_NAME:
                call.result()

    def _take_calls(self) -> None:
        while True:
            self._calls.get().run()


CALLER = Caller()
