"""Where chunks of scenarios run: on the caller's executor, or on processes of our own."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection, wait
from typing import TypeAlias, TypeVar

from sparseqp._batch.scenarios import Batch, Outcome, Scenario, solve_chunk

Task: TypeAlias = Future[list[Outcome]]
T = TypeVar("T")


class BorrowedPool:
    """The caller's executor, which is neither mended nor shut down."""

    def __init__(self, batch: Batch, executor: Executor) -> None:
        self._batch, self._executor = batch, executor

    def submit(self, scenarios: list[Scenario]) -> Task:
        return self._submit_anew(solve_chunk, self._batch, scenarios)

    def mend(self) -> None:
        """Raises if the executor takes no more work."""
        self._submit_anew(int).result()

    def _submit_anew(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Dask answers a call that it has seen from its cache, failures too, so no two calls are alike."""
        return self._executor.submit(_call, os.urandom(16).hex(), function, *arguments)

    def close(self, unfinished: Iterable[Task]) -> None:
        for task in unfinished:
            task.cancel()


def _call(_token: str, function: Callable[..., T], *arguments: object) -> T:
    return function(*arguments)


class ProcessPool:
    """Local processes, which get the problem once and are replaced if one dies."""

    def __init__(self, batch: Batch, workers: int) -> None:
        self._batch, self._workers = batch, workers
        self._stop_heard, self._stop_said = multiprocessing.Pipe(duplex=False)
        self._executor = self._start()

    def _start(self) -> Executor:
        state = self._batch, self._stop_heard, signal.getsignal(signal.SIGINT) is signal.default_int_handler
        return ProcessPoolExecutor(self._workers, initializer=_enter_worker, initargs=state)

    def submit(self, scenarios: list[Scenario]) -> Task:
        return self._executor.submit(_solve_in_worker, scenarios)

    def mend(self) -> None:
        """Raises if even new processes take no work."""
        try:
            self._executor.submit(int).result()
        except BrokenExecutor:
            self._executor.shutdown()
            self._executor = self._start()
            self._executor.submit(int).result()

    def close(self, unfinished: Iterable[Task]) -> None:
        self._stop_said.send_bytes(b"")
        self._executor.shutdown(cancel_futures=True)
        self._stop_said.close()
        self._stop_heard.close()


# The state of a worker process.
_batch: Batch
_solving, _is_interrupted = threading.Event(), False
_changing_phase = threading.Lock()


def _enter_worker(batch: Batch, stop: Connection, heeds_ctrl_c: bool) -> None:
    global _batch
    _batch = batch
    signal.signal(signal.SIGINT, _exit_if_solving if heeds_ctrl_c else signal.SIG_IGN)
    threading.Thread(target=_exit_when_unwanted, args=(stop,), daemon=True).start()


def _exit_if_solving(*_: object) -> None:
    """Ctrl-C reaches the whole group. A parent that exits would wait for us, and one that goes on replaces us.

    Between solves, half a result may be in the pipe, so the exit waits for the next one to begin.
    """
    global _is_interrupted
    _is_interrupted = True
    if _solving.is_set():
        os._exit(1)


def _solve_in_worker(scenarios: list[Scenario]) -> list[Outcome]:
    _solving.set()
    if _is_interrupted:
        os._exit(1)
    try:
        return solve_chunk(_batch, scenarios)
    finally:
        with _changing_phase:
            _solving.clear()


def _exit_when_unwanted(stop: Connection) -> None:
    """End this worker when its parent dies or gives up the batch, however long the solve in hand."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    if parent.sentinel in wait([stop, parent.sentinel]):
        os._exit(1)
    # Only during a solve: half a result in the pipe would hang the parent's reader.
    while True:
        _solving.wait()
        with _changing_phase:
            if _solving.is_set():
                os._exit(1)
