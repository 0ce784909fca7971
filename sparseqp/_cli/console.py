"""What the commands print. Answers go to standard output; warnings, errors and notices to standard error."""

from __future__ import annotations

import io
import json
import math
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sparseqp._io.faults import FormatWarning
from sparseqp._io.spreadsheet import printable as printable

# What a user can cause: bad data or settings, a file that is not there, a missing extra, too large a problem.
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)
# Seconds of silence before a step says that it is running, and then between reminders.
FIRST_NOTICE, NEXT_NOTICE = 2.0, 10.0
BYTE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB")


def show(text: str = "") -> None:
    print("\n".join(map(printable, text.split("\n"))), flush=True)


def show_table(rows: Mapping[str, str]) -> None:
    width = max(map(len, rows))
    show("\n".join(f"{label:<{width}}  {printable(value)}" for label, value in rows.items()))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def report_error(error: BaseException) -> None:
    tell(f"error: {cause_of(error)}")


def cause_of(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)


def as_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def in_units(size: float) -> str:
    power = min(int(math.log2(max(size, 1))) // 10, len(BYTE_UNITS) - 1)
    return f"{size / 1024**power:.{1 if power else 0}f} {BYTE_UNITS[power]}"


@contextmanager
def working(activity: str) -> Iterator[None]:
    """Says what is going on, but only if it takes a while."""
    start, done = time.monotonic(), threading.Event()

    def remind() -> None:
        pause = FIRST_NOTICE
        while not done.wait(pause):
            tell(f"{activity} ({time.monotonic() - start:.0f} s)")
            pause = NEXT_NOTICE

    reminder = threading.Thread(target=remind, daemon=True)
    reminder.start()
    try:
        yield
    finally:
        done.set()
        reminder.join()


@contextmanager
def plain_output() -> Iterator[None]:
    """Warnings come without Python's source lines, and a name that the terminal cannot encode is escaped."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="always", category=FormatWarning):
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield
