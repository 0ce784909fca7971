"""Keeps a pool busy with a bounded number of scenarios, and hands back their outcomes in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from itertools import islice

from sparseqp._batch.pools import BorrowedPool, ProcessPool, Task
from sparseqp._batch.scenarios import Outcome, Scenario
from sparseqp._errors import InvalidProblem
from sparseqp._result import Result

# Results leave in order, so some chunks must be queued for the others to stay busy behind a slow one.
CHUNKS_PER_WORKER = 4
# Quick scenarios are grouped into about this much work, beside which the cost of a task is small.
CHUNK_SECONDS = 0.04
# Bounds the memory held, and the work done again after a worker dies.
LARGEST_CHUNK = 32


class Stream:
    def __init__(self, pool: BorrowedPool | ProcessPool, scenarios: Iterator[Scenario], workers: int) -> None:
        self._pool, self._scenarios, self._window = pool, scenarios, CHUNKS_PER_WORKER * workers
        self._pending: deque[tuple[list[Scenario], Task]] = deque()
        self._chunk_size = 1
        self._source_error: Exception | None = None

    def outcomes(self) -> Generator[Outcome, None, None]:
        owner = os.getpid()
        try:
            while self._fill():
                yield from self._oldest()
                self._pending.popleft()
        finally:
            if os.getpid() == owner:  # a forked child must not end its parent's batch
                self._pool.close([task for _, task in self._pending])
        if self._source_error is not None:
            raise self._source_error

    def _fill(self) -> bool:
        while len(self._pending) < self._window and (chunk := self._draw()):
            self._pending.append((chunk, self._submit(chunk)))
        return bool(self._pending)

    def _draw(self) -> list[Scenario]:
        """An error in the caller's iterable waits until the scenarios before it have been handed back."""
        chunk: list[Scenario] = []
        if self._source_error is None:
            try:
                for scenario in islice(self._scenarios, self._chunk_size):
                    chunk.append(scenario)
            except Exception as error:
                self._source_error = error
        return chunk

    def _submit(self, chunk: list[Scenario]) -> Task:
        try:
            return self._pool.submit(chunk)
        except RuntimeError as error:  # Broken or shut down. The outcomes already in hand go first.
            failed: Task = Future()
            failed.set_exception(error)
            return failed

    def _oldest(self) -> Iterator[Outcome]:
        chunk, task = self._pending[0]
        if isinstance(outcomes := _outcomes_of(task), Exception):
            # A death can fail every task in flight. Once they are over, each scenario answers for itself alone.
            for _, other in self._pending:
                with suppress(CancelledError):
                    other.exception()  # Not `wait`, which never hears of a task that a shutdown cancelled.
            return map(self._alone, chunk)
        if seconds := [outcome.info.timings.total for outcome in outcomes if isinstance(outcome, Result)]:
            fitting = int(CHUNK_SECONDS * len(seconds) / sum(seconds)) if sum(seconds) else LARGEST_CHUNK
            self._chunk_size = max(1, min(fitting, 2 * self._chunk_size, LARGEST_CHUNK))
        return iter(outcomes)

    def _alone(self, scenario: Scenario) -> Outcome:
        self._pool.mend()
        outcomes = _outcomes_of(self._submit([scenario]))
        return outcomes if isinstance(outcomes, Exception) else outcomes[0]


def _outcomes_of(task: Task) -> list[Outcome] | Exception:
    try:
        return task.result()
    except InvalidProblem:
        raise  # Scenarios return their errors, so this is a fault of the base problem.
    except Exception as error:
        return error
