"""One solver on one problem, in a process of its own, so that a hang or a crash costs only that run."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from sparseqp._compare.solvers import SOLVERS, Claim, Job
from sparseqp._problem import Problem

# A short run is mostly noise and first-call costs, so it is repeated within this budget and the best time kept.
REPEAT_SECONDS, MOST_REPEATS = 0.2, 10
# Time for the repeats and the reply, beyond the limit.
GRACE_SECONDS = 2 * REPEAT_SECONDS
# Imports and the conversion of data are not the solver's time, but they must not hang either.
PREPARATION_SECONDS = 300.0


class Measured(NamedTuple):
    claim: Claim
    seconds: float
    peak_megabytes: float


class SolverFailed(Exception):
    """The solver raised an exception, or its process died."""


def measure(solver: str, problem: Problem, time_limit: float, **settings: Any) -> Measured:
    """Raises `TimeoutError` or `SolverFailed`."""
    with apart(_best_time, solver, problem, time_limit, settings) as ask:
        measured: Measured = ask()
    if measured.seconds > time_limit:
        raise TimeoutError
    return measured


@contextmanager
def apart(
    task: Callable[[Job], Any], solver: str, problem: Problem, time_limit: float, settings: Mapping[str, Any]
) -> Iterator[Callable[[], Any]]:
    """A function that runs `task` on the solver's job in a new process, each time within the limit."""
    context = _context()
    ours, theirs = context.Pipe()
    child = context.Process(target=_work, args=(theirs, task, solver, time_limit, settings), daemon=True)
    child.start()
    theirs.close()

    def ask() -> Any:
        ours.send(None)
        return _receive(ours, time_limit + GRACE_SECONDS)

    try:
        ours.send(problem)
        _receive(ours, PREPARATION_SECONDS)
        yield ask
    except (EOFError, ConnectionError):
        child.join()
        raise SolverFailed(f"the process ended with code {child.exitcode}") from None
    finally:
        child.kill()
        child.join()
        ours.close()


def _context() -> Any:
    """Importing SciPy takes longer than most runs, so on Linux each run is forked from a process that has done it."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    return context


def _receive(pipe: Connection, seconds: float) -> Any:
    if not pipe.poll(seconds):
        raise TimeoutError
    reply = pipe.recv()
    if isinstance(reply, SolverFailed):
        raise reply
    return reply


def _work(
    pipe: Connection, task: Callable[[Job], Any], solver: str, time_limit: float, settings: Mapping[str, Any]
) -> None:
    # The parent answers Ctrl-C, and owns the terminal.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    try:
        job = SOLVERS[solver].adapter(pipe.recv(), **settings)
        pipe.send(None)
        while pipe.recv() is None:
            if sys.platform != "win32":
                signal.alarm(math.ceil(2 * (time_limit + GRACE_SECONDS)))  # ends this process if the parent is killed
            pipe.send(task(job))
    except Exception as error:
        pipe.send(SolverFailed(f"{type(error).__name__}: {error}"))


def _best_time(job: Job) -> Measured:
    times: list[float] = []
    while sum(times) < REPEAT_SECONDS and len(times) < MOST_REPEATS:
        start = time.perf_counter()
        claim = job()
        times.append(time.perf_counter() - start)
        if len(times) == 1:
            peak = _peak_megabytes()
    return Measured(claim, min(times), peak)


def _peak_megabytes() -> float:
    """NaN off Linux. `getrusage` will not do, as its peak starts from the parent's."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return math.nan
