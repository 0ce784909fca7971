"""Ends the batches that a program leaves open, as when Ctrl-C strikes in the body of its loop."""

from __future__ import annotations

# Their own hooks wait for every queued task. The last hook runs first, so theirs must be in place before ours.
import concurrent.futures.process
import concurrent.futures.thread  # noqa: F401
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Each with the process that owns it: a forked child inherits the table, and must not end its parent's batches.
_endings: dict[Callable[[], None], int] = {}


@contextmanager
def ended_by(end: Callable[[], None]) -> Iterator[None]:
    """Calls `end` once: after the block, or as the program exits if that comes first."""
    _endings[end] = os.getpid()
    try:
        yield
    finally:
        _end_once(end)


def _end_once(end: Callable[[], None]) -> None:
    if _endings.pop(end, None) == os.getpid():
        end()


def _end_all() -> None:
    for end in list(_endings):
        _end_once(end)


# `atexit` would run after the executors have waited. This is the hook that they use, and it has no public name.
threading._register_atexit(_end_all)  # type: ignore[attr-defined]  # noqa: SLF001
