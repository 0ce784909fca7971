"""Times that can be compared on another day: each is taken between two runs of a fixed workload, the yardstick.

A slow spell of the machine falls on both. The yardstick uses none of sparseqp, so a slower release does not.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from threadpoolctl import ThreadpoolController

from sparseqp._compare.process import apart
from sparseqp._problem import Problem

# A look is one process, which takes samples for this long, and at least so many.
LOOK_SECONDS, LEAST_SAMPLES = 0.4, 4
# Calls are repeated for this long and the best is kept, as the first finds the caches full of the yardstick.
SAMPLE_SECONDS = 0.01
# Each part of the yardstick takes a few milliseconds. Other sizes would make every stored baseline worthless.
SHORT_VECTOR, SHORT_CALLS = 100, 400
LONG_VECTOR, ENTRIES_IN_ROW, LONG_CALLS = 20_000, 10, 8
GRID_SIDE = 40


class Sample(NamedTuple):
    seconds: float
    yardstick: float  # its seconds, just before and after

    @property
    def relative(self) -> float:
        return self.seconds / self.yardstick


def look(solver: str, problem: Problem, time_limit: float, settings: Mapping[str, Any]) -> list[Sample]:
    """Raises `TimeoutError` or `SolverFailed`."""
    with apart(_sample, solver, problem, time_limit, settings) as ask:
        first: Sample = ask()
        # The costs of a first call vanish in a long run, which is too dear to throw away.
        samples, end = [first] if first.seconds > LOOK_SECONDS else [], time.monotonic() + LOOK_SECONDS
        while len(samples) < LEAST_SAMPLES or time.monotonic() < end:
            samples.append(ask())
    return samples


def _sample(job: Callable[[], object]) -> Sample:
    before, times = _yardstick(), [_seconds(job)]
    while sum(times) < SAMPLE_SECONDS:
        times.append(_seconds(job))
    return Sample(min(times), math.sqrt(before * _yardstick()))


def _yardstick() -> float:
    with _thread_pools().limit(limits=1):
        return geometric_mean(map(_seconds, _parts()))


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


@cache
def _parts() -> tuple[Callable[[], object], ...]:
    """A busy neighbour slows the interpreter, the memory and the arithmetic unequally, and a solve needs all three."""
    short, long = np.linspace(1, 2, SHORT_VECTOR), np.linspace(1, 2, LONG_VECTOR)
    # The stream of RandomState is the same in every version of NumPy.
    places = np.random.RandomState(0).randint(LONG_VECTOR, size=(2, ENTRIES_IN_ROW * LONG_VECTOR))
    scattered = sp.csr_array((np.ones(places.shape[1]), (places[0], places[1])), shape=(LONG_VECTOR, LONG_VECTOR))
    line = 2 * np.eye(GRID_SIDE) - np.eye(GRID_SIDE, k=1) - np.eye(GRID_SIDE, k=-1)
    laplacian = sp.csc_array(sp.kronsum(line, line))
    return (
        lambda: [np.abs(short * short + short).max() for _ in range(SHORT_CALLS)],
        lambda: [np.maximum(scattered @ long / (long + 1), long).sum() for _ in range(LONG_CALLS)],
        lambda: splu(laplacian),
    )


def _seconds(call: Callable[[], object]) -> float:
    start = _own_clock()
    call()
    return _own_clock() - start


def _own_clock() -> float:
    """It stands still while this thread waits for a core. Unlike CPU time, it runs while it waits for anything else."""
    while True:
        waited, now = _seconds_queued(), time.perf_counter()
        if _seconds_queued() == waited:  # or else the thread lost its core between the readings
            return now - waited


def _seconds_queued() -> float:
    """Only Linux tells."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
    except OSError:
        return 0.0
