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

# A signal that lands just before a wait, or on another thread, does not end it. So one lasts so many seconds.
LONGEST_WAIT = 0.02


class Call:
    def __init__(self, function: Callable[[], Any]) -> None:
        self._function: Callable[[], Any] | None = function
        self._value: Any = None
        self._error: BaseException | None = None
        self._running, self._ended = Lock(), Event()

    def run(self) -> None:
        with self._running:
            function, self._function = self._function, None
            try:
                with unwrapped():
                    self._value = function() if function else None
            except BaseException as error:
                self._error = error
        self._ended.set()

    def withdraw(self) -> None:
        """Returns once it has ended, or can no longer begin."""
        with self._running:
            self._function = None

    def result(self) -> Any:
        while not self._ended.wait(LONGEST_WAIT):
            pass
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

    def call(self, function: Callable[[], Any], interrupted: Event) -> Any:
        """If the wait is cut short, as by Ctrl-C, it sets the event, and raises once the function has let go."""
        call = Call(function)
        try:
            self._submit(call)
            return call.result()
        except BaseException:
            interrupted.set()
            call.withdraw()
            raise

    def _submit(self, call: Call) -> None:
        if self.is_forked:
            raise RuntimeError('MPI does not survive a fork; start processes that use the mumps kernel by "spawn"')
        if not self._process:
            with self._lock:
                if not self._process:
                    Thread(target=self._take_calls, name=THREAD_NAME, daemon=True).start()
                    self._process = os.getpid()
        self._calls.put(call)

    def finalize(self, function: Callable[[], None]) -> None:
        """For the garbage collector, which may also run in a forked child, or in a thread that cannot wait for this."""
        if not self.is_forked:
            self._submit(call := Call(function))
            if current_thread().name != THREAD_NAME:
                call.result()

    def _take_calls(self) -> None:
        while True:
            self._calls.get().run()


CALLER = Caller()
