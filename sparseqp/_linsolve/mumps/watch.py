"""A thread beside each factorization, for the two things that MUMPS cannot do for itself.

It has no call that stops it, but all its ranks give up at a zero pivot. So to cut it short the workspace, which holds
values and no indices, is wiped again and again until one is met.

And its thread that writes to disk ends at a failed write without waking whoever waits for that write
(mumps_io_thread.c). Nothing else can wake it, so the only way out is to end the ranks.
"""

from __future__ import annotations

import mmap
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread, get_ident
from typing import Any

from sparseqp._linsolve.mumps.scratch import Scratch

THREAD_NAME = "sparseqp-mumps"
DISK_FAILED = "MUMPS could not write or read its factor in scratch; is the disk full?"
# Seconds between looks.
WATCH_INTERVAL = 0.02
# Asleep for so many seconds beside a full disk, MUMPS will not wake. Its waits for other ranks do not sleep.
STUCK_SECONDS = 3.0


@contextmanager
def watched(
    comm: Any, workspace: mmap.mmap, scratch: Scratch | None, is_cancelled: Callable[[], bool]
) -> Iterator[None]:
    ended, has_slept = Event(), _sleep_watch()

    def watch() -> None:
        while not ended.wait(WATCH_INTERVAL):
            if is_cancelled():
                workspace.madvise(mmap.MADV_DONTNEED)  # on Linux the pages then read as zeros
            if scratch and has_slept() and scratch.is_full():
                print(f"error: {scratch.parent}, on rank {comm.rank}: {DISK_FAILED}", file=sys.stderr, flush=True)
                comm.Abort(1)

    watcher = Thread(target=watch, name=THREAD_NAME, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _sleep_watch() -> Callable[[], bool]:
    """Returns a test, for any thread to ask, of whether this one has not run for another `STUCK_SECONDS`."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return lambda: False
    clock, used, since = time.pthread_getcpuclockid(get_ident()), 0, time.monotonic()

    def has_slept() -> bool:
        nonlocal used, since
        before, used, now = used, time.clock_gettime_ns(clock), time.monotonic()
        is_long = used == before and now - since > STUCK_SECONDS
        if is_long or used != before:
            since = now
        return is_long

    return has_slept
